"""Marches on ever finer meshes, in ever finer steps and, with a stochastic variance, on more nodes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Real
from solvers.budget import limited_to
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.engines.base import Engine
from solvers.engines.laplace.levels import has_degenerate_variance
from solvers.engines.spectral.mesh import VARIANCE_NODES
from solvers.engines.spectral.pillars.march import March
from solvers.engines.spectral.pillars.mesh import generator_on, mesh_for, unresolved_share
from solvers.engines.spectral.pillars.stepping import LEVELS, Stepping
from solvers.errors import Unsolved
from solvers.features import MARKOV_ADDITIVE, Feature
from solvers.job import Job, Solution
from solvers.models.markov_additive import markov_additive
from solvers.models.process import Process
from solvers.models.term_structure import Segment
from solvers.numerics.elements import Space
from solvers.numerics.grading import stretched
from solvers.numerics.refinement import error_from_slow_changes, refine
from solvers.results import Method

_CHANGING = Feature.CURVES | Feature.DIVIDENDS
_ROUNDING = 1e-11
#: Empirical, from curves that are all but flat.
_SAFETY_WITHOUT_DIFFUSION = 1.5
#: Past this error, a simulation does better.
_WORST = 2e-3
_MOST_HASTE = 40.0
#: A small probability changes at most about this many times as fast as the drawdown, in proportion.
_STEEPEST = 20.0
#: So many segments take one solve's budget.
_SEGMENTS_A_BUDGET = 5


@dataclass(frozen=True)
class Plan:
    """The last two levels' meshes and steps, and the drawdown and horizon that they were made for."""

    level: int
    spaces: tuple[Space, ...]
    steppings: tuple[Stepping, ...]
    drawdown: float
    horizon: float


class PillarEngine(Engine):
    name = "pillar_to_pillar"
    claims = (DrawdownClaim, ExceedanceClaim)
    handles = Feature.AUTO | Feature.CONTINUOUS | MARKOV_ADDITIVE | Feature.STOCHASTIC_VOLATILITY | _CHANGING

    def is_worth_trying(
        self, job: Job, claim: DrawdownClaim | ExceedanceClaim, best: Solution | None
    ) -> bool:
        return bool((job.process.features | claim.features) & _CHANGING)

    def solve(self, job: Job, claims: Sequence[DrawdownClaim | ExceedanceClaim]) -> list[Solution]:
        solutions = []
        for claim, plan in zip(claims, job.plans or [None] * len(claims), strict=True):
            if isinstance(claim, ExceedanceClaim):
                claim = DrawdownClaim.first_hit(claim.level, claim.peak, claim.schedule)
            solutions.append(self._solved(job, claim, plan))
        return solutions

    def _solved(self, job: Job, claim: DrawdownClaim, plan: Plan | None) -> Solution:
        segments = job.process.term_structure.segments(claim.maturity, claim.rates.changes)
        tolerance = job.numerics.tolerance
        with np.errstate(all="ignore"), limited_to(job.budget * max(len(segments) / _SEGMENTS_A_BUDGET, 1)):
            best = refine(self._levels(job, claim, segments, plan), tolerance)
        if best is None or best.relative_error > (max(_WORST, tolerance) if plan is None else 1e300):
            raise Unsolved(
                "model",
                "With curves or dividends under this model, the request is beyond the work that one solve "
                "may take. Use a looser tolerance, or fewer pillars or claims.",
            )
        return best

    def _levels(
        self, job: Job, claim: DrawdownClaim, segments: Sequence[Segment], plan: Plan | None
    ) -> Iterator[Solution]:
        history: list[Real] = []
        process, spaces, steppings = job.process, [], []
        horizon = plan.horizon if plan else claim.maturity
        is_degenerate = has_degenerate_variance(process)
        for level in range(LEVELS) if plan is None else (plan.level - 1, plan.level):
            system = markov_additive(process, VARIANCE_NODES[level], horizon)
            if plan is None:
                space = mesh_for(claim, process, system, segments, level)
            else:
                space = plan.spaces[len(history)]
                space = replace(space, edges=stretched(space.edges, plan.drawdown, claim.drawdown))
            if plan and len(plan.steppings[0].steps) == len(segments):
                stepping = plan.steppings[len(history)]
            else:
                multiple = _step_multiple(claim, process)
                stepping = Stepping.at(level, segments, multiple, job.numerics.tolerance)
            march = March(claim, system, generator_on(space, claim, process, system))
            history.append(march.values(segments, stepping))
            spaces.append(space)
            steppings.append(stepping)
            if len(history) < (3 + is_degenerate if plan is None else 2):
                continue
            details = {
                "states": space.size * system.size,
                "segments": len(segments),
                "steps": sum(stepping.steps),
            }
            yield Solution(
                history[-1],
                _errors(history, process, _ROUNDING + unresolved_share(space, claim, process)),
                history[-2],
                Method(self.name, details),
                Plan(level, tuple(spaces[-2:]), tuple(steppings[-2:]), claim.drawdown, horizon),
                is_final=True,
            )


def _errors(history: Sequence[Real], process: Process, unseen: float) -> Real:
    """`unseen` is a relative error that changes between levels would not show."""
    errors = error_from_slow_changes(history, has_degenerate_variance(process))
    if process.stochastic_volatility is None and not process.has_diffusion:
        # A drift carries kinks across the cells, so the error falls slowly and unevenly.
        errors = np.maximum(
            errors, _SAFETY_WITHOUT_DIFFUSION * np.abs(np.diff(history[-3:], axis=0)).max(axis=0)
        )
    sizes = np.abs(history[-1])
    return errors + _ROUNDING + unseen * np.clip(1.0, sizes, _STEEPEST * sizes)


def _step_multiple(claim: DrawdownClaim, process: Process) -> float:
    """How many times more steps than usual it takes to follow a long count, a high rate or a steady drift."""
    count, fastest = (claim.last or claim.first) - 1, max(map(abs, claim.rates.values))
    deviations = max(
        (
            abs(levy.mean) * math.sqrt(claim.maturity / levy.total_variance)
            for levy in process.averaged(claim.maturity).levy_regimes or ()
        ),
        default=0.0,
    )
    return max(1.0, math.sqrt(count) / 3, fastest * claim.maturity / 2, min(deviations / 3, _MOST_HASTE))
