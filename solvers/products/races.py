"""Contracts on which of a drawdown and a drawup comes first. Table 1 of the paper.

A drawup is measured from the trough. For a fixed target, see `TrailingStop`.
"""

from dataclasses import dataclass
from typing import ClassVar

from solvers.claims.on_path import PathRule, State
from solvers.claims.race import RaceClaim
from solvers.inputs import Level, Market, fall, rise
from solvers.notices import percent_notices
from solvers.products.base import Landmarks, Payment, Terms
from solvers.products.monitored import MonitoredProduct


@dataclass(frozen=True, kw_only=True)
class _Race(MonitoredProduct):
    drawdown: Level
    drawup: Level
    payment: Payment = "at_event"
    drawdown_wins: ClassVar[bool]
    needs_trough = True

    def __post_init__(self) -> None:
        super().__post_init__()
        fall(self.drawdown, "product.drawdown")
        rise(self.drawup, "product.drawup")

    def spot_landmarks(self, market: Market) -> Landmarks:
        peak, trough = market.log_peak, market.log_trough
        triggers = (
            peak - fall(self.drawdown, "product.drawdown"),
            trough + rise(self.drawup, "product.drawup"),
        )
        return Landmarks(peak, trough, triggers)

    def live_terms(self, market: Market) -> Terms:
        claim, discount = self._claim(market), self.final_discount(market)
        notices = percent_notices(self.drawup, "product.drawup")
        if self.fixings is None and (decided := claim.decided()):
            return Terms(None, discount, settled=float(decided[0]), notices=(decided[1], *notices))
        return Terms(claim, discount, notices=notices)

    def on_path(self, market: Market) -> tuple[PathRule, State]:
        return self._claim(market).on_path()

    def paid_at_expiry(self, market: Market) -> float:
        return self.live_terms(market).settled

    def _claim(self, market: Market) -> RaceClaim:
        peak, trough = self.extremes(market)
        return RaceClaim(
            drawdown=fall(self.drawdown, "product.drawdown"),
            drawup=rise(self.drawup, "product.drawup"),
            peak=peak,
            trough=trough,
            drawdown_wins=self.drawdown_wins,
            schedule=self.schedule,
            **self.event_rates(market),
        )


@dataclass(frozen=True, kw_only=True)
class DrawdownBeforeDrawup(_Race):
    """Pays if the drawdown comes before both the drawup and maturity."""

    drawdown_wins = True


@dataclass(frozen=True, kw_only=True)
class DrawupBeforeDrawdown(_Race):
    """Pays if the drawup comes before both the drawdown and maturity."""

    drawdown_wins = False
