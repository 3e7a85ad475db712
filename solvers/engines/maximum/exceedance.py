"""Samples of the probability that the largest log drawdown reaches a level."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Real
from solvers.claims.maximum import ExceedanceClaim, ExceedancesClaim
from solvers.errors import Unsolved
from solvers.inputs import Numerics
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


class Batch(NamedTuple):
    """Earlier samples that are solved again together."""

    levels: list[float]
    plans: list[Any]
    tolerance: float
    is_one_solve: bool


def in_batches(samples: dict[float, Sample]) -> list[Batch]:
    batches: dict[Hashable, Batch] = {}
    for level, sample in samples.items():
        engine, details = sample.plan
        shared = engine.batch_of(details) if ExceedancesClaim in engine.claims else None
        batch = batches.setdefault(
            (sample.tolerance, shared), Batch([], [], sample.tolerance, shared is not None)
        )
        batch.levels.append(level)
        batch.plans.append(sample.plan)
    return list(batches.values())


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

    def repeat(self, job: Job, batch: Batch, shift: float) -> Real:
        """At each level moved by `shift`, on its earlier plan: the first three fields of a `Sample`."""
        levels = [level + shift for level in batch.levels]
        setting = job.market, job.process, Numerics(batch.tolerance)
        if batch.is_one_solve:
            claim = ExceedancesClaim(levels=tuple(levels), peak=self.peak, schedule=self.schedule)
            with suppress(Unsolved):  # a bump can bring in a feature that only other engines handle
                [found] = self.solve(Job(*setting, batch.plans[:1], budget=job.budget), [claim])
                return np.array([found.values.clip(0.0, 1.0), found.errors, found.lower_order]).T
        samples = self.sample(Job(*setting, batch.plans, budget=job.budget), levels)
        return np.array([each[:3] for each in samples])
