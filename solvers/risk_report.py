"""The library's entry point for the law of the maximum drawdown, and for time under water."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from drawdown_pricer.display.views import RiskView
from solvers.budget import allowance
from solvers.claims.maximum import RiskClaim
from solvers.claims.under_water import RecoveryClaim, UnderWaterClaim
from solvers.engines import select
from solvers.errors import Unpriceable, require
from solvers.fixings import Fixings
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics, require_fraction, require_time
from solvers.job import Job, Solution
from solvers.models.base import Model
from solvers.notices import input_notices, shortfall_notices
from solvers.results import Method, Notice
from solvers.schedules import Schedule, require_observations
from solvers.times import Time, read_time, years_until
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
_RECOVERY_LEFT_OUT = Notice(
    "recovery_left_out",
    "recovery_probability is left out, since it was not solved to the tolerance. Give under_water, even as "
    "an empty list, to have the best that any method gives, simulation included.",
)
#: The share of a solve's budget for a recovery that comes unasked.
_UNASKED_SHARE = 0.25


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
class UnderWater:
    """The probability that the price has, by the horizon, stayed below its peak for `duration` years."""

    duration: float
    probability: float
    error_estimate: float


@dataclass(frozen=True, repr=False)
class RiskReport(RiskView):
    """The law of M, the largest fraction 1 − S/peak. `error_estimate` covers every number in it."""

    expected_max_drawdown: float
    expected_max_log_drawdown: float | None
    quantiles: tuple[Quantile, ...]
    exceedance: tuple[Exceedance, ...]
    error_estimate: float
    converged: bool
    method: Method
    warnings: tuple[Notice, ...] = ()
    under_water: tuple[UnderWater, ...] | None = None
    recovery_probability: float | None = None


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
    under_water: Sequence[Time] | None = None,
) -> RiskReport:
    """The law of the largest drawdown until `horizon`, today's included, or raises `Unpriceable`.

    It adds the probability of a spell below the peak as long as each of `under_water`, in years or as tenors,
    and with a peak above spot the probability of regaining it.
    """
    _require_valid(confidence, drawdowns, observations_per_year)
    asked = () if under_water is None else under_water
    durations = tuple(_duration(each, f"under_water.{index}") for index, each in enumerate(asked))
    peak, schedule = monitoring(market, horizon, observations_per_year, fixings)
    job = Job(market, model.process_until(market, schedule.maturity), numerics)
    claim = RiskClaim(
        peak=peak,
        schedule=schedule,
        confidence=tuple(confidence),
        drawdowns=None if drawdowns is None else tuple(drawdowns),
    )
    try:
        with allowance():
            spells = _spells(job, peak, schedule, durations)
            recovery = _recovery(job, peak, schedule, is_asked=under_water is not None)
            [solution] = select.solve(job, [claim])
    except Unpriceable as refusal:
        # Here the schedule's fields are the request's own.
        raise Unpriceable(refusal.field.removeprefix("product."), refusal.message) from refusal
    means, by_confidence, by_drawdown = np.split(solution.values, [2, 2 + 2 * len(confidence)])
    parts = {"": solution, "under_water: ": spells, "recovery_probability: ": recovery}
    solved = {label: part for label, part in parts.items() if part is not None}
    worst = max(solved.values(), key=lambda part: part.relative_error)
    notices = input_notices(market, model) + tuple(
        Notice(each.code, label + each.message.replace(" product.", " "))
        for label, part in solved.items()
        for each in part.notices
    )
    if peak > 0 and recovery is None:
        notices += (_RECOVERY_LEFT_OUT,)
    rows = map(UnderWater, durations, spells.values.tolist(), spells.errors.tolist()) if spells else ()
    if market.drift is None:
        notices += (_RISK_NEUTRAL,)
    if job.process.reaches_zero:
        notices += (_INFINITE_MEAN,)
    return RiskReport(
        expected_max_drawdown=float(means[0]),
        expected_max_log_drawdown=None if job.process.reaches_zero else float(means[1]),
        quantiles=tuple(map(Quantile, confidence, *by_confidence.reshape(2, -1).tolist())),
        exceedance=tuple(map(Exceedance, *by_drawdown.reshape(2, -1).tolist())),
        error_estimate=max(float(part.errors.max()) for part in solved.values()),
        converged=worst.relative_error <= numerics.tolerance,
        method=solution.method,
        warnings=notices
        + shortfall_notices(worst.relative_error, numerics.tolerance, numerics, worst.method),
        under_water=None if under_water is None else tuple(rows),
        recovery_probability=None if recovery is None else float(recovery.values[0]),
    )


def _spells(job: Job, peak: float, schedule: Schedule, durations: tuple[float, ...]) -> Solution | None:
    if not durations:
        return None
    [solution] = select.solve(job, [UnderWaterClaim(peak=peak, schedule=schedule, durations=durations)])
    return replace(solution, values=np.clip(solution.values, 0.0, 1.0))


def _recovery(job: Job, peak: float, schedule: Schedule, is_asked: bool) -> Solution | None:
    """A request for the law alone is not slowed by a simulation, nor kept from converging, for this."""
    if peak <= 0:
        return None
    claim = RecoveryClaim(peak=peak, schedule=schedule)
    if is_asked or job.numerics.method == "simulation":
        return select.solve(job, [claim])[0]
    try:
        [solution] = select.solve(
            replace(job, budget=_UNASKED_SHARE * job.budget, may_simulate=False), [claim]
        )
    except Unpriceable:
        return None
    return solution if solution.relative_error <= job.numerics.tolerance else None


def _duration(duration: Time, field: str) -> float:
    years = read_time(duration, field)
    if isinstance(years, datetime.date):
        raise Unpriceable(field, 'A duration is no date. Give years, such as 0.5, or a tenor such as "6M".')
    require_time(years, field)
    return float(years)


def monitoring(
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
