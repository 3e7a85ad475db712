"""P = E[exp(−∫ k(X) dt) · f(X_T)], where T is the first exit from an interval."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.claims.transforms import PassageTransform, Transform
from solvers.errors import require
from solvers.inputs import MIN_LOG_LEVEL, Market, require_price
from solvers.notices import already_triggered
from solvers.quantities.base import AnyKilling, Quantity, Settled, bind_killing, constant, require_node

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

    def transform(self, market: Market) -> Transform | Settled:
        lower = -math.inf if self.lower is None else market.log_of(self.lower)
        upper = math.inf if self.upper is None else market.log_of(self.upper)
        pay = self.pay(market)
        pays_below = self.lower is not None and self.side != "upper"
        pays_above = self.upper is not None and self.side != "lower"
        killing = (
            constant(self.q or 0) if self.killing is None else bind_killing(self.killing, "price", market)
        )
        if lower >= 0 or upper <= 0:
            is_paid = pays_below if lower >= 0 else pays_above
            return Settled(complex(pay(np.zeros(1))[0]) * is_paid, already_triggered("price", "it exits now"))
        return PassageTransform(
            lower=lower, upper=upper, pays_below=pays_below, pays_above=pays_above, killing=killing, pay=pay
        )
