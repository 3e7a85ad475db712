"""The same paths at two finenesses. The finer gives the value, and the change between them its bias."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from solvers.engines.monte_carlo.contracts import Contract
from solvers.engines.monte_carlo.sample import Sample
from solvers.engines.monte_carlo.scheme import Design, Scheme, Tables
from solvers.job import Job, Sampling, Solution
from solvers.numerics.refinement import relative_error
from solvers.results import Method

#: Of one fineness to the next coarser.
RATIO = 4.0
#: The bias allowed for, as a multiple of the change. That of small jumps or of a varying coefficient at least
#: halves with each fineness. If steps are exact only their extremes have any, and it falls much faster.
_SAFETY, _SAFETY_WITH_EXACT_STEPS = 1.5, 0.5


@dataclass(frozen=True)
class Plan:
    """A repeat takes these paths, or as many of the first as its budget allows."""

    design: Design
    fineness: float
    schemes: tuple[Scheme, ...]
    paths: int
    work_a_path: float


@dataclass(frozen=True)
class Finding:
    """A solution, and the two parts of its error as a tolerance judges them."""

    solution: Solution
    noise: float
    bias: float


class Comparison:
    """With `like`, the schemes of the same claim before a bump, it takes their steps."""

    def __init__(
        self, job: Job, contract: Contract, design: Design, fineness: float, like: Sequence[Scheme] = ()
    ) -> None:
        fine, coarse = (Tables.of(job.process, design, each) for each in (fineness, fineness / RATIO))
        self._safety = _SAFETY_WITH_EXACT_STEPS if coarse.is_exact else _SAFETY
        has_bias = not coarse.is_exact or contract.scales.dates is None
        schemes = tuple(
            tables.scheme(contract.scales, like[index] if index < len(like) else None)
            for index, tables in enumerate([fine, coarse] if has_bias else [fine])
        )
        self._plan = partial(Plan, design, fineness, schemes)
        self._samples = [Sample(contract, scheme, job.numerics.seed) for scheme in schemes]

    @property
    def best(self) -> Sample:
        return self._samples[0]

    @property
    def work(self) -> float:
        return sum(sample.work for sample in self._samples)

    def finding(self, paths: int) -> Finding:
        for sample in self._samples:
            sample.extend_to(paths)
        best = self.best
        figures = [sample.tally.figures(best.tally) for sample in self._samples]
        fine, coarse = figures[0], figures[-1]
        noise, bias = fine.noise + fine.unseen, self._safety * np.abs(fine.values - coarse.values)
        solution = Solution(
            fine.values,
            noise + bias,
            coarse.values,
            Method("simulation", {"paths": paths, "steps": round(best.steps / paths), "seed": best.seed}),
            self._plan(paths, self.work / paths),
            is_final=True,
            sampling=Sampling(fine.scatter, float(fine.unseen[0]), self._safety),
        )
        judged = best.tally.judged
        return Finding(
            solution, *(relative_error(part[judged], fine.values[judged]) for part in (noise, bias))
        )
