"""Takes each Greek in turn, on a finer solve if the price's own is not good enough for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, cast

from solvers.budget import metered
from solvers.errors import Unpriceable
from solvers.greeks import scalars
from solvers.greeks.bumps import Position
from solvers.greeks.spot import UNDEFINED, SpotMoves
from solvers.greeks.stencils import Derivative
from solvers.job import Job, Outcome
from solvers.models.base import Model
from solvers.products.base import Product
from solvers.results import Greeks, Notice

#: A Greek draws a warning once its error is this many times what was aimed at.
_POOR = 10.0
_PARAMETER = "parameters."


@dataclass(frozen=True)
class _Greek:
    """`unit` is as in `Position.allowed`."""

    derivative: Derivative
    unit: float


def greeks_of(
    job: Job, model: Model, product: Product, outcome: Outcome
) -> tuple[Greeks, Greeks, tuple[Notice, ...]]:
    """The Greeks of `outcome` for the product's notional, their errors, and any warnings."""
    model = model.anchored(job.market.spot)
    with metered() as meter:
        planned = replace(job, plan=outcome.plan)
        position = Position(planned, model, product, outcome, job.numerics.tolerance, meter)
        found = dict(zip(("delta", "gamma"), _refined(position, _to_spot), strict=True))
        takers = {"theta": scalars.theta, "rho": scalars.rho} | {
            _PARAMETER + name: partial(scalars.to_parameter, name=name) for name in _parameters(model, job)
        }
        for name, take in takers.items():
            (found[name],) = _refined(position, partial(_to_scalar, take))
    known = {name: greek for name, greek in found.items() if math.isfinite(greek.derivative.value)}
    poor = [name for name, greek in known.items() if _excess(position, greek) > _POOR]

    def table(number: Callable[[Derivative], float]) -> Greeks:
        amounts: dict[str, float | None] = dict.fromkeys(found)
        amounts |= {name: product.notional * number(greek.derivative) + 0.0 for name, greek in known.items()}
        parameters = {name[len(_PARAMETER) :]: amounts.pop(name) for name in found if _PARAMETER in name}
        return Greeks(**amounts, vega=parameters.get("sigma"), parameters=parameters)

    notices = _notices([name for name in found if name not in known], poor)
    return table(lambda each: each.value), table(lambda each: each.error), notices


def _parameters(model: Model, job: Job) -> list[str]:
    """A Lévy model's optional fields only make it depend on the price, and are left out while it does not."""
    if job.process.levy_regimes is None:
        return list(model.parameters())
    unused = {field.name for field in fields(cast(Any, model)) if field.default in (0.0, None)}
    return [name for name in model.parameters() if name not in unused]


def _refined(position: Position, take: Callable[[Position], Sequence[_Greek]]) -> Sequence[_Greek]:
    best = take(position)
    while position.can_spend and any(_excess(position, greek) > 1 for greek in best):
        try:
            finer = position.finer
        except Unpriceable:
            break
        if finer is None or finer.outcome.error > 0.5 * position.outcome.error:
            break
        pairs = zip(best, take(finer), strict=True)
        best, position = [min(pair, key=lambda greek: greek.derivative.error) for pair in pairs], finer
    return best


def _excess(position: Position, greek: _Greek) -> float:
    """The error as a multiple of what is aimed at. NaN, for a Greek that does not exist, exceeds nothing."""
    return greek.derivative.error / position.allowed(greek.derivative, greek.unit)


def _to_spot(position: Position) -> list[_Greek]:
    moves, spot = SpotMoves(position), position.job.market.spot
    try:
        slope, bend = moves.derivatives()
    except Unpriceable:
        slope = bend = UNDEFINED
    delta = Derivative(slope.value / spot, slope.error / spot)
    gamma = Derivative((bend.value - slope.value) / spot**2, (bend.error + slope.error) / spot**2)
    return [_Greek(delta, 1 / (moves.scale * spot)), _Greek(gamma, 5 / (moves.scale * spot) ** 2)]


def _to_scalar(take: Callable[[Position], scalars.Scaled], position: Position) -> list[_Greek]:
    derivative, scale = take(position)
    return [_Greek(derivative, 1 / scale)]


def _notices(undefined: list[str], poor: list[str]) -> tuple[Notice, ...]:
    missing = Notice(
        "greek_undefined",
        f"These Greeks do not exist here, and are null: {', '.join(undefined)}. The price has a kink when spot is "
        "on a trigger or a region's edge and, under a model with no diffusion, at a running extreme.",
    )
    inexact = Notice(
        "greek_not_converged",
        f"These Greeks have large errors: {', '.join(poor)}. See greek_errors before using them.",
    )
    return (missing,) * bool(undefined) + (inexact,) * bool(poor)
