"""A price history's drawdowns, and a model fitted to it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.claims.base import Claim
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.under_water import UnderWaterClaim
from solvers.engines import select
from solvers.errors import Unpriceable
from solvers.inputs import MAX_RATE, Market, Numerics, fall, require_time
from solvers.job import Job
from solvers.market.anomalies import anomalies
from solvers.market.drawdowns import Drawdowns, Episode
from solvers.market.fitting import Fit, fit_returns
from solvers.market.sampling import DAYS_A_MEAN_YEAR, Sampling, sampling_of
from solvers.market.series import PriceSeries
from solvers.results import Notice
from solvers.schedules import Schedule
from solvers.wording import counted

_PERCENTILE_TOLERANCE = 1e-3
_REAL_WORLD = Notice(
    "real_world_fit",
    "This model and drift describe past returns. They are real-world, not risk-neutral: a value computed "
    "from them is an expected payoff, not a market price. For a market price, calibrate to option quotes.",
)


@dataclass(frozen=True)
class History:
    """`max_drawdown_percentile` is the probability that a path of the fitted model, as long as the series
    and observed as often, has a smaller maximum drawdown, and `under_water_percentile` that all its spells
    under water are shorter than `longest_under_water`: an episode, and its years on the fit's clock.
    """

    market: Market
    drawdowns: Drawdowns
    observations_per_year: float
    fit: Fit | None
    max_drawdown_percentile: float | None
    warnings: tuple[Notice, ...]
    longest_under_water: tuple[Episode, float] | None = None
    under_water_percentile: float | None = None


def analyse(series: PriceSeries, model_type: str | None = None) -> History:
    spot, drawdowns, sampling = float(series.prices[-1]), Drawdowns(series.prices), sampling_of(series)
    notices = anomalies(series)
    steps = np.where(sampling.is_regular, 1 / sampling.per_year, series.gaps / DAYS_A_MEAN_YEAR)
    longest = drawdowns.longest(np.append(0.0, np.cumsum(steps)))
    if model_type is None:
        return History(Market(spot), drawdowns, sampling.per_year, None, None, tuple(notices), longest)

    fit = fit_returns(np.diff(np.log(series.prices))[sampling.is_regular], sampling.per_year, model_type)
    notices += [_REAL_WORLD, *_sampling_notices(series, sampling), *fit.warnings]
    market = Market(spot, drift=min(max(fit.drift, -MAX_RATE), MAX_RATE))
    if market.drift != fit.drift:
        message = (
            f"The fitted drift, {fit.drift:.3g} a year, is past what can be priced and was set to "
            f"{market.drift:g}. So short a history says little about drift: set your own."
        )
        notices.append(Notice("drift_capped", message))
    schedule = Schedule(float(steps.sum()), sampling.per_year)
    job = Job(market, fit.model.process(market), Numerics(_PERCENTILE_TOLERANCE))
    by_depth = _depth_percentile(job, schedule, float(drawdowns.depths.max()), notices)
    by_time = _spell_percentile(job, schedule, longest[1] if longest else 0.0, notices)
    return History(market, drawdowns, sampling.per_year, fit, by_depth, tuple(notices), longest, by_time)


def _sampling_notices(series: PriceSeries, sampling: Sampling) -> list[Notice]:
    notices = []
    if (irregular := np.flatnonzero(~sampling.is_regular)).size:
        message = (
            f"The fit leaves out {irregular.size:,} of {len(series) - 1:,} returns, which span a hole in "
            f"the data or come at another frequency. The first ends on {series.iso(irregular[0] + 1)}."
        )
        notices.append(Notice("irregular_sampling", message))
    if sampling.sessions:
        bars = counted(round(sampling.per_year / sampling.sessions), "price")
        message = (
            "The file is too short to show its trading year, which was taken as "
            f"{sampling.sessions:.0f} days of {bars} each. Volatility grows with the square root of both."
        )
        notices.append(Notice("trading_year_assumed", message))
    if np.median(series.gaps) < 0.5 <= series.gaps.max():
        message = "The file is intraday. A night or a weekend counts as one step, and may pass for a jump."
        notices.append(Notice("intraday_closures", message))
    return notices


def _depth_percentile(job: Job, schedule: Schedule, depth: float, notices: list[Notice]) -> float | None:
    def deeper() -> Claim:
        return ExceedanceClaim(level=fall(depth, "file"), peak=0.0, schedule=schedule)

    return _percentile(job, schedule, deeper, "maximum drawdown", notices) if depth else 0.0


def _spell_percentile(job: Job, schedule: Schedule, years: float, notices: list[Notice]) -> float | None:
    def longer() -> Claim:
        # A hole in the data leaves the duration between two dates, and the nearer is meant.
        duration = years - schedule.maturity / (schedule.dates or 1) / 2
        return UnderWaterClaim(durations=(max(duration, years / 2),), peak=0.0, schedule=schedule)

    return _percentile(job, schedule, longer, "time under water", notices) if years else 0.0


def _percentile(
    job: Job, schedule: Schedule, as_bad: Callable[[], Claim], name: str, notices: list[Notice]
) -> float | None:
    try:
        require_time(schedule.maturity, "file")
        [law] = select.solve(job, [as_bad()])
    except Unpriceable as error:
        reason = error.message
    else:
        if law.errors[0] <= 10 * _PERCENTILE_TOLERANCE:
            return min(max(1 - float(law.values[0]), 0.0), 1.0)
        reason = f"Its error would be {law.errors[0]:.2g}."
    message = (
        f"The law of the {name} over {schedule.maturity:.3g} years, at {schedule.per_year:,.0f} dates a "
        f"year, was not solved. {reason}"
    )
    notices.append(Notice("percentile_unavailable", message))
    return None
