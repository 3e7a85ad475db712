"""The library's entry point for the law of the maximum drawdown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.budget import allowance
from solvers.claims.maximum import RiskClaim
from solvers.engines import select
from solvers.errors import Unpriceable, require
from solvers.fixings import Fixings
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics, require_fraction, require_time
from solvers.job import Job
from solvers.models.base import Model
from solvers.notices import input_notices, shortfall_notices
from solvers.results import Method, Notice
from solvers.schedules import Schedule, require_observations
from solvers.times import Time, years_until
from solvers.trades import fixing_days, starting
from solvers.typecheck import checked

_RISK_NEUTRAL = Notice(
    "risk_neutral",
    "Without market.drift the price grows at rate − dividend_yield, so this is the risk-neutral law. "
    "Set drift for real-world probabilities.",
)
_INFINITE_MEAN = Notice(
    "infinite_mean",
    "The price can reach zero under this model, however rarely, so the log drawdown has an infinite mean.",
)


@dataclass(frozen=True)
class Quantile:
    """The least d with P(M ≤ d) ≥ confidence, and the mean of the quantiles above it."""

    confidence: float
    max_drawdown: float
    tail_mean: float


@dataclass(frozen=True)
class Exceedance:
    """P(M ≥ drawdown)."""

    drawdown: float
    probability: float


@dataclass(frozen=True)
class RiskReport:
    """The law of M, the largest fraction 1 − S/peak. `error_estimate` covers every number in it."""

    expected_max_drawdown: float
    expected_max_log_drawdown: float | None
    quantiles: tuple[Quantile, ...]
    exceedance: tuple[Exceedance, ...]
    error_estimate: float
    converged: bool
    method: Method
    warnings: tuple[Notice, ...] = ()


@checked
def risk(
    market: Market,
    model: Model,
    horizon: Time | None = None,
    confidence: Sequence[float] = (0.95, 0.99),
    drawdowns: Sequence[float] | None = None,
    observations_per_year: float | None = None,
    numerics: Numerics = DEFAULT_NUMERICS,
    fixings: Fixings | None = None,
) -> RiskReport:
    """The law of the largest drawdown until `horizon`, today's included, or raises `Unpriceable`."""
    _require_valid(confidence, drawdowns, observations_per_year)
    peak, schedule = _monitoring(market, horizon, observations_per_year, fixings)
    job = Job(market, model.process_until(market, schedule.maturity), numerics)
    claim = RiskClaim(
        peak=peak,
        schedule=schedule,
        confidence=tuple(confidence),
        drawdowns=None if drawdowns is None else tuple(drawdowns),
    )
    try:
        with allowance():
            [solution] = select.solve(job, [claim])
    except Unpriceable as refusal:
        # Here the schedule's fields are the request's own.
        raise Unpriceable(refusal.field.removeprefix("product."), refusal.message) from refusal
    means, by_confidence, by_drawdown = np.split(solution.values, [2, 2 + 2 * len(confidence)])
    notices = input_notices(market, model)
    notices += tuple(Notice(each.code, each.message.replace(" product.", " ")) for each in solution.notices)
    if market.drift is None:
        notices += (_RISK_NEUTRAL,)
    if job.process.reaches_zero:
        notices += (_INFINITE_MEAN,)
    return RiskReport(
        expected_max_drawdown=float(means[0]),
        expected_max_log_drawdown=None if job.process.reaches_zero else float(means[1]),
        quantiles=tuple(map(Quantile, confidence, *by_confidence.reshape(2, -1).tolist())),
        exceedance=tuple(map(Exceedance, *by_drawdown.reshape(2, -1).tolist())),
        error_estimate=float(solution.errors.max()),
        converged=solution.relative_error <= numerics.tolerance,
        method=solution.method,
        warnings=notices
        + shortfall_notices(solution.relative_error, numerics.tolerance, numerics, solution.method),
    )


def _monitoring(
    market: Market, horizon: Time | None, per_year: float | None, fixings: Fixings | None
) -> tuple[float, Schedule]:
    """The first peak, as x = ln(S / spot), and the schedule."""
    if fixings is not None:
        require(per_year is None, "fixings", "Give either fixings or observations_per_year.")
        days, _ = fixing_days(fixings, horizon, market, "fixings", "horizon")
        market, ahead = starting(fixings, days, market, "horizon")
        require_time(ahead.times[-1], "horizon")
        return -math.inf if ahead.is_forward_start else market.log_peak, Schedule(
            ahead.times[-1], None, ahead.times
        )
    if horizon is None:
        raise Unpriceable("horizon", "This field is required. Give a number of years, a tenor or a date.")
    market.require_spot_within_extremes()
    require_time(years := years_until(horizon, market.date, "horizon"), "horizon")
    return market.log_peak, Schedule(years, per_year)


def _require_valid(
    confidence: Sequence[float],
    drawdowns: Sequence[float] | None,
    per_year: float | None,
) -> None:
    require_observations(per_year, "observations_per_year")
    for index, value in enumerate(confidence):
        require(
            0 < value < 1,
            f"confidence.{index}",
            "A confidence is a probability above 0 and below 1: for 95%, write 0.95.",
        )
    for index, value in enumerate(() if drawdowns is None else drawdowns):
        require_fraction(value, f"drawdowns.{index}")
