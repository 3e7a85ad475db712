"""Theta, rho and the derivatives to a model's parameters."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, reduce

from solvers.budget import OverLimit
from solvers.curves import shifted
from solvers.errors import Unpriceable, require
from solvers.greeks.scenario import BaseScenario, Scenario
from solvers.greeks.stencils import Derivative, polynomial
from solvers.models.process import SPOT, Process
from solvers.outcomes import Outcome
from solvers.times import SAME_TIME

#: Steps, as fractions of an input's scale. An exact method has the least noise: inversion rounds to 1e-11.
_EXACT_STEP, _QUICK_STEP, _STEP = 2e-6, 1e-5, 0.01
#: The scale of a parameter that may be 0.
_LEAST_SCALE = 0.5
#: The scale of time, as a multiple of that until the first dividend.
_TIMES_TO_DIVIDEND = 3.0


@dataclass(frozen=True)
class Input:
    """A number that can be moved. The value changes much over `scale`.

    `needs_plan` says that any move brings in what today's plan has no room for: jumps, or a dependence on
    the price.
    """

    move: Callable[[Scenario, float], Scenario]
    scale: float
    needs_plan: bool = False


def passing_time(base: BaseScenario) -> Input:
    """The value has a kink in time at a pillar and a jump at a dividend, so no move may reach the first."""
    first, dividends = base.scenario.first_change, base.process.term_structure.dividends

    def move(scenario: Scenario, years: float) -> Scenario:
        require(years < first - SAME_TIME, "market", "A pillar or a dividend is too near.")
        return scenario.aged(years)

    return Input(move, min([base.time_left, *(_TIMES_TO_DIVIDEND * time for time, _ in dividends[:1])]))


def interest_rate(base: BaseScenario) -> Input:
    def move(scenario: Scenario, change: float) -> Scenario:
        return replace(scenario, market=replace(scenario.market, rate=shifted(scenario.market.rate, change)))

    variance, time = (
        min(each.total_variance(SPOT)[0] for each in base.process.regimes),
        base.time_left,
    )
    if base.process.stochastic_volatility is not None:
        variance = max(variance, base.process.stochastic_volatility.variance.average(time))
    # The rate acts as a drift and as a discount, which is the smoother: nothing in it is a step.
    scale = min(max(math.sqrt(variance / time), 1e-3), 2 / time, 1.0)
    if base.scenario.product.has_fixings:
        # Trades of similar maturities then bump the rate alike, and share the steps that are built for it.
        scale = 2.0 ** round(math.log2(scale))
    return Input(move, scale)


def parameter(base: BaseScenario, name: str, value: float) -> Input:
    def move(scenario: Scenario, change: float) -> Scenario:
        return Scenario(
            scenario.market, scenario.model.with_parameters(**{name: value + change}), scenario.product
        )

    if scale := base.scenario.model.scales(base.time_left).get(name):
        return Input(move, scale)
    if abs(value) >= _LEAST_SCALE:
        return Input(move, abs(value))
    try:
        move(base.scenario, -value)
    except Unpriceable:
        return Input(move, abs(value))
    with suppress(Unpriceable):
        if value == 0 and _structure(move(base.scenario, _STEP).process) != _structure(base.process):
            return Input(move, 1.0, needs_plan=True)
    return Input(move, _LEAST_SCALE)


def quick_slopes(base: BaseScenario, inputs: Mapping[str, Input]) -> dict[str, Derivative]:
    """Forward differences over tiny steps, at one solve an input.

    One more solve takes all the steps at once, twice over. What the slopes fail to explain of it is curvature
    or noise, and is charged in full to each of them.
    """
    today, stencil = base.outcome, polynomial((0, 1), 1)
    fraction = _EXACT_STEP if today.lower_order == today.value else _QUICK_STEP
    moved: dict[str, Outcome] = {}
    for name, each in inputs.items():
        with suppress(Unpriceable, OverLimit):
            if not each.needs_plan:
                moved[name] = base.value(each.move(base.scenario, fraction * each.scale))

    def twice(scenario: Scenario, name: str) -> Scenario:
        return inputs[name].move(scenario, 2 * fraction * inputs[name].scale)

    try:
        together = base.value(reduce(twice, moved, base.scenario)).value
    except (Unpriceable, OverLimit):
        return {}
    unexplained = abs(together - today.value - 2 * sum(each.value - today.value for each in moved.values()))
    slopes = {}
    for name, outcome in moved.items():
        step = fraction * inputs[name].scale
        found = base.differentiate([today, outcome], stencil, step, inputs[name].scale)
        # Curvatures can cancel in the joint step, so each slope allows for a usual one of its own.
        scatter = found.scatter + unexplained / step + 10 * fraction * abs(found.value)
        slopes[name] = Derivative(found.value, scatter, found.bias)
    return slopes


def careful_slope(base: BaseScenario, moving: Input) -> Derivative:
    """A central difference of high order or, next to a value that is refused, one that leans away from it."""
    step, skipped = _STEP * moving.scale, int(moving.needs_plan)
    for change in (step, -step) if moving.needs_plan else ():
        with suppress(Unpriceable):
            nearby = moving.move(base.scenario, change)
            base = replace(base, outcome=nearby.value(base.numerics))
            break

    @cache
    def bumped(change: float) -> Outcome:
        return base.value(moving.move(base.scenario, change)) if change else base.outcome

    for points in ((0, 1, -1, 2, -2), (0, 1, 2, 3, 4)):
        with suppress(Unpriceable):
            return base.search(bumped, polynomial(points[skipped:], 1), step, moving.scale)
    return base.search(bumped, polynomial(points[skipped:], 1), -step, moving.scale)


def over_one_period(base: BaseScenario) -> Derivative:
    """Theta on dates: the change in value with one date fewer, per year."""
    now, (period, paid, later) = base.outcome, base.scenario.one_date_on()
    then = Outcome.known(0.0) if later is None else base.value(later)
    change = then.value - now.value
    error = 2 * abs(then.lower_order - now.lower_order - change) + 5 * now.error * period / base.time_left
    return Derivative((paid + change) / period, bias=min(error, now.error + then.error) / period)


def _structure(process: Process) -> tuple[bool, bool]:
    return process.has_jumps, process.levy_regimes is None
