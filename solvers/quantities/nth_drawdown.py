"""H_n and J_n: E[exp(−q·τ_n) · f] at the n-th drawdown, without and with recovery, and their sums over n."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.claims.drawdown import MAX_COUNT, TRIGGERED, DrawdownRule, require_recovery
from solvers.claims.payoffs import Pay, bind_payoff
from solvers.claims.transforms import DrawdownTransform, Transform
from solvers.errors import require_between
from solvers.inputs import Level, Market, fall
from solvers.quantities.base import Quantity, Settled, constant, require_node
from solvers.results import Notice


@dataclass(frozen=True, kw_only=True)
class NthDrawdown(Quantity):
    """With recovery, a Python `payoff` is called as f(S, peak)."""

    drawdown: Level
    q: complex
    n: int | Literal["all"] = 1
    recovery: bool = False
    awaiting_recovery: bool = False

    def __post_init__(self) -> None:
        fall(self.drawdown, "quantity.drawdown")
        require_node(self.q)
        require_recovery(self.recovery, self.awaiting_recovery, "quantity")
        if self.n != "all":
            require_between(self.n, 1, MAX_COUNT, "quantity.n", 'a count, or "all"')

    def pay(self, market: Market) -> Pay:
        return bind_payoff(self.payoff, market.spot, with_peak=self.recovery)

    def notices(self, market: Market) -> tuple[Notice, ...]:
        return (TRIGGERED,) if self._rule(market).is_triggered else ()

    def paid_now(self, market: Market) -> complex:
        if not self._rule(market).pays_now:
            return 0.0
        return complex(self.pay(market)(np.zeros(1), market.log_peak)[0])

    def transform(self, market: Market) -> Transform | Settled:
        rule = self._rule(market).ahead()
        if rule is None:
            return Settled(self.paid_now(market), TRIGGERED)
        return DrawdownTransform(
            rule=rule, killing=constant(self.q), pay=self.pay(market), limit_field="quantity.n"
        )

    def _rule(self, market: Market) -> DrawdownRule:
        first, last = (1, None) if self.n == "all" else (self.n, self.n)
        return DrawdownRule(
            drawdown=fall(self.drawdown, "quantity.drawdown"),
            peak=market.log_peak,
            first=first,
            last=last,
            recovery=self.recovery,
            awaiting_recovery=self.awaiting_recovery,
        )
