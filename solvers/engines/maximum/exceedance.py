"""Samples of the probability that the largest log drawdown reaches a level."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from solvers.claims.maximum import ExceedanceClaim
from solvers.job import Job, Solver
from solvers.results import Method
from solvers.schedules import Schedule


class Sample(NamedTuple):
    """The probability at one level, solved to `tolerance`. `lower_order` and `plan` are as in `Solution`."""

    value: float
    error: float
    lower_order: float
    tolerance: float
    method: Method
    plan: Any


@dataclass(frozen=True)
class Sampler:
    """Every level that it is asked for is above the claims' `today`."""

    solve: Solver
    peak: float
    schedule: Schedule

    def sample(self, job: Job, levels: Sequence[float]) -> list[Sample]:
        claims = [ExceedanceClaim(level=level, peak=self.peak, schedule=self.schedule) for level in levels]
        tolerance = job.numerics.tolerance
        return [
            Sample(
                each.values.item(),
                each.errors.item(),
                each.lower_order.item(),
                tolerance,
                each.method,
                each.plan,
            )
            for each in self.solve(job, claims)
        ]

    def repeat(self, job: Job, earlier: dict[float, Sample]) -> dict[float, Sample]:
        """Solves each level on the plan of an earlier sample."""
        by_tolerance: dict[float, list[float]] = defaultdict(list)
        for level, sample in earlier.items():
            by_tolerance[sample.tolerance].append(level)
        samples: dict[float, Sample] = {}
        for tolerance, levels in sorted(by_tolerance.items()):
            planned = replace(job.at_tolerance(tolerance), plans=[earlier[level].plan for level in levels])
            samples.update(zip(levels, self.sample(planned, levels), strict=True))
        return samples
