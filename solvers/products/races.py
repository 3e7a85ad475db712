"""Contracts on which of a drawdown and a drawup comes first. Table 1 of the paper."""

from dataclasses import dataclass
from typing import ClassVar

from solvers.claims.race import RaceClaim
from solvers.inputs import Level, Market, fall, rise
from solvers.notices import percent_notices
from solvers.products.base import ExpiringProduct, Landmarks, Payment, Terms


@dataclass(frozen=True, kw_only=True)
class _Race(ExpiringProduct):
    drawdown: Level
    drawup: Level
    payment: Payment = "at_event"
    drawdown_wins: ClassVar[bool]

    def __post_init__(self) -> None:
        super().__post_init__()
        fall(self.drawdown, "product.drawdown")
        rise(self.drawup, "product.drawup")

    def landmarks(self, market: Market) -> Landmarks:
        peak, trough = market.log_peak, market.log_trough
        triggers = (
            peak - fall(self.drawdown, "product.drawdown"),
            trough + rise(self.drawup, "product.drawup"),
        )
        return Landmarks(peak, trough, triggers)

    def terms(self, market: Market) -> Terms:
        rate, discount = self.discounting(self.payment, market)
        claim = RaceClaim(
            drawdown=fall(self.drawdown, "product.drawdown"),
            drawup=rise(self.drawup, "product.drawup"),
            peak=market.log_peak,
            trough=market.log_trough,
            drawdown_wins=self.drawdown_wins,
            maturity=self.maturity,
            rate=rate,
        )
        notices = percent_notices(self.drawup, "product.drawup")
        if decided := claim.decided():
            return Terms(None, discount, settled=float(decided[0]), notices=(decided[1], *notices))
        return Terms(claim, discount, notices=notices)


@dataclass(frozen=True, kw_only=True)
class DrawdownBeforeDrawup(_Race):
    """Pays if the drawdown comes before both the drawup and maturity."""

    drawdown_wins = True


@dataclass(frozen=True, kw_only=True)
class DrawupBeforeDrawdown(_Race):
    """Pays if the drawup comes before both the drawdown and maturity."""

    drawdown_wins = False
