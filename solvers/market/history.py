"""A price history's drawdowns, and a model fitted to it."""

from dataclasses import dataclass

import numpy as np

from solvers.claims.maximum import ExceedanceClaim
from solvers.engines import select
from solvers.errors import Unpriceable
from solvers.inputs import MAX_RATE, Market, Numerics, fall, require_time
from solvers.job import Job
from solvers.market.anomalies import anomalies
from solvers.market.drawdowns import Drawdowns
from solvers.market.fitting import Fit, fit_returns
from solvers.market.reader.wording import counted
from solvers.market.sampling import DAYS_A_YEAR, Sampling, sampling_of
from solvers.market.series import PriceSeries
from solvers.results import Notice
from solvers.schedules import Schedule

_PERCENTILE_TOLERANCE = 1e-3
_REAL_WORLD = Notice(
    "real_world_fit",
    "This model and drift describe past returns. They are real-world, not risk-neutral: a value computed "
    "from them is an expected payoff, not a market price. For a market price, calibrate to option quotes.",
)


@dataclass(frozen=True)
class History:
    """`max_drawdown_percentile` is the probability that a path of the fitted model, as long as the series
    and observed as often, has a smaller maximum drawdown.
    """

    market: Market
    drawdowns: Drawdowns
    observations_per_year: float
    fit: Fit | None
    max_drawdown_percentile: float | None
    warnings: tuple[Notice, ...]


def analyse(series: PriceSeries, model_type: str | None = None) -> History:
    spot, drawdowns, sampling = float(series.prices[-1]), Drawdowns(series.prices), sampling_of(series)
    notices = anomalies(series)
    if model_type is None:
        return History(Market(spot), drawdowns, sampling.per_year, None, None, tuple(notices))

    fit = fit_returns(np.diff(np.log(series.prices))[sampling.is_regular], sampling.per_year, model_type)
    notices += [_REAL_WORLD, *_sampling_notices(series, sampling), *fit.warnings]
    market = Market(spot, drift=min(max(fit.drift, -MAX_RATE), MAX_RATE))
    if market.drift != fit.drift:
        message = (
            f"The fitted drift, {fit.drift:.3g} a year, is past what can be priced and was set to "
            f"{market.drift:g}. So short a history says little about drift: set your own."
        )
        notices.append(Notice("drift_capped", message))
    holes = float(series.gaps[~sampling.is_regular].sum()) / DAYS_A_YEAR
    years = np.count_nonzero(sampling.is_regular) / sampling.per_year + holes
    job = Job(market, fit.model.process(market), Numerics(_PERCENTILE_TOLERANCE))
    percentile = _percentile(job, float(drawdowns.depths.max()), years, sampling.per_year, notices)
    return History(market, drawdowns, sampling.per_year, fit, percentile, tuple(notices))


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


def _percentile(job: Job, depth: float, years: float, per_year: float, notices: list[Notice]) -> float | None:
    if depth == 0:
        return 0.0
    try:
        level = fall(depth, "file")
        require_time(years, "file")
        [law] = select.solve(
            job, [ExceedanceClaim(level=level, peak=0.0, schedule=Schedule(years, per_year))]
        )
    except Unpriceable as error:
        reason = error.message
    else:
        if law.errors[0] <= 10 * _PERCENTILE_TOLERANCE:
            return min(max(1 - float(law.values[0]), 0.0), 1.0)
        reason = f"Its error would be {law.errors[0]:.2g}."
    message = (
        f"The law of the maximum drawdown over {years:.3g} years, at {per_year:,.0f} dates a year, "
        f"was not solved. {reason}"
    )
    notices.append(Notice("percentile_unavailable", message))
    return None
