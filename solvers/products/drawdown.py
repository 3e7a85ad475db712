"""Contracts that pay at drawdowns: the digital on the n-th, and insurance on each (Tables 4 and 5)."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

from solvers.claims.drawdown import MAX_COUNT, TRIGGERED, DrawdownClaim, require_recovery
from solvers.claims.on_path import PathRule, State
from solvers.errors import require_between
from solvers.inputs import Level, Market, fall
from solvers.job import Solution
from solvers.products.base import Landmarks, Payment, Terms
from solvers.products.monitored import MonitoredProduct

Payout = Literal["cash", "loss"]


@dataclass(frozen=True, kw_only=True)
class _PaysAtDrawdowns(MonitoredProduct):
    drawdown: Level
    recovery: bool = False
    awaiting_recovery: bool = False
    payment: Payment = "at_event"
    payout: Payout = "cash"

    def __post_init__(self) -> None:
        super().__post_init__()
        fall(self.drawdown, "product.drawdown")
        require_recovery(self.recovery, self.awaiting_recovery, "product")

    @property
    @abstractmethod
    def _numbers(self) -> tuple[int, int | None]:
        """The first and last drawdown that pay."""

    def live_terms(self, market: Market) -> Terms:
        claim, discount = self._claim(market), self.final_discount(market)
        if self.fixings is not None:
            return Terms(claim, discount)
        return Terms(
            claim.ahead(),
            discount,
            settled=self.paid_at_expiry(market) if claim.pays_now else 0.0,
            notices=(TRIGGERED,) if claim.is_triggered else (),
        )

    def _claim(self, market: Market) -> DrawdownClaim:
        """The claim as it stands before today's price is tested."""
        first, last = self._numbers
        return DrawdownClaim(
            drawdown=fall(self.drawdown, "product.drawdown"),
            peak=self.extremes(market)[0],
            first=first,
            last=last,
            recovery=self.recovery,
            awaiting_recovery=self.awaiting_recovery,
            schedule=self.schedule,
            pays_loss=self.payout == "loss",
            has_annuity=getattr(self, "max_claims", None) is not None,
            **self.event_rates(market),
        )

    def on_path(self, market: Market) -> tuple[PathRule, State]:
        return self._claim(market).on_path()

    def after(self, state: State) -> Self:
        return replace(self, awaiting_recovery=bool(state.is_waiting))

    def spot_landmarks(self, market: Market) -> Landmarks:
        peak = market.log_peak
        is_armed = not self.awaiting_recovery or peak == 0
        triggers = (peak - fall(self.drawdown, "product.drawdown"),) if is_armed else ()
        return Landmarks(ceiling=peak, triggers=triggers)

    def carried(self, before: Market, after: Market) -> Self:
        # A price that stands at the peak has regained it.
        return (
            replace(self, awaiting_recovery=False) if self.awaiting_recovery and not before.log_peak else self
        )

    def paid_at_expiry(self, market: Market) -> float:
        if self.fixings is not None or not self._claim(market).pays_now:
            return 0.0
        return 1.0 if self.payout == "cash" else -math.expm1(-market.log_peak)


@dataclass(frozen=True, kw_only=True)
class DrawdownDigital(_PaysAtDrawdowns):
    """Pays if the `count`-th drawdown comes by maturity."""

    count: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between(self.count, 1, MAX_COUNT, "product.count")

    @property
    def _numbers(self) -> tuple[int, int]:
        return self.count, self.count

    def after(self, state: State) -> Self:
        return replace(super().after(state), count=self.count - int(state.count))


@dataclass(frozen=True, kw_only=True)
class DrawdownInsurance(_PaysAtDrawdowns):
    """Pays at each drawdown by maturity, up to `max_claims` of them."""

    max_claims: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_claims is not None:
            require_between(self.max_claims, 1, MAX_COUNT, "product.max_claims")

    @property
    def _numbers(self) -> tuple[int, int | None]:
        return 1, self.max_claims

    def after(self, state: State) -> Self:
        return replace(
            super().after(state), max_claims=self.max_claims and self.max_claims - int(state.count)
        )

    def extras(self, terms: Terms, solution: Solution | None) -> Mapping[str, float | None]:
        """The fair premium: the price over the value of 1 a year, paid until maturity or the last claim."""
        claim = terms.claim
        if solution is not None and isinstance(claim, DrawdownClaim):
            leg, leg_error = float(claim.annuity(claim.maturity)), 0.0
            if claim.has_annuity:
                leg, leg_error = float(solution.values[1]), float(solution.errors[1])
            if leg > 0:
                premium = (terms.settled + float(solution.values[0])) / leg
                error = (float(solution.errors[0]) + premium * leg_error) / leg
                return {"fair_premium": premium, "fair_premium_error": error}
        return {"fair_premium": None, "fair_premium_error": None}
