"""Calls and puts on the maximum drawdown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.dates import date_count
from solvers.errors import require
from solvers.inputs import MIN_TOLERANCE, Market, has_reached, require_fraction
from solvers.job import Job, Outcome
from solvers.maximum.exceedance import Watch
from solvers.maximum.law import Law
from solvers.maximum.refinement import on_papers_chain, repeat_law, solve_law
from solvers.products.base import ExpiringProduct, Landmarks, require_no_grid, require_observations
from solvers.products.european import OptionKind


@dataclass(frozen=True, kw_only=True)
class MaxDrawdownOption(ExpiringProduct):
    """Pays (M − strike)⁺ for a call, or (strike − M)⁺ for a put, at maturity.

    M is the largest fraction 1 − S/peak, or `realized` if that is larger. To what it would pay today, a call
    adds ∫ P(M ≥ d) dd above both the strike and `realized`. A put takes off that integral between them.
    """

    kind: OptionKind
    strike: float
    realized: float | None = None
    observations_per_year: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fraction(self.strike, "product.strike")
        if self.realized is not None:
            require_fraction(self.realized, "product.realized")
        require_observations(self.observations_per_year, "product.observations_per_year")

    def value(self, job: Job) -> Outcome:
        return self._from_one_law(job, [self])[0]

    @property
    def dates(self) -> int | None:
        per_year = self.observations_per_year
        return None if per_year is None else date_count(self.maturity, per_year)

    @property
    def shared_fields(self) -> tuple[str, ...]:
        return "strike", "kind"

    @classmethod
    def together(cls, job: Job, products: Sequence[Self]) -> list[Outcome]:
        return products[0]._from_one_law(job, products)

    def paid_at_expiry(self, market: Market) -> float:
        gain = -math.expm1(-self._worst(market)) - self.strike
        return max(gain if self.kind == "call" else -gain, 0.0)

    def landmarks(self, market: Market) -> Landmarks:
        peak, worst, strike = market.log_peak, self._worst(market), _level(self.strike)
        if has_reached(worst, strike):
            return Landmarks(ceiling=peak, floor=peak - worst)
        # Below its strike, a call does not depend on the worst drawdown so far.
        return Landmarks(peak, peak - worst if self.kind == "put" else -math.inf, kinks=(peak - strike,))

    def carried(self, before: Market, after: Market) -> Self:
        return replace(self, realized=-math.expm1(-max(self._worst(before), after.log_peak)))

    def _worst(self, market: Market) -> float:
        """The largest log drawdown so far."""
        today = market.log_peak
        if self.realized is None:
            return today
        require(
            self.realized >= -math.expm1(-today) - 1e-12,
            "product.realized",
            f"The worst drawdown so far cannot be below today's, which is {-math.expm1(-today):.12g}. "
            "Raise it or leave it out.",
        )
        return today if self.realized <= 1e-14 - math.expm1(-today) else _level(self.realized)

    def _from_one_law(self, job: Job, options: Sequence[Self]) -> list[Outcome]:
        require_no_grid(self.observations_per_year, job.numerics)
        market, worst = job.market, self._worst(job.market)
        discount = math.exp(-market.rate * self.maturity)
        strikes = np.maximum([_level(option.strike) for option in options], worst)
        is_call = np.array([option.kind == "call" for option in options])
        lowers, uppers = np.where(is_call, strikes, worst), np.where(is_call, math.inf, strikes)
        start, end = float(lowers.min()), float(uppers.max())
        if has_reached(start, end):
            return [Outcome.known(0.0)] * len(options)
        watch = Watch(self.maturity, self.observations_per_year)
        if isinstance(job.plan, Law):
            law = repeat_law(job, watch, job.plan, start)
        else:
            tolerance = max(job.numerics.tolerance / max(discount, 1.0), MIN_TOLERANCE)
            job = replace(job, numerics=replace(job.numerics, tolerance=tolerance))
            law = solve_law(job, watch, lambda law: [law.areas(lowers, uppers)[0]], start, end)
        areas, rivals = law.areas(lowers, uppers)
        if job.numerics.grid_points is not None:
            law = on_papers_chain(job, watch, law)
            areas = law.areas(lowers, uppers)[0].judged_by(areas)
        paid, signs = np.array([option.paid_at_expiry(market) for option in options]), 2 * is_call - 1
        values = paid + signs * np.clip(areas.values, 0.0, np.exp(-lowers) - np.exp(-uppers))
        rows = discount * np.stack([np.maximum(values, 0.0), areas.errors, paid + signs * rivals], axis=1)
        return [Outcome(value, error, rival, law.method, law) for value, error, rival in rows.tolist()]


def _level(fraction: float) -> float:
    return -math.log1p(-fraction)
