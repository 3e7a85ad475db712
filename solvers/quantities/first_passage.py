"""P = E[exp(−∫ k(X) dt) · f(X_T)], where T is the first exit from an interval."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import Complex
from solvers.chains.chain import Chain
from solvers.chains.exits import solve_exits
from solvers.errors import require
from solvers.inputs import MIN_LOG_LEVEL, Market, require_price
from solvers.killing import Rate
from solvers.notices import already_triggered
from solvers.payoffs import Pay
from solvers.phases.marching import Effort
from solvers.phases.system import PhaseSystem
from solvers.phases.window import ENDLESS, layered
from solvers.quantities.base import AnyKilling, Quantity, Settled, bind_killing, constant, require_node
from solvers.transform import Layout, Transform

Side = Literal["lower", "upper", "either"]


@dataclass(frozen=True, kw_only=True)
class FirstPassage(Quantity):
    lower: float | None = None
    upper: float | None = None
    q: complex | None = None
    killing: AnyKilling | None = None
    side: Side = "either"

    def __post_init__(self) -> None:
        require((self.lower, self.upper) != (None, None), "quantity.lower", "Give lower, upper or both.")
        for name, price in (("lower", self.lower), ("upper", self.upper)):
            if price is None:
                require(
                    self.side != name, "quantity.side", f"There is no {name} level. Give one, or change side."
                )
            else:
                require_price(price, f"quantity.{name}")
        if self.lower is not None and self.upper is not None:
            require(self.upper > self.lower * (1 + MIN_LOG_LEVEL), "quantity.upper", "Must be above lower.")
        require(
            (self.q is None) != (self.killing is None), "quantity.q", "Give either q or killing, not both."
        )
        if self.q is not None:
            require_node(self.q)

    @property
    def exposure(self) -> tuple[bool, bool]:
        return (
            self.lower is not None and self.side != "upper",
            self.upper is not None and self.side != "lower",
        )

    def transform(self, market: Market) -> Transform | Settled:
        lower = -math.inf if self.lower is None else market.log_of(self.lower)
        upper = math.inf if self.upper is None else market.log_of(self.upper)
        pay, (pays_below, pays_above) = self.pay(market), self.exposure
        killing = (
            constant(self.q or 0) if self.killing is None else bind_killing(self.killing, "price", market)
        )
        if lower >= 0 or upper <= 0:
            is_paid = pays_below if lower >= 0 else pays_above
            return Settled(complex(pay(np.zeros(1))[0]) * is_paid, already_triggered("price", "it exits now"))
        return Passage(lower, upper, pays_below, pays_above, killing, pay)


@dataclass(frozen=True)
class Passage(Transform):
    lower: float
    upper: float
    pays_below: bool
    pays_above: bool
    killing: Rate
    pay: Pay

    @property
    def suits_phases(self) -> bool:
        return self.is_smooth

    def layout(self) -> Layout:
        ends = [end for end in (self.lower, self.upper) if math.isfinite(end)]
        width = sum(map(abs, ends))
        inside = [level for level in self.killing.breaks if self.lower < level < self.upper]
        return Layout(
            # With one end, a period as short as the way to it would make the whole half-line that fine.
            period=width if len(ends) == 2 else max(width, 0.25),
            paper_period=width,
            pinned=(*ends, *inside, *self.pay.kinks),
            nearest=min(map(abs, ends)),
            lower=self.lower,
            upper=self.upper,
            ends_near=len(ends) == 1,
        )

    def on_chain(self, chain: Chain) -> Complex:
        lower = min(chain.at_or_below(max(self.lower, -1e4)) + 1, chain.spot)
        upper = max(chain.at_or_above(min(self.upper, 1e4)), chain.spot + 1)
        exits = solve_exits(chain, self.killing, np.array([lower]), np.array([upper]), np.array([chain.spot]))
        values = exits.spread(self.pay(chain.landings))
        result = self.pays_below * exits.below(values) + (
            self.pays_above and upper <= chain.size
        ) * exits.above(values)
        return result[0, chain.start_regime][:, None]

    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex:
        lower, upper, breaks = max(self.lower, -ENDLESS), min(self.upper, ENDLESS), self.steps.breaks
        window = layered(system, breaks, self.steps.rates, np.array([lower]), np.array([upper]))
        data = np.zeros((system.size, 1), complex)
        if self.pays_above:
            data[: system.ups, 0] = self._paid(upper, 1, system.sizes[: system.ups])
        if self.pays_below:
            data[system.ups :, 0] = self._paid(lower, -1, system.sizes[system.ups :])
        edges = np.concatenate([[lower], breaks[(lower < breaks) & (breaks < upper)], [upper]])
        layer = int(np.searchsorted(edges, 0.0)) - 1
        return (window.response(window.inside(layer, -edges[layer], edges[layer + 1])) @ data)[0, :, 0]

    def _paid(self, level: float, side: int, sizes: Complex) -> Complex:
        if self.pay.vanilla is not None:
            return self.pay.vanilla.after_overshoot(level, side, sizes)
        ((weight, power),) = self.pay.terms
        return weight * np.exp(power * level) / (1 - power * sizes)
