"""The 20 prices of Zeng, Zhang and Zhang's Tables 1 to 5: their parameters, and the figures printed there."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Document = dict[str, Any]

RATE, DIVIDEND_YIELD = 0.05, 0.02
#: Table 1's running minimum, and its drawup in log price.
TROUGH, DRAWUP = 0.9, 0.3

MODELS: dict[str, Document] = {
    "BS": {"type": "black_scholes", "sigma": 0.3},
    "CEV": {"type": "cev", "sigma": 0.3, "beta": -0.25},
    "DEJD": {"type": "kou", "sigma": 0.3, "intensity": 3, "p_up": 0.5, "eta_up": 10, "eta_down": 10},
    "VG": {"type": "variance_gamma", "sigma": 0.962, "nu": 0.00254, "theta": -2.206},
}
TITLES = {
    1: "a drawdown before a drawup",
    2: "time below a price",
    3: "time in a drawdown",
    4: "insurance without recovery",
    5: "insurance with recovery",
}


@dataclass(frozen=True)
class Case:
    """One model in one table.

    `printed` is the paper's CTMC column at N_x = `grids`; `benchmark` and `seconds` are the paper's too.
    `reference` is the true price to within `known_to`, from the authors' later figures or another solver.
    """

    table: int
    model: str
    grids: list[int]
    printed: list[float]
    benchmark: float
    seconds: float
    reference: float
    known_to: float

    @property
    def name(self) -> str:
        return f"Table {self.table}, {self.model}"

    @property
    def drawdown(self) -> float:
        """The paper's a, in log price."""
        if self.table >= 4:
            return -math.log(0.5 if self.model == "VG" else 0.75)
        return 0.5 if self.model == "VG" and self.table > 1 else 0.2

    @property
    def level(self) -> float:
        """The paper's ξ, in log price."""
        return 0.2 if self.model == "VG" else 0.1

    @property
    def time(self) -> float:
        """The paper's T."""
        return {1: 0.5, 2: 0.5, 3: 0.1, 4: 1.0, 5: 1.0}[self.table]

    def troughs(self, size: int) -> dict[int, float]:
        """Table 1's trough lies between two levels: their numbers from spot, and weights to interpolate."""
        place = math.log(TROUGH) * size / self.drawdown
        below = math.floor(place)
        return {below: below + 1 - place, below + 1: place - below}

    def request(self, trough: float = TROUGH, **numerics: float) -> Document:
        """The body for /v1/price."""
        market = {"spot": 1, "rate": RATE, "dividend_yield": DIVIDEND_YIELD}
        race = {"type": "drawdown_before_drawup", "maturity": self.time, "payment": "undiscounted"}
        occupation = {"type": "occupation_digital", "time_limit": self.time}
        insurance = {"type": "drawdown_insurance", "maturity": self.time}
        products: dict[int, Document] = {
            1: {**race, "drawup": {"log": DRAWUP}},
            2: {**occupation, "region": "price_below", "barrier": math.exp(self.level)},
            3: {**occupation, "region": "drawdown_above", "level": {"log": self.level}},
            4: insurance,
            5: {**insurance, "recovery": True},
        }
        return {
            "market": {**market, "trough": trough} if self.table == 1 else market,
            "model": MODELS[self.model],
            "product": {**products[self.table], "drawdown": {"log": self.drawdown}},
            **({"numerics": numerics} if numerics else {}),
        }


def extrapolated(coarse: float, fine: float) -> float:
    """The paper's one step of Richardson extrapolation, from grids of N_x and 2·N_x."""
    return 2 * fine - coarse


CASES = [Case(**row) for row in json.loads(Path(__file__).with_name("paper_tables.json").read_text())]
