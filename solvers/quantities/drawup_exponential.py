"""F = E[exp(−q · time with the drawup above a level) · f(X)], up to an exponential time of rate p."""

from dataclasses import dataclass

import numpy as np

from solvers.claims.killing import StepKilling
from solvers.claims.transforms import ExponentialTimeTransform, Transform
from solvers.inputs import Level, Market, rise
from solvers.notices import percent_notices
from solvers.quantities.base import Quantity, require_node
from solvers.results import Notice


@dataclass(frozen=True, kw_only=True)
class DrawupOccupationExponential(Quantity):
    level: Level
    q: complex
    p: float

    def __post_init__(self) -> None:
        rise(self.level, "quantity.level")
        require_node(self.q)
        require_node(self.p, "p")

    def notices(self, market: Market) -> tuple[Notice, ...]:
        return percent_notices(self.level, "quantity.level")

    def transform(self, market: Market) -> Transform:
        rates = np.array([[self.p, self.p + self.q]], complex)
        killing = StepKilling(np.array([rise(self.level, "quantity.level")]), rates, "trough")
        return ExponentialTimeTransform(
            trough=market.log_trough, p=self.p, killing=killing, pay=self.pay(market)
        )
