"""Greeks of a simulated price: differences over common random numbers.

A payoff that jumps makes a narrow bump noisy, so bumps are wide. Each error has the noise of the difference
itself, the bias of the paths' steps, and the bias of the bump, from the same difference at twice the width.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from solvers.arrays import Real
from solvers.budget import SECOND, work_left
from solvers.errors import Unpriceable
from solvers.greeks.scalars import Input
from solvers.greeks.scenario import BaseScenario, BumpedValuation, Scenario, or_failure
from solvers.greeks.spot import SpotMoves
from solvers.greeks.stencils import Derivative, Stencil, most_accurate, polynomial
from solvers.job import STANDARD_ERRORS, Job
from solvers.models.process import SPOT
from solvers.outcomes import Outcome, outcomes

#: The work of all the first estimates, and the most after which a narrower bump is still tried.
_FIRST_BUDGET, _BUDGET = 4.5 * SECOND, 5.2 * SECOND
#: Solves for an input, for one that makes paths dearer, and for the price, delta, gamma and a date's theta.
_INPUT_SOLVES, _DEAR_INPUT_SOLVES, _OTHER_SOLVES = 4, 20, 10
#: A bump, as a fraction of the length over which the value is smooth. A second derivative takes twice this.
_BUMP = 0.1
#: A bump is halved until it moves the volatility, and the mean log price, by under this much of the spread.
_LARGEST_MOVE = 0.15
_BUMP_SAFETY = 2.0
#: Empirical, from variance gamma at a peak.
_SLOWED_BY_LOGARITHMS = 3.0


@dataclass(frozen=True)
class SimulatedScenario(BaseScenario):
    """Every valuation is on the same paths: as many of the price's as `work_a_solve` allows."""

    work_a_solve: float

    @classmethod
    def of(cls, base: BaseScenario, inputs: Collection[Input]) -> "SimulatedScenario":
        solves = _OTHER_SOLVES + sum(
            _DEAR_INPUT_SOLVES if each.needs_plan else _INPUT_SOLVES for each in inputs
        )
        fields = (base.scenario, base.numerics, base.outcome, base.tolerance, base.price_work, base.meter)
        shared = cls(*fields, base.size, min(_FIRST_BUDGET, 0.8 * work_left()) / solves)
        # The price's own plan, since a repeat's count of paths is a measure of its own work.
        return replace(shared, outcome=replace(shared.value(base.scenario), plan=base.outcome.plan))

    @property
    def can_spend(self) -> bool:
        return self.meter.spent < _BUDGET

    def value(self, scenario: Scenario) -> Outcome:
        job = Job(
            scenario.market, scenario.process, self.numerics, (self.outcome.plan,), budget=self.work_a_solve
        )
        return outcomes(job, [scenario.product])[0]

    def search(
        self, bumped: BumpedValuation, stencil: Stencil, step: float, scale: float, longest: float = math.inf
    ) -> Derivative:
        """Keeps only the order and the side of what a deterministic method would use."""
        wide = math.copysign(min(stencil.order * _BUMP * scale, longest), step)
        return self.difference(bumped, stencil.order, wide, min(stencil.points) < 0)

    def difference(
        self, bumped: BumpedValuation, order: int, step: float, is_central: bool, power: float | None = None
    ) -> Derivative:
        """The derivative at `step` or, if that is too wide, at less. Its bias goes as the step to `power`."""
        points = (0, 1, -1) if is_central else (0, 1, 2)
        weights = polynomial(points, order).weights[0]
        power = power or (2 if is_central else 3 - order)

        def at(step: float) -> Derivative:
            return combined([bumped(point * step) for point in points], weights / step**order)

        found: list[Derivative] = []
        while True:
            narrow, wide = at(step), at(2 * step)
            of_bump = _BUMP_SAFETY * abs(wide.value - narrow.value) / (2**power - 1)
            found.append(replace(narrow, bias=narrow.bias + of_bump))
            if of_bump <= narrow.error or not self.can_spend or len(found) > 3:
                return most_accurate(*found)
            step /= 2


class WideSpotMoves(SpotMoves):
    _base: SimulatedScenario

    def __init__(self, base: SimulatedScenario) -> None:
        super().__init__(base)
        self._knots = []  # paths pay no heed to a model's kinks

    def _smooth(self, order: int) -> Derivative:
        step = order * _BUMP * self._smooth_length
        points, step, _ = self._between(self._nearest, self._room, step)
        return or_failure(self._base.difference, self._bumped, order, step, min(points) < 0)

    def _singular(self, order: int) -> Derivative:
        """Only within the layer where the drift outruns the jumps does a difference begin to converge."""
        process, side = self._base.process, -self._extreme
        for layer in self.scale * 0.5 ** np.arange(16)[::-1]:
            if layer * process.regimes[process.start].jumps_beyond(layer, 0) > abs(self._motion.drift):
                break
        step = side * min(order * _BUMP * layer, self._room[side] / 5)
        power = (1 - self._motion.index) / _SLOWED_BY_LOGARITHMS
        return or_failure(self._base.difference, self._bumped, order, step, False, power)


def slope(base: SimulatedScenario, moving: Input) -> Derivative:
    """A central difference or, next to a value that is refused, one that leans away from it."""

    @cache
    def bumped(change: float) -> Outcome:
        return base.value(moving.move(base.scenario, change)) if change else base.outcome

    step = _BUMP * moving.scale
    while (
        max(_move(base, moving, step), _move(base, moving, -step)) > _LARGEST_MOVE
        and step > 1e-9 * moving.scale
    ):
        step /= 2
    for leaning, is_central in ((step, True), (step / 2, False)):
        with suppress(Unpriceable):
            for point in (2, -2) if is_central else (4,):
                moving.move(base.scenario, point * leaning)  # so that a refusal wastes no paths
            return base.difference(bumped, 1, leaning, is_central)
    return base.difference(bumped, 1, -step / 2, False)


def over_one_period(base: SimulatedScenario) -> Derivative:
    """Theta on dates: the change in value with one date fewer, per year."""
    period, paid, later = base.scenario.one_date_on()
    then = Outcome.known(0.0) if later is None else base.value(later)
    return combined([base.outcome, then, Outcome.known(paid)], np.array([-1, 1, 1]) / period)


def combined(found: Sequence[Outcome], weights: Real) -> Derivative:
    """A weighted sum of values on the same paths. Its `scatter` is the noise, and its `bias` the steps'."""
    value = float(weights @ [each.value for each in found])
    lower_order = float(weights @ [each.lower_order for each in found])
    parts = [
        each.sampling.scaled(weight) for each, weight in zip(found, weights, strict=True) if each.sampling
    ]
    noise = STANDARD_ERRORS * float(np.linalg.norm(sum(part.scatter for part in parts)))
    safety = max((part.safety for part in parts), default=0.0)
    return Derivative(value, noise + sum(part.unseen for part in parts), safety * abs(value - lower_order))


def _move(base: BaseScenario, moving: Input, change: float) -> float:
    """How far a bump moves today's volatility or mean log price, against the spread. 0 if it is refused."""
    try:
        processes = base.process, moving.move(base.scenario, change).process
    except Unpriceable:
        return 0.0
    before, after = (each.with_mean_variance(base.time_left).regimes[each.start] for each in processes)
    volatility, bumped = (math.sqrt(each.total_variance(SPOT)[0]) for each in (before, after))
    carried = abs(after.mean(SPOT)[0] - before.mean(SPOT)[0]) * math.sqrt(base.time_left)
    return max(abs(bumped - volatility), carried) / (volatility + 1e-300)
