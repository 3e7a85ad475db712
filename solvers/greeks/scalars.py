"""Theta, rho and the derivatives to a model's parameters."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, reduce

import numpy as np

from solvers.errors import Unpriceable
from solvers.greeks.position import Position, Setting
from solvers.greeks.stencils import UNDEFINED, Derivative, polynomial
from solvers.models.process import Process
from solvers.outcomes import Outcome

#: Steps, as shares of an input's scale. A method with no lower_order is exact, and has the least noise.
_EXACT_STEP, _QUICK_STEP, _STEP = 1e-6, 1e-5, 0.01
#: The scale of a parameter that may be 0.
_LEAST_SCALE = 0.5
_SPOT = np.zeros(1)


@dataclass(frozen=True)
class Input:
    """A number that can be moved. The value changes much over `scale`.

    `needs_plan` says that any move brings in what today's plan has no room for: jumps, or a dependence on
    the price.
    """

    move: Callable[[Setting, float], Setting]
    scale: float
    needs_plan: bool = False


def passing_time(position: Position) -> Input:
    def move(setting: Setting, passed: float) -> Setting:
        product = setting.product
        return replace(setting, product=replace(product, **{product.clock: position.time_left - passed}))

    return Input(move, position.time_left)


def interest_rate(position: Position) -> Input:
    def move(setting: Setting, change: float) -> Setting:
        return replace(setting, market=replace(setting.market, rate=setting.market.rate + change))

    variance, time = (
        min(each.total_variance(_SPOT)[0] for each in position.process.regimes),
        position.time_left,
    )
    return Input(move, min(max(math.sqrt(variance / time), 1e-3), 1 / time, 1.0))


def parameter(position: Position, name: str, value: float) -> Input:
    def move(setting: Setting, change: float) -> Setting:
        return replace(setting, model=setting.model.with_parameters(**{name: value + change}))

    if abs(value) >= _LEAST_SCALE:
        return Input(move, abs(value))
    try:
        move(position.setting, -value)
    except Unpriceable:
        return Input(move, abs(value))
    with suppress(Unpriceable):
        if value == 0 and _structure(move(position.setting, _STEP).process) != _structure(position.process):
            return Input(move, 1.0, needs_plan=True)
    return Input(move, _LEAST_SCALE)


def quick_slopes(position: Position, inputs: Mapping[str, Input]) -> dict[str, Derivative]:
    """Forward differences over tiny steps, at one solve an input.

    One more solve takes all the steps at once, twice over. What the slopes fail to explain of it is curvature
    or noise, and is charged in full to each of them.
    """
    base, stencil = position.outcome, polynomial((0, 1), 1)
    share = _EXACT_STEP if base.lower_order == base.value else _QUICK_STEP
    moved: dict[str, Outcome] = {}
    for name, each in inputs.items():
        with suppress(Unpriceable):
            if not each.needs_plan:
                moved[name] = position.value(each.move(position.setting, share * each.scale))

    def twice(setting: Setting, name: str) -> Setting:
        return inputs[name].move(setting, 2 * share * inputs[name].scale)

    try:
        together = position.value(reduce(twice, moved, position.setting)).value
    except Unpriceable:
        return {}
    unexplained = abs(together - base.value - 2 * sum(each.value - base.value for each in moved.values()))
    slopes = {}
    for name, outcome in moved.items():
        step = share * inputs[name].scale
        found = position.differentiate([base, outcome], stencil, step, inputs[name].scale)
        # Curvatures can cancel in the joint step, so each slope allows for a usual one of its own.
        scatter = found.scatter + unexplained / step + 10 * share * abs(found.value)
        slopes[name] = replace(found, scatter=scatter)
    return slopes


def careful_slope(position: Position, moving: Input) -> Derivative:
    """A central difference of high order or, next to a value that is refused, one that leans away from it."""
    step, skipped = _STEP * moving.scale, int(moving.needs_plan)
    for change in (step, -step) if moving.needs_plan else ():
        with suppress(Unpriceable):
            nearby = moving.move(position.setting, change)
            position = replace(position, outcome=nearby.value(position.numerics))
            break

    @cache
    def curve(change: float) -> Outcome:
        return position.value(moving.move(position.setting, change)) if change else position.outcome

    for points, leaning in (((0, 1, -1, 2, -2), step), ((0, 1, 2, 3, 4), step), ((0, 1, 2, 3, 4), -step)):
        with suppress(Unpriceable):
            return position.search(curve, polynomial(points[skipped:], 1), leaning, moving.scale)
    return UNDEFINED


def over_one_period(position: Position, dates: int) -> Derivative:
    """Theta on dates: the change in value with one date fewer, per year."""
    setting, now, period = position.setting, position.outcome, position.time_left / dates
    then = Outcome.known(setting.product.paid_at_expiry(setting.market))
    if dates > 1:
        then = position.value(passing_time(position).move(setting, period))
    change = then.value - now.value
    error = 2 * abs(then.lower_order - now.lower_order - change) + 5 * now.error / dates
    return Derivative(change / period, bias=min(error, now.error + then.error) / period)


def _structure(process: Process) -> tuple[bool, bool]:
    return process.has_jumps, process.levy_regimes is None
