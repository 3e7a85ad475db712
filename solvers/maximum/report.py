"""The library's entry point for the law of the maximum drawdown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.dates.contract import FIELD as DATES_FIELD
from solvers.errors import Unpriceable, require
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics, has_reached, require_fraction, require_time
from solvers.job import Job
from solvers.maximum.exceedance import Watch
from solvers.maximum.law import Figures, Law
from solvers.maximum.outline import spread
from solvers.maximum.refinement import on_papers_chain, solve_law
from solvers.models.base import Model
from solvers.notices import input_notices, shortfall_notices
from solvers.products.base import require_no_grid, require_observations
from solvers.results import Method, Notice
from solvers.typecheck import checked

#: The default drawdowns are at least this many round numbers, up to one that is reached with this chance.
_PLOTTED_POINTS, _PLOTTED_CHANCE = 40, 1e-3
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
    horizon: float,
    confidence: Sequence[float] = (0.95, 0.99),
    drawdowns: Sequence[float] | None = None,
    observations_per_year: float | None = None,
    numerics: Numerics = DEFAULT_NUMERICS,
) -> RiskReport:
    """The law of the largest drawdown until `horizon`, today's included, or raises `Unpriceable`."""
    _require_valid(horizon, confidence, drawdowns, observations_per_year, numerics)
    job, today = Job(market, model.process(market), numerics), market.log_peak
    has_log_mean = not job.process.reaches_zero

    def points_of(law: Law) -> Real:
        return _plotted(law) if drawdowns is None else np.array(drawdowns, float)

    def read(law: Law, points: Real) -> list[Figures]:
        return [
            law.areas(np.array([today]), np.array([math.inf]))[0],
            *law.quantiles(np.array(confidence, float)),
            law.chances(-np.log1p(-points)),
            *([law.mean_level()] if has_log_mean else []),
        ]

    levels = () if drawdowns is None else [-math.log1p(-drawdown) for drawdown in drawdowns]
    finest = min((level for level in levels if not has_reached(today, level)), default=math.inf)
    if drawdowns is None:
        finest = today + spread(job.process, horizon) / 20
    watch, rarest = Watch(horizon, observations_per_year), 1 - max(confidence, default=0.0)
    try:
        law = solve_law(job, watch, lambda law: read(law, points_of(law)), today, math.inf, rarest, finest)
    except Unpriceable as refusal:
        field = "observations_per_year" if refusal.field == DATES_FIELD else refusal.field
        raise Unpriceable(field, refusal.message) from refusal
    points = points_of(law)
    figures = read(law, points)
    if numerics.grid_points is not None:
        law = on_papers_chain(job, watch, law)
        figures = list(map(Figures.judged_by, read(law, points), figures))
    rise, quantiles, tail_means, chances, *log_mean = (each.values.tolist() for each in figures)
    everything = Figures.joined(figures)
    error, excess = float(everything.errors.max()), float(everything.excess.max())
    return RiskReport(
        expected_max_drawdown=min(max(rise[0], 0.0) - math.expm1(-today), 1.0),
        expected_max_log_drawdown=log_mean[0][0] if has_log_mean else None,
        quantiles=tuple(map(Quantile, confidence, quantiles, tail_means)),
        exceedance=tuple(map(Exceedance, points.tolist(), chances)),
        error_estimate=error,
        converged=excess <= numerics.tolerance,
        method=law.method,
        warnings=input_notices(market, model)
        + (_RISK_NEUTRAL,) * (market.drift is None)
        + (_INFINITE_MEAN,) * (not has_log_mean)
        + shortfall_notices(excess, numerics.tolerance, numerics),
    )


def _plotted(law: Law) -> Real:
    """Round fractions, from today's drawdown into the tail."""
    today = -math.expm1(-law.start)
    gap = max(-math.expm1(-law.level_at(_PLOTTED_CHANCE)) - today, 1e-4) / _PLOTTED_POINTS
    scale = 10 ** -math.floor(math.log10(gap))
    step = max(unit for unit in (0.5, 1, 2, 5) if unit <= gap * scale)
    first, last = today * scale / step, (today + gap * _PLOTTED_POINTS) * scale / step
    points = step * np.arange(max(math.floor(first), 1), math.ceil(last) + 1) / scale
    return points[points < 1]


def _require_valid(
    horizon: float,
    confidence: Sequence[float],
    drawdowns: Sequence[float] | None,
    per_year: float | None,
    numerics: Numerics,
) -> None:
    require_time(horizon, "horizon")
    require_observations(per_year, "observations_per_year")
    require_no_grid(per_year, numerics)
    for index, value in enumerate(confidence):
        require(
            0 < value < 1,
            f"confidence.{index}",
            "A confidence is a probability above 0 and below 1: for 95%, write 0.95.",
        )
    for index, value in enumerate(() if drawdowns is None else drawdowns):
        require_fraction(value, f"drawdowns.{index}")
