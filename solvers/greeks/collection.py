"""Takes each Greek in turn, on a finer solve if the price's own is not good enough for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial, reduce
from typing import Any, cast

from solvers.budget import metered, work_left
from solvers.greeks import scalars, simulated
from solvers.greeks.scenario import BaseScenario, Scenario, or_failure
from solvers.greeks.spot import SpotMoves
from solvers.greeks.stencils import OUT_OF_WORK, UNDEFINED, Derivative, most_accurate
from solvers.job import Job
from solvers.models.base import Model
from solvers.outcomes import Outcome
from solvers.products.base import Product
from solvers.results import Greeks, Notice
from solvers.reuse import reusing_work

#: A Greek draws a warning once its error is this many times what was aimed at.
_POOR = 10.0
#: Greeks are small once the value moves by less than its size over this, and negligible below that.
_SMALL, _NEGLIGIBLE = 30.0, 1e-6
#: Empirical. Knots make a chain's error ripple with spot, of which a lower order shows only a part.
_SAFETY_WITH_KNOTS = 1.5
_PARAMETER = "parameters."
#: The solves that delta and gamma take at the least, and that all but the parameters' Greeks usually take.
_SPOT_SOLVES, _USUAL_SOLVES = 4, 10
_NOT_FINITE = "The differences of prices were too large to represent."


@dataclass(frozen=True)
class _Greek:
    """`unit` is as in `BaseScenario.allowed`."""

    derivative: Derivative
    unit: float

    def is_finite(self, notional: float) -> bool:
        return math.isfinite(notional * (abs(self.derivative.value) + self.derivative.error))

    def widened(self, factor: float) -> "_Greek":
        if self.derivative is UNDEFINED:
            return self
        return replace(self, derivative=replace(self.derivative, bias=factor * self.derivative.bias))


def greeks_of(
    job: Job, model: Model, product: Product, outcome: Outcome, work: float
) -> tuple[Greeks, Greeks, tuple[Notice, ...]]:
    """The Greeks of `outcome` for the product's notional, their errors, and any warnings.

    `work` is what the price took.
    """
    scenario = Scenario(job.market, model.anchored(job.market.spot), product)
    with metered() as meter:
        size = max(1.0, outcome.value)
        base = BaseScenario(scenario, job.numerics, outcome, job.numerics.tolerance, work, meter, size)
        if outcome.sampling is None:
            found = _all_greeks(base.affordable(_USUAL_SOLVES + len(_parameters(base))))
        else:
            found = _simulated_greeks(base)
    for name, (twin, factor) in scenario.model.twins().items():
        moved = found[_PARAMETER + twin]
        found[_PARAMETER + name] = _Greek(moved.derivative.times(factor), abs(factor) * moved.unit)
    known = {name: greek for name, greek in found.items() if greek.is_finite(product.notional)}
    poor = [name for name, greek in known.items() if _excess(base, greek) > _POOR]

    def collected(number: Callable[[Derivative], float]) -> Greeks:
        amounts: dict[str, float | None] = dict.fromkeys(found)
        amounts |= {name: product.notional * number(greek.derivative) + 0.0 for name, greek in known.items()}
        parameters = {name[len(_PARAMETER) :]: amounts.pop(name) for name in found if _PARAMETER in name}
        return Greeks(**amounts, vega=_vega(model, parameters), parameters=parameters)

    notices = _notices({name: greek.derivative for name, greek in found.items() if name not in known}, poor)
    return collected(lambda each: each.value), collected(lambda each: each.error), notices


def _vega(model: Model, slopes: dict[str, float | None]) -> float | None:
    """No weight is negative, so the same sum serves for errors."""
    weights = model.vega_weights()
    terms = [weight * slope for name, weight in weights.items() if (slope := slopes.get(name)) is not None]
    return sum(terms) if terms and len(terms) == len(weights) else None


def _inputs(base: BaseScenario) -> dict[str, scalars.Input]:
    product = base.scenario.product
    inputs = {"rho": scalars.interest_rate(base)} | {
        _PARAMETER + name: scalars.parameter(base, name, value) for name, value in _parameters(base)
    }
    is_ageing = product.is_ticking(base.scenario.market) or base.scenario.first_change < math.inf
    if product.dates is None and is_ageing:
        inputs["theta"] = scalars.passing_time(base)
    return inputs


def _simulated_greeks(priced: BaseScenario) -> dict[str, _Greek]:
    inputs, dates = _inputs(priced), priced.scenario.product.dates
    base = simulated.SimulatedScenario.of(priced, inputs.values())
    found = {
        name: _Greek(or_failure(simulated.slope, base, moving), 1 / moving.scale)
        for name, moving in inputs.items()
    }
    if "theta" not in found:
        theta = Derivative(0.0) if dates is None else or_failure(simulated.over_one_period, base)
        found["theta"] = _Greek(theta, 1 / base.time_left)
    moves = simulated.WideSpotMoves(base)
    found["delta"], found["gamma"] = _to_spot(found["theta"].derivative, base, moves)
    return found


def _all_greeks(base: BaseScenario) -> dict[str, _Greek]:
    inputs = _inputs(base)
    wanted = _within_budget(base, inputs)
    quick = scalars.quick_slopes(base, wanted)
    # Near a trigger or far out of the money every Greek is small, and its error should be too.
    largest = max((abs(slope.value) * inputs[name].scale for name, slope in quick.items()), default=1.0)
    if _NEGLIGIBLE < largest < base.size / _SMALL:
        base = replace(base, size=_SMALL * largest)
    found = dict.fromkeys(inputs, _Greek(OUT_OF_WORK, 1.0))
    found |= {name: _to_input(base, moving, quick.get(name)) for name, moving in wanted.items()}
    if "theta" not in found:
        (found["theta"],) = _refined(base, _to_other_clocks)
    with reusing_work():
        found["delta"], found["gamma"] = _refined(
            base, partial(_to_spot, found["theta"].derivative), moves_spot=True
        )
    if any(regime.kinks for regime in base.process.regimes):
        for name in ("delta", "gamma"):
            found[name] = found[name].widened(_SAFETY_WITH_KNOTS)
    return found


def _within_budget(base: BaseScenario, inputs: dict[str, scalars.Input]) -> dict[str, scalars.Input]:
    """The inputs that can be moved with work to spare for delta and gamma. Vega and theta come first."""
    solves = int(work_left() / (base.price_work + 1)) - _SPOT_SOLVES - 1
    first = ("theta", *(_PARAMETER + name for name in base.scenario.model.vega_weights()))
    names = sorted(inputs, key=lambda name: name not in first)[: max(solves, 0)]
    return {name: moving for name, moving in inputs.items() if name in names}


def _to_input(base: BaseScenario, moving: scalars.Input, quick: Derivative | None) -> _Greek:
    found = [] if quick is None else [_Greek(quick, 1 / moving.scale)]
    if not found or (_excess(base, found[0]) > 1 and base.can_spend):
        found += _refined(base, partial(_carefully, moving))
    return reduce(_more_accurate, found)


def _to_other_clocks(base: BaseScenario) -> list[_Greek]:
    """Theta where time passes by dates, or is not being counted."""
    dates = base.scenario.product.dates
    theta = Derivative(0.0) if dates is None else or_failure(scalars.over_one_period, base)
    return [_Greek(theta, 1 / base.time_left)]


def _carefully(moving: scalars.Input, base: BaseScenario) -> list[_Greek]:
    return [_Greek(or_failure(scalars.careful_slope, base, moving), 1 / moving.scale)]


def _parameters(base: BaseScenario) -> list[tuple[str, float]]:
    """Those to move. A Lévy model's optional fields only make it depend on the price, which it does not."""
    model, is_levy = base.scenario.model, base.process.levy_regimes is not None
    unused = {field.name for field in fields(cast(Any, model)) if is_levy and field.default in (0.0, None)}
    unused.update(model.twins())
    return [(name, value) for name, value in model.parameters().items() if name not in unused]


def _refined(
    base: BaseScenario, take: Callable[[BaseScenario], Sequence[_Greek]], moves_spot: bool = False
) -> Sequence[_Greek]:
    def is_wanting() -> bool:
        return base.can_spend and any(_excess(base, greek) > 1 for greek in best)

    best = take(base)
    # A bump can make a plan much dearer, as when it breaks up an even grid.
    if any(greek.derivative.failure for greek in best) and (coarser := base.coarser(base.price_work / 4)):
        return list(map(_more_accurate, best, take(coarser)))
    if moves_spot and is_wanting() and (following := base.on_next_plan()):
        best = list(map(_more_accurate, best, take(following)))
    while is_wanting():
        if (finer := base.finer) is None:
            break
        best, base = list(map(_more_accurate, best, take(finer))), finer
    return best


def _more_accurate(first: _Greek, second: _Greek) -> _Greek:
    return first if most_accurate(first.derivative, second.derivative) is first.derivative else second


def _excess(base: BaseScenario, greek: _Greek) -> float:
    """The error as a multiple of what is aimed at. NaN, for a Greek with no value, exceeds nothing."""
    return greek.derivative.error / base.allowed(greek.derivative, greek.unit)


def _to_spot(theta: Derivative, base: BaseScenario, moves: SpotMoves | None = None) -> list[_Greek]:
    moves, spot = moves or SpotMoves(base), base.scenario.market.spot
    slope, curvature = moves.derivatives(theta)
    if curvature is not UNDEFINED:
        failure = curvature.failure or slope.failure
        curvature = Derivative(curvature.value - slope.value, curvature.error + slope.error, failure=failure)
    delta, gamma = slope.times(1 / spot), curvature.times(1 / spot**2)
    return [_Greek(delta, 1 / (moves.scale * spot)), _Greek(gamma, 5 / (moves.scale * spot) ** 2)]


def _notices(missing: dict[str, Derivative], poor: list[str]) -> tuple[Notice, ...]:
    undefined = [name for name, derivative in missing.items() if derivative is UNDEFINED]
    causes = {name: each.failure or _NOT_FINITE for name, each in missing.items() if name not in undefined}
    notices = []
    if undefined:
        message = (
            f"These Greeks do not exist here, and are null: {', '.join(undefined)}. The price has a kink "
            "when spot is on a trigger or a region's edge and, under a model with no diffusion, at an "
            "extreme."
        )
        notices.append(Notice("greek_undefined", message))
    if causes:
        reasons = " ".join(dict.fromkeys(causes.values()))
        message = f"These Greeks could not be computed, and are null: {', '.join(causes)}. {reasons}"
        notices.append(Notice("greek_not_computed", message))
    if poor:
        message = f"These Greeks have large errors: {', '.join(poor)}. See greek_errors before using them."
        notices.append(Notice("greek_not_converged", message))
    return tuple(notices)
