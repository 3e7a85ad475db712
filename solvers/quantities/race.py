"""A = E[exp(−q·τ) · f(X_τ)] on the event that the drawdown comes before the drawup."""

from dataclasses import dataclass

import numpy as np

from solvers.claims.race import RaceRule
from solvers.claims.transforms import RaceTransform, Transform
from solvers.inputs import Level, Market, fall, rise
from solvers.notices import percent_notices
from solvers.quantities.base import Quantity, Settled, constant, require_node
from solvers.results import Notice


@dataclass(frozen=True, kw_only=True)
class Race(Quantity):
    drawdown: Level
    drawup: Level
    q: complex

    def __post_init__(self) -> None:
        fall(self.drawdown, "quantity.drawdown")
        rise(self.drawup, "quantity.drawup")
        require_node(self.q)

    def notices(self, market: Market) -> tuple[Notice, ...]:
        return percent_notices(self.drawup, "quantity.drawup")

    def transform(self, market: Market) -> Transform | Settled:
        rule = RaceRule(
            drawdown=fall(self.drawdown, "quantity.drawdown"),
            drawup=rise(self.drawup, "quantity.drawup"),
            peak=market.log_peak,
            trough=market.log_trough,
            drawdown_wins=True,
        )
        pay = self.pay(market)
        if decided := rule.decided():
            return Settled(complex(pay(np.zeros(1))[0]) * decided[0], decided[1])
        return RaceTransform(rule=rule, killing=constant(self.q), pay=pay)
