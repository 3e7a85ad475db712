"""Model risk: every model fitted to the same quotes, and one contract priced under each."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from drawdown_pricer.display.views import ComparisonView
from solvers.arrays import Real
from solvers.budget import OverLimit, allowance, metered
from solvers.errors import Unpriceable, require
from solvers.fixings import History
from solvers.greeks.models import central_slope, forward_slope
from solvers.greeks.scenario import BaseScenario, Scenario, or_failure
from solvers.greeks.stencils import Derivative, failed
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics
from solvers.job import Job
from solvers.many import unwatched
from solvers.market.calibration.families import FAMILIES
from solvers.market.calibration.least_squares import LeastSquares, Objective
from solvers.market.calibration.quotes import Quote
from solvers.market.calibration.search import Minimum, calibration_at, minimum_of, problem_of, surface_of
from solvers.market.calibration.smile_shift import equal_fits, refits
from solvers.models.base import Model
from solvers.outcomes import outcomes
from solvers.pricing import valuation
from solvers.products.base import Product
from solvers.results import Method, Notice
from solvers.trades import Contract, trade_of
from solvers.typecheck import checked

#: A smile vega draws a warning once its error is above this part of it, and this part of the price's scale.
_POOR, _NEGLIGIBLE = 0.02, 1e-3
#: The shift, as a fraction of the typical volatility. A simulated price needs a wide one.
_SHIFT, _SIMULATED_SHIFT = 0.002, 0.05
#: A move in the search's unit box, too short for a valley's bend to show.
_NUDGE = 1e-4


@dataclass(frozen=True)
class ComparedModel:
    """`converged` is true if the fit is at a minimum (`fit_converged`) and the price within its tolerance.

    `implied_vols` is the model's smile at the quotes, and `residuals` are as a calibration's.
    """

    model_type: str
    model: Model
    rmse: float
    price: float
    error_estimate: float
    converged: bool
    fit_converged: bool
    smile_vega: float | None
    smile_vega_error: float | None
    method: Method
    warnings: tuple[Notice, ...]
    implied_vols: tuple[float, ...] = field(default=(), repr=False)
    residuals: tuple[float, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class FailedModel:
    model_type: str
    error: Unpriceable


@dataclass(frozen=True, repr=False)
class Comparison(ComparisonView):
    """The best fit comes first, and the models that failed last."""

    results: tuple[ComparedModel | FailedModel, ...]


@dataclass(frozen=True)
class Fit:
    """The searches that no contract enters, as plain numbers that a cache can keep.

    The positions are in the family's unit box. `shifted` has the refits of an exact price's `smile_vega`.
    """

    position: Sequence[float]
    converged: bool
    shifted: Sequence[Sequence[float]]


@dataclass(frozen=True)
class Setting:
    """What the models of a comparison have in common."""

    market: Market
    quotes: Sequence[Quote]
    objective: Objective
    product: Product
    numerics: Numerics
    history: History | None

    @property
    def trade(self) -> Contract:
        return trade_of(self.market, self.product, self.history, None)

    def check(self, model_types: Sequence[str]) -> None:
        """Refuses the faults that are no one model's."""
        require(len(model_types) > 0, "model_types", "Name at least one model, or leave model_types out.")
        for index, model_type in enumerate(model_types):
            path = f"model_types.{index}"
            require(model_type in FAMILIES, path, f"Must be one of: {', '.join(FAMILIES)}.")
            require(model_type not in model_types[:index], path, f"Repeats {model_type}. Name it once.")
        require(
            self.numerics.grid_points is None,
            "numerics.grid_points",
            "A price on one fixed grid moves in steps, so it has no smile_vega. Leave grid_points out.",
        )
        surface_of(self.market, self.quotes, self.objective)
        trade = self.trade
        trade.product.terms(trade.market)


@checked
def compare(
    market: Market,
    quotes: Sequence[Quote],
    product: Product,
    objective: Objective = "implied_vol",
    model_types: Sequence[str] | None = None,
    numerics: Numerics = DEFAULT_NUMERICS,
    history: History | None = None,
    on_progress: Callable[[int], object] = unwatched,
) -> Comparison:
    """Fits each of `model_types`, by default all that calibrate, and prices `product` under it."""
    setting = Setting(market, quotes, objective, product, numerics, history)
    model_types = tuple(FAMILIES if model_types is None else model_types)
    setting.check(model_types)
    compared, failures = [], []
    for model_type in model_types:
        try:
            fit = fit_of(market, model_type, quotes, objective)
            compared.append(price_under(setting, model_type, fit))
        except Unpriceable as refusal:
            failures.append(FailedModel(model_type, refusal.with_traceback(None)))
        on_progress(1)
    return Comparison((*sorted(compared, key=lambda each: each.rmse), *failures))


def fit_of(market: Market, model_type: str, quotes: Sequence[Quote], objective: Objective) -> Fit:
    problem = problem_of(market, model_type, quotes, objective)
    position, converged = minimum_of(problem)
    shifted = refits(problem, position, _shift(problem, _SHIFT))
    return Fit(position.tolist(), bool(converged), [each.tolist() for each in shifted])


def price_under(setting: Setting, model_type: str, fit: Fit) -> ComparedModel:
    problem = problem_of(setting.market, model_type, setting.quotes, setting.objective)
    position = np.array(fit.position)
    calibration = calibration_at(Minimum(position, fit.converged), problem, setting.quotes)
    model, trade, numerics = calibration.model, setting.trade, setting.numerics
    scenario, notional = Scenario(trade.market, model, trade.product), trade.product.notional
    with allowance():
        with metered() as of_price:
            [outcome] = outcomes(Job(trade.market, scenario.process, numerics), [trade.product])
        priced, size = (
            valuation(outcome, trade.market, model, trade.product, numerics),
            max(1.0, outcome.value),
        )
        with metered() as meter:
            base = BaseScenario(scenario, numerics, outcome, numerics.tolerance, of_price.spent, meter, size)
            vega = or_failure(_smile_vega, base, problem, fit)
            doubts = (*_vega_notices(vega, size), *_looseness_notices(base, problem, position))
    return ComparedModel(
        model_type=model_type,
        model=model,
        rmse=calibration.rmse,
        price=priced.price,
        error_estimate=priced.error_estimate,
        converged=fit.converged and priced.converged,
        fit_converged=fit.converged,
        smile_vega=None if vega.failure else notional * vega.value,
        smile_vega_error=None if vega.failure else notional * float(vega.error),
        method=priced.method,
        warnings=tuple(dict.fromkeys((*calibration.warnings, *trade.notices, *priced.warnings, *doubts))),
        implied_vols=tuple(problem.implied_vols(model).tolist()),
        residuals=calibration.residuals,
    )


def _shift(problem: LeastSquares, fraction: float) -> float:
    vol = problem.surface.typical_vol()
    return min(fraction * vol, float(np.nanmin(problem.surface.vols, initial=vol)) / 2)


def _smile_vega(base: BaseScenario, problem: LeastSquares, fit: Fit) -> Derivative:
    if base.outcome.sampling is None:
        shift, positions = _shift(problem, _SHIFT), [np.array(each) for each in fit.shifted]
    else:
        shift = _shift(problem, _SIMULATED_SHIFT)
        positions = refits(problem, np.array(fit.position), shift)
    if not positions:
        return failed("The fit did not come to rest once the quotes had shifted. Try a simpler model.")
    models = [problem.model(position) for position in positions]
    vega = central_slope(base, models, shift, problem.surface.typical_vol())
    return vega if math.isfinite(vega.value + vega.error) else failed("The shifted prices were not finite.")


def _vega_notices(vega: Derivative, size: float) -> tuple[Notice, ...]:
    if vega.failure:
        return (Notice("smile_vega_not_computed", f"smile_vega is null. {vega.failure}"),)
    if vega.error <= max(_POOR * abs(vega.value), _NEGLIGIBLE * size):
        return ()
    cause = (
        "Shifts up and down disagree, as when a parameter is barely determined or about to leave its bound."
        if vega.scatter > vega.bias
        else "The price is too inexact to differentiate."
    )
    return (Notice("smile_vega_unreliable", f"smile_vega has a large error: see smile_vega_error. {cause}"),)


def _looseness_notices(base: BaseScenario, problem: LeastSquares, position: Real) -> tuple[Notice, ...]:
    """A simulated price is too noisy to tell."""
    models = []
    if base.outcome.sampling is None:
        with suppress(OverLimit):
            models = equal_fits(problem, position, _NUDGE)
    slopes = (or_failure(forward_slope, base, model, _NUDGE) for model in models)
    if not any(abs(slope.value) - slope.error > _POOR * base.outcome.value + _NEGLIGIBLE for slope in slopes):
        return ()
    message = (
        "Other parameters of this model fit the quotes just as well, and give another price and smile_vega. "
        "Add quotes of other maturities and strikes."
    )
    return (Notice("price_not_determined", message),)
