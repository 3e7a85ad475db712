"""Least-squares fits of a model to option quotes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, cast

import numpy as np

from drawdown_pricer.display.views import FitView
from solvers.arrays import Real
from solvers.budget import SECOND
from solvers.errors import require
from solvers.features import Feature
from solvers.inputs import Market
from solvers.market.calibration.arbitrage import arbitrage_notices
from solvers.market.calibration.families import FAMILIES
from solvers.market.calibration.least_squares import LeastSquares, Objective
from solvers.market.calibration.levenberg_marquardt import Point, descend, minimise, root_mean_square
from solvers.market.calibration.pricers import FINE, ROUGH
from solvers.market.calibration.quotes import Quote, Surface, quote_percentages
from solvers.models.base import Model
from solvers.models.search_space import SearchSpace
from solvers.notices import looks_like_percent, market_percentages
from solvers.results import Notice
from solvers.typecheck import checked

# Every start takes a few steps on a sample of the quotes, the best go on, and the winner is finished on all.
_FIRST_STEPS, _FINALISTS, _FURTHER_STEPS, _LAST_STEPS = 6, 3, 25, 80
_FIRST_WORK, _FURTHER_WORK, _LAST_WORK = 2 * SECOND, 2 * SECOND, 6 * SECOND
_SAMPLE_QUOTES = 128
_NEAR_BOUND, _SAME_MINIMUM = 2e-3, 0.01


class SmilePoint(NamedTuple):
    """A quote's implied volatility, and the model's. One is None where its price has none."""

    maturity: float
    strike: float
    quoted_vol: float | None
    model_vol: float | None


@dataclass(frozen=True, repr=False)
class Calibration(FitView):
    """`residuals` are the model's values less the quotes, in the objective's units.

    `converged` says that the model is at a minimum, not that the fit is close: `rmse` says that.
    """

    model: Model
    rmse: float
    converged: bool
    residuals: tuple[float, ...]
    warnings: tuple[Notice, ...]
    smile: tuple[SmilePoint, ...] = ()

    @property
    def parameters(self) -> dict[str, float]:
        return fitted_fields(self.model)


def fitted_fields(model: Model) -> dict[str, float]:
    """The model's fields that are not at their defaults."""
    defaults = {field.name: field.default for field in fields(cast(Any, model))}
    return {name: value for name, value in model.parameters().items() if value != defaults[name]}


class Minimum(NamedTuple):
    """Where a search ended, in the unit box of its family."""

    position: Real
    converged: bool


@checked
def calibrate(
    market: Market, model_type: str, quotes: Sequence[Quote], objective: Objective = "implied_vol"
) -> Calibration:
    """The model of `model_type`, a key of `FAMILIES`, whose prices or implied volatilities are nearest."""
    problem = problem_of(market, model_type, quotes, objective)
    return calibration_at(minimum_of(problem), problem, quotes)


def surface_of(market: Market, quotes: Sequence[Quote], objective: Objective) -> Surface:
    """Refuses what no model could be fitted to."""
    require(
        market.drift is None,
        "market.drift",
        "Option prices are risk-neutral, and say nothing of real-world growth. Leave drift out.",
    )
    return Surface.of(market, quotes, needs_vols=objective == "implied_vol")


def problem_of(
    market: Market, model_type: str, quotes: Sequence[Quote], objective: Objective
) -> LeastSquares:
    require(model_type in FAMILIES, "model_type", f"Must be one of: {', '.join(FAMILIES)}.")
    family, surface = FAMILIES[model_type], surface_of(market, quotes, objective)
    options = len(set(zip(surface.maturities.tolist(), (quote.strike for quote in quotes), strict=True)))
    require(
        options >= len(family.axes),
        "quotes",
        f"{model_type} has {len(family.axes)} parameters, so it needs at least as many quotes that differ in "
        f"strike or maturity, and there are {options}. Add quotes, or choose a simpler model.",
    )
    return LeastSquares(family, surface, objective, FINE)


def minimum_of(problem: LeastSquares) -> Minimum:
    point, converged = minimise(problem, _explore(problem), _LAST_STEPS, _LAST_WORK)
    return Minimum(point.position, converged)


def calibration_at(minimum: Minimum, problem: LeastSquares, quotes: Sequence[Quote]) -> Calibration:
    surface, market = problem.surface, problem.surface.market
    model = problem.model(minimum.position)
    if Feature.LOCAL_COEFFICIENTS in model.process(market).features:
        model = model.anchored(market.spot)
    residuals = problem.misfits(model)
    warnings = (
        *looks_like_percent(market_percentages(market) | quote_percentages(surface, quotes)),
        *_fit_notices(problem.family, *minimum),
        *arbitrage_notices(surface),
        *_rate_notices(surface),
    )
    vols = surface.vols + residuals if problem.objective == "implied_vol" else problem.implied_vols(model)
    strikes = [quote.strike for quote in quotes]
    smile = tuple(map(SmilePoint, surface.maturities.tolist(), strikes, _finite(surface.vols), _finite(vols)))
    rmse = root_mean_square(residuals)
    return Calibration(model, rmse, minimum.converged, tuple(residuals.tolist()), warnings, smile)


def _finite(values: Real) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _explore(search: LeastSquares) -> Real:
    surface, family = search.surface, search.family
    # Sorted, so that the sample spans the surface and the order of the quotes does not matter.
    order = np.lexsort((surface.moneyness, surface.maturities))
    sample = order[np.linspace(0, order.size - 1, min(order.size, _SAMPLE_QUOTES)).round().astype(int)]
    search = replace(search, surface=surface.select(sample), precision=ROUGH)
    starts = [
        np.clip([axis.position(value) for axis, value in zip(family.axes, start, strict=True)], 0.01, 0.99)
        for start in family.starts(surface.typical_vol())
    ]
    fits = sorted(
        (descend(search, start, _FIRST_STEPS, _FIRST_WORK / len(starts))[0] for start in starts),
        key=lambda fit: fit.error,
    )
    finished: list[Point] = []
    for fit in fits[:_FINALISTS]:
        if all(np.abs(fit.position - other.position).max() > _SAME_MINIMUM for other in finished):
            finished.append(descend(search, fit.position, _FURTHER_STEPS, _FURTHER_WORK / _FINALISTS)[0])
    return min(finished, key=lambda fit: fit.error).position


def _fit_notices(family: SearchSpace, position: Real, is_minimum: bool) -> list[Notice]:
    notices = [
        Notice(
            "parameter_on_bound",
            f"The search ended on the {side} bound of {axis.name}, {bound:g}. The quotes either ask for more "
            "than this model allows or do not determine it. Compare another model.",
        )
        for axis, place in zip(family.axes, position, strict=True)
        for side, bound, distance in (("lower", axis.low, place), ("upper", axis.high, 1 - place))
        if distance < _NEAR_BOUND
    ]
    if not is_minimum:
        message = (
            "The fit was still improving when the search had to stop. Add quotes, or try a simpler model."
        )
        notices.append(Notice("not_converged", message))
    return notices


def _rate_notices(surface: Surface) -> list[Notice]:
    others = surface.rates[surface.spreads != 0]
    if not others.size:
        return []
    span = " to ".join(dict.fromkeys(f"{rate:g}" for rate in (others.min(), others.max())))
    message = (
        f"Quotes were fitted at rates of their own ({span}), but the market returned has the request's. "
        "Give market.rate as a curve, or as the rate for the maturity that you price."
    )
    return [Notice("quote_rates_differ", message)]
