"""Contracts on which of a drawdown and a drawup comes first. Table 1 of the paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from solvers.accuracy.engine import invert
from solvers.inputs import Level, Market, fall, rise
from solvers.job import Job, Outcome
from solvers.killing import StepKilling
from solvers.notices import percent_notices
from solvers.payoffs import CASH
from solvers.products.base import Discounting, ExpiringProduct, Landmarks, Payment, bounded_outcome
from solvers.quantities.race import Course, Racing


@dataclass(frozen=True, kw_only=True)
class _Race(ExpiringProduct):
    """The price's transform in maturity is A(q + r) / q."""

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

    def value(self, job: Job) -> Outcome:
        return self.values(job, [self.maturity])[0]

    def values(self, job: Job, maturities: Sequence[float]) -> list[Outcome]:
        market, notices = job.market, percent_notices(self.drawup, "product.drawup")
        levels = fall(self.drawdown, "product.drawdown"), rise(self.drawup, "product.drawup")
        course = Course(*levels, market.log_peak, market.log_trough, self.drawdown_wins)
        discounting = Discounting.of(self.payment, market.rate)
        factors = [discounting.at_maturity(maturity) for maturity in maturities]
        if decided := course.decided():
            return [Outcome.known(factor * decided[0], decided[1], *notices) for factor in factors]
        rate = discounting.until_event
        solution = invert(
            job,
            lambda q: Racing(course, StepKilling.constant(q + rate), CASH),
            maturities,
            shift=max(-rate, 0.0),
            factors=factors,
        )
        return [
            bounded_outcome(solution, index, discounting.ceiling(maturity), notices)
            for index, maturity in enumerate(maturities)
        ]


@dataclass(frozen=True, kw_only=True)
class DrawdownBeforeDrawup(_Race):
    """Pays if the drawdown comes before both the drawup and maturity."""

    drawdown_wins = True


@dataclass(frozen=True, kw_only=True)
class DrawupBeforeDrawdown(_Race):
    """Pays if the drawup comes before both the drawdown and maturity."""

    drawdown_wins = False
