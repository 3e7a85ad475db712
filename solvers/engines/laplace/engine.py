"""Takes claims to their values through their transforms, with as many Laplace nodes as that needs."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from solvers.budget import Budget, limited_to
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.race import RaceClaim
from solvers.claims.transforms import ExceedanceTransform, Transform
from solvers.engines.base import Engine
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.problems import LaplaceProblem, count_ripples, laplace_problem
from solvers.errors import Unsolved
from solvers.job import Job, Solution
from solvers.models.process import Process
from solvers.numerics.euler import FEWEST_TERMS, MOST_TERMS
from solvers.numerics.refinement import refine
from solvers.results import Method


@dataclass(frozen=True)
class LaplacePlan:
    """The terms of the inversion's series, and the engine's own plan."""

    terms: int
    space: Any


class LaplaceEngine(Engine):
    """An engine that discretises the price, and leaves time to Laplace inversion."""

    #: The claims of which one transform can serve several.
    _BATCHED: ClassVar[tuple[type, ...]] = (DrawdownClaim, RaceClaim)
    #: The work of an answer with more Laplace nodes, as a multiple of that of an attempt given up for them.
    _REGROWTH: ClassVar[float] = 8.0

    @abstractmethod
    def attempts(
        self, process: Process, transform: Transform, inversion: Inversion, tolerance: float, plan: Any
    ) -> Iterator[Attempt]:
        """The refinement sequence or, with a plan, the one attempt that repeats it."""

    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        if len(claims) == 1:
            return self._together(job, claims)
        is_batched = isinstance(claims[0], self._BATCHED) or (
            isinstance(claims[0], ExceedanceClaim) and ExceedanceTransform in self.claims
        )
        batches: dict[Hashable, list[int]] = defaultdict(list)
        for index in range(len(claims)):
            batches[(self.batch_of(job.plans[index]) if job.plans else 0) if is_batched else index].append(
                index
            )
        if len(batches) == 1:
            return self._together(job, claims)
        solutions: dict[int, Solution] = {}
        for batch in batches.values():
            planned = replace(job, plans=job.plans[batch[0] : batch[0] + 1])
            solutions.update(zip(batch, self._together(planned, [claims[i] for i in batch]), strict=True))
        return [solutions[index] for index in range(len(claims))]

    def _together(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        problem = laplace_problem(self.solve, job, claims)
        with np.errstate(all="ignore"), limited_to(job.budget * max(len(problem.times), 1)) as budget:
            best = refine(self._with_more_nodes(job, problem, budget), job.numerics.tolerance)
        if best is None or not math.isfinite(best.relative_error):
            raise Unsolved(
                "model",
                "Under this model the request is beyond the work that one solve may take: the price moves "
                "over a range far wider than the contract's levels. Use wider levels, a shorter time, or a "
                "model whose parameters do not depend on the price.",
            )
        method = Method(best.method.name, {**best.method.details, "laplace_nodes": best.plan.terms})
        is_final = best.relative_error > job.numerics.tolerance and best.is_limited_by_inversion
        parts = [part.reshape(len(claims), -1) for part in (best.values, best.errors, best.lower_order)]
        (values, errors, lower), shared = parts, (method, best.plan, best.notices)
        return [
            Solution(values[i], errors[i], lower[i], *shared, is_final=is_final) for i in range(len(lower))
        ]

    def _with_more_nodes(self, job: Job, problem: LaplaceProblem, budget: Budget) -> Iterator[Attempt]:
        tolerance, plan, ripples = job.numerics.tolerance, job.plan, count_ripples(job, problem)
        terms = plan.terms if plan else min(FEWEST_TERMS + 8 * math.ceil(ripples), MOST_TERMS)

        def best_attempt(can_grow: bool) -> Attempt | None:
            transform, inversion = problem.posed(terms, tolerance, ripples > 0, can_grow)
            attempts = self.attempts(job.process, transform, inversion, tolerance, plan and plan.space)
            if (best := refine(attempts, tolerance)) is None:
                return None
            return best.with_plan(LaplacePlan(terms if problem.times else 1, best.plan))

        while True:
            before, can_grow = budget.left, plan is None and terms <= MOST_TERMS // 2
            attempt = best_attempt(can_grow)
            if (
                attempt is not None
                and attempt.is_rushed
                and self._REGROWTH * (before - budget.left) > budget.left
            ):
                attempt = best_attempt(False) or attempt
            if attempt is None:
                return
            yield attempt
            is_affordable = 2 * (before - budget.left) < budget.left
            if not (can_grow and is_affordable and (attempt.is_rushed or attempt.needs_nodes(tolerance))):
                return
            terms += terms // 2 if terms == FEWEST_TERMS else terms
