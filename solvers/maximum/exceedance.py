"""Solves for the chance that the largest log drawdown reaches given levels."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from solvers.accuracy.engine import invert
from solvers.arrays import Real
from solvers.dates import exceedance_on_dates
from solvers.errors import Unpriceable
from solvers.job import Job, Solution
from solvers.killing import StepKilling
from solvers.maximum.each_level import EachLevel
from solvers.maximum.steady_fall import is_steady, steady_chances
from solvers.payoffs import CASH
from solvers.quantities.occupation import UntilDrawdown
from solvers.results import Method

#: Phases that do no better than this have met a jump law that they fit badly, and the chain may do better.
_POOR_FIT = 1e-6


@dataclass(frozen=True)
class Sample:
    """The chance at one level, solved to `tolerance`. `rival` and `plan` are as in `Solution`."""

    value: float
    error: float
    rival: float
    tolerance: float
    method: Method
    plan: Any


@dataclass(frozen=True)
class Watch:
    """The price is watched until `horizon`: continuously, or `per_year` times a year."""

    horizon: float
    per_year: float | None = None

    def sample(self, job: Job, levels: Real, known: Sequence[Sample | None] = ()) -> list[Sample]:
        """Every level is above today's drawdown. `known` are looser samples at the same levels."""
        if self.per_year is not None:
            begun = [sample.plan if sample else None for sample in known]
            solution = exceedance_on_dates(job, levels, self.horizon, self.per_year, begun)
            return _samples(job, solution, solution.plan)
        if (steady := self._steady(job, levels)) is not None:
            return steady
        regimes = job.process.levy_regimes
        if regimes is None or job.numerics.grid_points is not None or levels.size == 1:
            return [self._alone(job, level) for level in levels.tolist()]
        try:
            samples = self._together(job, levels)
        except Unpriceable:
            return [self._alone(job, level) for level in levels.tolist()]
        is_exact = all(regime.jumps is None or regime.jumps.is_rational for regime in regimes)
        if is_exact or not job.process.is_smooth:
            return samples
        poor = max(job.numerics.tolerance, _POOR_FIT)
        return [
            sample if sample.error <= poor else self._alone(job, level)
            for level, sample in zip(levels.tolist(), samples, strict=True)
        ]

    def repeat(self, job: Job, levels: Real, earlier: Sequence[Sample]) -> list[Sample]:
        """Solves each level on the plan of an earlier sample."""
        if earlier[0].plan is None:
            return self.sample(replace(job, plan=None), levels)
        batches: dict[int, list[int]] = defaultdict(list)
        for index, sample in enumerate(earlier):
            batches[0 if self.per_year else id(sample.plan)].append(index)
        samples: dict[int, Sample] = {}
        for batch in batches.values():
            first = earlier[batch[0]]
            planned = replace(job, numerics=replace(job.numerics, tolerance=first.tolerance), plan=first.plan)
            if self.per_year is not None:
                found = self.sample(replace(planned, plan=[sample.plan for sample in earlier]), levels)
            elif len(batch) > 1:
                found = self._together(planned, levels[batch])
            else:
                found = [self._alone(planned, float(levels[batch[0]]))]
            samples.update(zip(batch, found, strict=True))
        return [samples[index] for index in range(levels.size)]

    def _steady(self, job: Job, levels: Real) -> list[Sample] | None:
        if job.numerics.grid_points is not None or not is_steady(job.process, self.horizon):
            return None
        values, errors = steady_chances(job, self.horizon, levels)
        return _samples(job, Solution(values, errors, values, Method("steady_fall")), [None] * levels.size)

    def _alone(self, job: Job, level: float) -> Sample:
        peak = job.market.log_peak
        solution = invert(
            job, lambda q: UntilDrawdown(level, peak, StepKilling.constant(q), CASH), [self.horizon]
        )
        return _samples(job, solution, [solution.plan])[0]

    def _together(self, job: Job, levels: Real) -> list[Sample]:
        peak = job.market.log_peak
        solution = invert(job, lambda q: EachLevel(levels, peak, StepKilling.constant(q)), [self.horizon])
        return _samples(job, solution, [solution.plan] * levels.size)


def _samples(job: Job, solution: Solution, plans: Sequence[Any]) -> list[Sample]:
    columns = (part.ravel().tolist() for part in (solution.values, solution.errors, solution.rivals))
    return [
        Sample(value, error, rival, job.numerics.tolerance, solution.method, plan)
        for value, error, rival, plan in zip(*columns, plans, strict=True)
    ]
