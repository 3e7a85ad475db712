"""Takes each Greek in turn, on a finer solve if the price's own is not good enough for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, cast

from solvers.budget import metered
from solvers.errors import Unpriceable
from solvers.greeks import scalars
from solvers.greeks.position import Position, Setting
from solvers.greeks.spot import SpotMoves
from solvers.greeks.stencils import UNDEFINED, Derivative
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
_PARAMETER = "parameters."


@dataclass(frozen=True)
class _Greek:
    """`unit` is as in `Position.allowed`."""

    derivative: Derivative
    unit: float

    def is_finite(self, notional: float) -> bool:
        return math.isfinite(notional * (abs(self.derivative.value) + self.derivative.error))


def greeks_of(
    job: Job, model: Model, product: Product, outcome: Outcome, work: float
) -> tuple[Greeks, Greeks, tuple[Notice, ...]]:
    """The Greeks of `outcome` for the product's notional, their errors, and any warnings.

    `work` is what the price took.
    """
    setting = Setting(job.market, model.anchored(job.market.spot), product)
    with metered() as meter:
        size = max(1.0, outcome.value)
        position = Position(setting, job.numerics, outcome, job.numerics.tolerance, work, meter, size)
        found = _all_greeks(position)
    known = {name: greek for name, greek in found.items() if greek.is_finite(product.notional)}
    poor = [name for name, greek in known.items() if _excess(position, greek) > _POOR]

    def table(number: Callable[[Derivative], float]) -> Greeks:
        amounts: dict[str, float | None] = dict.fromkeys(found)
        amounts |= {name: product.notional * number(greek.derivative) + 0.0 for name, greek in known.items()}
        parameters = {name[len(_PARAMETER) :]: amounts.pop(name) for name in found if _PARAMETER in name}
        return Greeks(**amounts, vega=parameters.get("sigma"), parameters=parameters)

    notices = _notices([name for name in found if name not in known], poor)
    return table(lambda each: each.value), table(lambda each: each.error), notices


def _all_greeks(position: Position) -> dict[str, _Greek]:
    product = position.setting.product
    inputs = {"rho": scalars.interest_rate(position)} | {
        _PARAMETER + name: scalars.parameter(position, name, value) for name, value in _parameters(position)
    }
    if product.dates is None and product.is_ticking(position.setting.market):
        inputs["theta"] = scalars.passing_time(position)
    quick = scalars.quick_slopes(position, inputs)
    # Near a trigger or far out of the money every Greek is small, and its error should be too.
    largest = max((abs(slope.value) * inputs[name].scale for name, slope in quick.items()), default=1.0)
    if _NEGLIGIBLE < largest < position.size / _SMALL:
        position = replace(position, size=_SMALL * largest)
    found = {name: _to_input(position, moving, quick.get(name)) for name, moving in inputs.items()}
    if "theta" not in found:
        (found["theta"],) = _refined(position, _to_other_clocks)
    found["delta"], found["gamma"] = _refined(position, partial(_to_spot, found["theta"].derivative))
    return found


def _to_input(position: Position, moving: scalars.Input, quick: Derivative | None) -> _Greek:
    found = [] if quick is None else [_Greek(quick, 1 / moving.scale)]
    if not found or (_excess(position, found[0]) > 1 and position.can_spend):
        found += _refined(position, partial(_carefully, moving))
    return min(found, key=lambda greek: greek.derivative.error)


def _to_other_clocks(position: Position) -> list[_Greek]:
    """Theta where time passes by dates, or is not being counted."""
    dates = position.setting.product.dates
    theta = Derivative(0.0) if dates is None else scalars.over_one_period(position, dates)
    return [_Greek(theta, 1 / position.time_left)]


def _carefully(moving: scalars.Input, position: Position) -> list[_Greek]:
    return [_Greek(scalars.careful_slope(position, moving), 1 / moving.scale)]


def _parameters(position: Position) -> list[tuple[str, float]]:
    """A Lévy model's optional fields only make it depend on the price, and are left out while it does not."""
    model, is_levy = position.setting.model, position.process.levy_regimes is not None
    unused = {field.name for field in fields(cast(Any, model)) if is_levy and field.default in (0.0, None)}
    return [(name, value) for name, value in model.parameters().items() if name not in unused]


def _refined(position: Position, take: Callable[[Position], Sequence[_Greek]]) -> Sequence[_Greek]:
    best = take(position)
    while position.can_spend and any(_excess(position, greek) > 1 for greek in best):
        if (finer := position.finer) is None:
            break
        pairs = zip(best, take(finer), strict=True)
        best, position = [min(pair, key=lambda greek: greek.derivative.error) for pair in pairs], finer
    return best


def _excess(position: Position, greek: _Greek) -> float:
    """The error as a multiple of what is aimed at. NaN, for a Greek that does not exist, exceeds nothing."""
    return greek.derivative.error / position.allowed(greek.derivative, greek.unit)


def _to_spot(theta: Derivative, position: Position) -> list[_Greek]:
    moves, spot = SpotMoves(position), position.setting.market.spot
    try:
        with reusing_work():
            slope, bend = moves.derivatives(theta)
    except Unpriceable:
        slope = bend = UNDEFINED
    delta = Derivative(slope.value / spot, slope.error / spot)
    gamma = Derivative((bend.value - slope.value) / spot**2, (bend.error + slope.error) / spot**2)
    return [_Greek(delta, 1 / (moves.scale * spot)), _Greek(gamma, 5 / (moves.scale * spot) ** 2)]


def _notices(undefined: list[str], poor: list[str]) -> tuple[Notice, ...]:
    missing = Notice(
        "greek_undefined",
        f"These Greeks do not exist here, and are null: {', '.join(undefined)}. The price has a kink when "
        "spot is on a trigger or a region's edge and, under a model with no diffusion, at an extreme.",
    )
    inexact = Notice(
        "greek_not_converged",
        f"These Greeks have large errors: {', '.join(poor)}. See greek_errors before using them.",
    )
    return (missing,) * bool(undefined) + (inexact,) * bool(poor)
