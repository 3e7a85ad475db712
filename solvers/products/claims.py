"""Contracts that pay at drawdowns: the digital on the n-th, and insurance on each (Tables 4 and 5)."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from solvers.accuracy.engine import invert
from solvers.arrays import Complex
from solvers.dates import DatedClaims, claims_on_dates, date_count
from solvers.errors import require_between
from solvers.inputs import Level, Market, fall
from solvers.job import Job, Outcome, Solution
from solvers.killing import StepKilling
from solvers.payoffs import CASH, LOSS
from solvers.products.base import (
    Discounting,
    ExpiringProduct,
    Landmarks,
    Payment,
    require_no_grid,
    require_observations,
)
from solvers.quantities.nth_drawdown import MAX_COUNT, TRIGGERED, Claims, Repeated, require_recovery
from solvers.results import Method

Payout = Literal["cash", "loss"]


@dataclass(frozen=True, kw_only=True)
class _PaysAtDrawdowns(ExpiringProduct):
    drawdown: Level
    recovery: bool = False
    awaiting_recovery: bool = False
    payment: Payment = "at_event"
    payout: Payout = "cash"
    observations_per_year: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        fall(self.drawdown, "product.drawdown")
        require_recovery(self.recovery, self.awaiting_recovery, "product")
        require_observations(self.observations_per_year, "product.observations_per_year")

    @property
    @abstractmethod
    def _numbers(self) -> tuple[int, int | None]:
        """The first and last drawdown that pay."""

    @property
    def _has_premium(self) -> bool:
        return False

    @property
    def dates(self) -> int | None:
        per_year = self.observations_per_year
        return None if per_year is None else date_count(self.maturity, per_year)

    def landmarks(self, market: Market) -> Landmarks:
        claims = self._claims(market)
        is_armed = not self.awaiting_recovery or claims.peak == 0
        return Landmarks(ceiling=claims.peak, triggers=(claims.peak - claims.drawdown,) * is_armed)

    def carried(self, before: Market, after: Market) -> Self:
        # A price that stands at the peak has regained it.
        return (
            replace(self, awaiting_recovery=False) if self.awaiting_recovery and not before.log_peak else self
        )

    def paid_at_expiry(self, market: Market) -> float:
        return self._claims(market).pays_now * (
            1.0 if self.payout == "cash" else -math.expm1(-market.log_peak)
        )

    def _claims(self, market: Market) -> Claims:
        drawdown = fall(self.drawdown, "product.drawdown")
        return Claims(drawdown, market.log_peak, *self._numbers, self.recovery, self.awaiting_recovery)

    def value(self, job: Job) -> Outcome:
        return self.values(job, [self.maturity])[0]

    def values(self, job: Job, maturities: Sequence[float]) -> list[Outcome]:
        require_no_grid(self.observations_per_year, job.numerics)
        claims = self._claims(job.market)
        discounting, ahead = Discounting.of(self.payment, job.market.rate), claims.ahead()
        if ahead is None:
            solutions = [Solution(np.zeros(2), np.zeros(2), np.zeros(2), Method("settled"))] * len(maturities)
        elif self.observations_per_year is None:
            solutions = self._continuous(job, ahead, maturities, discounting)
        else:
            solutions = [self._on_dates(job, ahead, maturity, discounting) for maturity in maturities]
        paid_now = self.paid_at_expiry(job.market)
        outcomes = []
        for maturity, solution in zip(maturities, solutions, strict=True):
            most = math.inf if ahead is None or ahead.last is None else ahead.last - ahead.first + 1
            now = paid_now * discounting.at_maturity(maturity)
            value = now + min(max(float(solution.values[0]), 0.0), most * discounting.ceiling(maturity))
            outcomes.append(
                Outcome(
                    value,
                    float(solution.errors[0]),
                    now + float(solution.rivals[0]),
                    solution.method,
                    solution.plan,
                    (TRIGGERED,) * claims.is_triggered + solution.notices,
                    _premium(value, solution) if self._has_premium else {},
                )
            )
        return outcomes

    def _continuous(
        self, job: Job, claims: Claims, maturities: Sequence[float], discounting: Discounting
    ) -> list[Solution]:
        """For each maturity, the claims' value and then that of a premium of 1 a year.

        The first has the transform Σ H_n(q + r) / q, and the premiums lost after the last claim H_last(q + r)
        / (q·(q + r)).
        """
        rate, pay = discounting.until_event, CASH if self.payout == "cash" else LOSS
        ends_early = self._has_premium and claims.last is not None

        def weigh(q: Complex) -> Complex:
            return 1 / np.stack([q, q * (q + rate)], axis=1) if ends_early else 1 / q[:, None]

        factors = [discounting.at_maturity(maturity) for maturity in maturities]
        solution = invert(
            job,
            lambda q: Repeated(claims, StepKilling.constant(q + rate), pay, "product.max_claims", ends_early),
            maturities,
            shift=max(-rate, 0.0),
            factors=factors,
            weigh=weigh,
            repeats_every=None if claims.last == 1 else claims.drawdown,
        )
        solutions = []
        for index, (maturity, factor) in enumerate(zip(maturities, factors, strict=True)):
            annuity = factor * (-math.expm1(-rate * maturity) / rate if rate else maturity)
            values = np.array([solution.values[index, 0], annuity - ends_early * solution.values[index, -1]])
            errors = np.array([solution.errors[index, 0], ends_early * solution.errors[index, -1]])
            rivals = solution.rivals[index]
            solutions.append(replace(solution, values=values, errors=errors, rivals=rivals))
        return solutions

    def _on_dates(self, job: Job, claims: Claims, maturity: float, discounting: Discounting) -> Solution:
        assert self.observations_per_year is not None
        if claims.peak == 0:
            job = replace(job, market=replace(job.market, peak=None))
        dated = DatedClaims(
            drawdown=claims.drawdown,
            maturity=maturity,
            per_year=self.observations_per_year,
            first=claims.first,
            last=claims.last,
            recovery=claims.recovery,
            awaiting_recovery=claims.awaiting_recovery,
            pays_loss=self.payout == "loss",
            rate=discounting.until_event,
        )
        solution, factor = claims_on_dates(job, dated), discounting.at_maturity(maturity)
        return replace(
            solution,
            values=factor * solution.values,
            errors=factor * solution.errors,
            rivals=factor * solution.rivals,
        )


def _premium(value: float, solution: Solution) -> dict[str, float | None]:
    annuity, annuity_error = float(solution.values[-1]), float(solution.errors[-1])
    if annuity <= 0:
        return {"fair_premium": None, "fair_premium_error": None}
    premium = value / annuity
    error = (float(solution.errors[0]) + premium * annuity_error) / annuity
    return {"fair_premium": premium, "fair_premium_error": error}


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

    @property
    def _has_premium(self) -> bool:
        return True
