"""Solves a transform on ever finer windows and peaks, over an ever wider range of prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.arrays import Real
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
from solvers.errors import Unpriceable
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.process import Process
from solvers.notices import FLOOR_REACHED
from solvers.numerics.refinement import relative_error
from solvers.results import Method

_LEVELS = range(9)
#: Each knot of a model cuts a cell of its own, so a long table is left to the chain.
_MOST_KNOTS = 24


@dataclass(frozen=True)
class WindowsPlan:
    """A level, and the range of prices at it and those before."""

    level: int
    extents: tuple[tuple[int, Extent], ...]
    floor_matters: bool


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

    def budgets(self, job: Job, claim: Any) -> float:
        return 5.0 if job.process.has_jumps and not isinstance(claim, ExceedanceClaim) else 1.0

    def attempts(
        self,
        process: Process,
        transform: Any,
        inversion: Inversion,
        tolerance: float,
        plan: WindowsPlan | None,
    ) -> Iterator[Attempt]:
        problem = Problem(process, transform, inversion, tolerance)
        extents = dict(plan.extents) if plan else {}
        floor = _FloorCheck(tolerance, plan.floor_matters if plan else None)

        def solve(level: int) -> Level:
            if plan is None:
                extents[level] = problem.extent(level)
            setting = problem.setting(level, extents[level])
            values = problem.solve(setting)
            if floor.matters is None and problem.reaches_floor(setting):
                floor.compare(
                    *inversion.each(np.array([values, problem.solve(replace(setting, deepening=2.0))]))
                )
                if floor.matters and process.reaches_zero and (refusal := _floor_refusal(transform)):
                    raise refusal
            method = Method(self.name, {"degree": setting.resolution.degree, "grid_points": []})
            return Level(values, method, setting.top.leak + floor.doubt)

        if not problem.is_solvable:
            return
        level = plan.level if plan else None
        for attempt in attempts_by_level(
            process, solve, _LEVELS, inversion, tolerance, level, may_be_slow=plan is None
        ):
            noticed = replace(attempt, notices=(FLOOR_REACHED,)) if floor.matters else attempt
            yield noticed.with_plan(WindowsPlan(attempt.plan, tuple(extents.items()), bool(floor.matters)))


@dataclass
class _FloorCheck:
    """Whether a floor twice as deep moves the value by more than the tolerance. Two levels must agree."""

    tolerance: float
    matters: bool | None
    move: float | None = None

    @property
    def doubt(self) -> float:
        """Until that is settled, a large move keeps the value from converging."""
        return (self.move or 0.0) if self.matters is None else 0.0

    def compare(self, values: Real, deeper: Real) -> None:
        before, self.move = self.move, relative_error(np.abs(deeper - values), values)
        if before is None:
            return
        least, most = sorted((before, self.move))
        if most < self.tolerance or least > max(self.tolerance, 0.7 * most):
            self.matters = least > self.tolerance


def _floor_refusal(transform: Transform) -> Unpriceable | None:
    return transform.floor_refusal() if isinstance(transform, DrawdownTransform) else None
