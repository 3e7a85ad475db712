"""Solves a transform on ever finer windows and peaks, over an ever wider range of prices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.payoffs import CASH
from solvers.claims.race import RaceClaim
from solvers.claims.transforms import (
    DrawdownOccupationTransform,
    DrawdownTransform,
    DrawupOccupationTransform,
    PriceOccupationTransform,
    RaceTransform,
    Transform,
)
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.levels import Level, attempts_by_level
from solvers.engines.windows.problem import Problem
from solvers.engines.windows.setting import Extent
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.process import Process
from solvers.numerics.refinement import relative_error
from solvers.results import Method

_LEVELS = range(9)
#: Each knot of a model cuts a cell of its own, so a long table is left to the chain.
_MOST_KNOTS = 24
#: The last claims before the floor are counted roughly. They are under this share of what a deeper one adds.
_FLOOR_SHARE = 0.3
_BUDGETS_WITH_JUMPS = 3.0


@dataclass(frozen=True)
class WindowsPlan:
    """A level, and the range of prices at it and those before."""

    level: int
    extents: tuple[tuple[int, Extent], ...]


class WindowsEngine(LaplaceEngine):
    name = "spectral_windows"
    claims = (
        DrawdownClaim,
        RaceClaim,
        OccupationClaim,
        ExceedanceClaim,
        DrawdownTransform,
        DrawdownOccupationTransform,
        PriceOccupationTransform,
        DrawupOccupationTransform,
        RaceTransform,
    )
    handles = (
        Feature.AUTO
        | Feature.CONTINUOUS
        | Feature.PRICE_LEVELS
        | Feature.LOCAL_COEFFICIENTS
        | Feature.JUMPS
        | Feature.NARROW_JUMPS
        | Feature.JUMP_DENSITY
    )

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        """It takes a diffusion, finitely many jumps, and a payoff that does not depend on the price."""
        dynamics, pay = job.process.regimes[0], claim.pay if isinstance(claim, Transform) else CASH
        return (
            dynamics.levy is None
            and not (pay.growth or pay.vanilla or pay.uses_peak)
            and job.process.has_diffusion
            and len(dynamics.kinks) <= _MOST_KNOTS
            and (dynamics.jumps is None or dynamics.jumps.panels is not None)
        )

    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        if job.process.has_jumps and not isinstance(claims[0], ExceedanceClaim):
            job = replace(job, budget=_BUDGETS_WITH_JUMPS * job.budget)
        return super().solve(job, claims)

    def attempts(
        self,
        process: Process,
        transform: Any,
        inversion: Inversion,
        tolerance: float,
        plan: WindowsPlan | None,
    ) -> Iterator[Attempt]:
        problem = Problem(process, transform, inversion, tolerance)
        floor_moves: list[float] = []
        extents = dict(plan.extents) if plan else {}

        def solve(level: int) -> Level | None:
            if plan is None:
                extents[level] = problem.extent(level)
            setting = problem.setting(level, extents[level])
            values, misfit = problem.solve(setting), setting.top.leak
            if problem.reaches_floor(setting):
                deeper = problem.solve(replace(setting, deepening=2.0))
                shallow, deep = inversion.each(np.array([values, deeper]))
                floor_moves.append(relative_error(np.abs(deep - shallow), shallow))
                misfit += _FLOOR_SHARE * floor_moves[-1]
                if len(floor_moves) > 1 and min(floor_moves[-2:]) > max(
                    tolerance, 0.7 * max(floor_moves[-2:])
                ):
                    # Two levels agree that the value hangs on the floor, which only the chain has exactly.
                    if process.reaches_zero and (refusal := transform.floor_refusal()):
                        raise refusal
                    return None
            return Level(values, Method(self.name, {"degree": setting.resolution.in_price.size - 1}), misfit)

        if problem.lowest_trigger > process.floor:
            level = plan.level if plan else None
            for attempt in attempts_by_level(process, solve, _LEVELS, inversion, tolerance, level):
                yield attempt.with_plan(WindowsPlan(attempt.plan, tuple(extents.items())))
