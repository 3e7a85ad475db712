"""A local volatility table: linear in log price between its points, and flat outside them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import lt

import numpy as np

from solvers.errors import require, require_between
from solvers.inputs import Market, require_price
from solvers.models.base import MAX_PLAUSIBLE_VOL, Model, require_volatility
from solvers.models.process import FLOOR, Dynamics, Process

MAX_TABLE_POINTS = 500
#: The hash of each point of a grid spells out the same table.
_spelled = lru_cache(maxsize=128)(repr)


@dataclass(frozen=True)
class LocalVol(Model):
    prices: Sequence[float]
    vols: Sequence[float]

    def __post_init__(self) -> None:
        require_between(len(self.prices), 1, MAX_TABLE_POINTS, "model.prices", "points in the table")
        require(
            len(self.vols) == len(self.prices),
            "model.vols",
            f"Give one vol for each price: there are {len(self.prices)} prices and {len(self.vols)} vols.",
        )
        for extreme in (min, max):
            price, vol = extreme(self.prices), extreme(self.vols)
            require_price(price, f"model.prices.{self.prices.index(price)}")
            require_volatility(vol, f"model.vols.{self.vols.index(vol)}")
        require(
            all(map(lt, self.prices, self.prices[1:])),
            "model.prices",
            "Sort the prices in ascending order, without repeats.",
        )

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}(prices={_spelled(self.prices)}, vols={_spelled(self.vols)})"

    def percentages(self, market: Market) -> dict[str, float]:
        return {f"vols.{index}": vol for index, vol in enumerate(self.vols) if vol > MAX_PLAUSIBLE_VOL}

    def process(self, market: Market) -> Process:
        if min(self.vols) == max(self.vols):
            return Process((Dynamics.of_levy(market.growth, self.vols[0] ** 2, None),))
        knots, vols = np.log(np.array(self.prices) / market.spot), np.array(self.vols)
        dynamics = Dynamics.of_price(
            market.growth, lambda x: np.interp(x, knots, vols) ** 2, None, tuple(knots.tolist())
        )
        return Process((dynamics,), floor=FLOOR)
