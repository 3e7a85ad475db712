"""Runs the chain on finer and finer grids, and extrapolates to a step of 0."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import Complex
from solvers.budget import OverBudget
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.race import RaceClaim
from solvers.claims.transforms import Transform
from solvers.claims.under_water import RecoveryClaim
from solvers.engines.ctmc.algorithms import ALGORITHMS, layout_of
from solvers.engines.ctmc.domain import Resolution, carried, resolution
from solvers.engines.ctmc.grid import Grid, shared_out
from solvers.engines.ctmc.plan import CELLS_A_PERIOD, ChainPlan, ChainProblem, first_plan
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine, LaplacePlan
from solvers.engines.laplace.inversion import Inversion
from solvers.features import ANY_MARKOV_PROCESS, Feature
from solvers.job import Job, Solution
from solvers.models.process import Process
from solvers.notices import FLOOR_REACHED
from solvers.numerics.refinement import relative_error
from solvers.numerics.richardson import FIRST_ORDER, JITTERY, ROUGH, SMOOTH, Regularity, extrapolate
from solvers.results import Method

#: Three grids give an error estimate, and four one that is good enough to stop at.
_FEWEST_GRIDS = 4
#: Empirical: on grids too coarse to extrapolate, the error as a multiple of what shows.
_SAFETY_IF_UNRESOLVED = 3.0
#: The errors that a chain seldom betters: where it can afford a series in its step, and where not.
_USUAL_BEST_SMOOTH, _USUAL_BEST_ROUGH = 1e-7, 1e-3
#: Errors can stall from one grid to the next on very coarse grids, in the layer at a barrier, and without
#: diffusion. Both factors are empirical: the validation run measures the coverage that they give.
_SAFETY_IF_STALLING, _SAFETY_WITH_JUMPS = 3.0, 1.5
_ALIGNED_REFINEMENTS, _MOST_ALIGNED_CELLS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32), 64


class MarkovChainEngine(LaplaceEngine):
    name = "markov_chain"
    claims = (DrawdownClaim, RaceClaim, OccupationClaim, ExceedanceClaim, RecoveryClaim, *ALGORITHMS)
    handles = (
        Feature.AUTO
        | Feature.CONTINUOUS
        | Feature.PRICE_LEVELS
        | Feature.PYTHON_FUNCTION
        | ANY_MARKOV_PROCESS
    )

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        process = job.process
        is_cheap = process.levy_regimes is not None or not process.has_jumps
        usual_best = _USUAL_BEST_SMOOTH if process.is_smooth and is_cheap else _USUAL_BEST_ROUGH
        return best is None or (best.relative_error > usual_best and not best.is_final)

    def budgets(self, job: Job, claim: Any) -> float:
        """With jumps each grid costs five times the last, so a claim that is no mere sample gets one more."""
        return 3.5 if job.process.has_jumps and not isinstance(claim, ExceedanceClaim) else 1.0

    def attempts(
        self, process: Process, transform: Transform, inversion: Inversion, tolerance: float, plan: Any
    ) -> Iterator[Attempt]:
        problem = ChainProblem(process, transform, layout_of(transform), inversion, tolerance)
        solved: list[Complex] = []
        if plan is None:
            plan, solved, lengths = first_plan(problem)
            fewest = _FEWEST_GRIDS
        else:
            domain = carried(plan.domain, plan.layout, problem.layout, process)
            plan, fewest = replace(plan, domain=domain, layout=problem.layout), len(plan.refinements)
            lengths = resolution(process, domain, inversion.shortest_time)
        edges = problem.edges(plan.domain)
        if len(plan.cells) != edges.size - 1:
            plan = replace(plan, cells=shared_out(edges, edges[-1] / sum(plan.cells)))
        base = Grid.of_segments(edges, plan.cells)

        def extrapolated() -> Attempt:
            used = replace(plan, refinements=plan.refinements[: len(solved)])
            return _extrapolated(problem, used, base, np.array(solved), lengths)

        for refinement in plan.refinements[len(solved) :]:
            try:
                solved.append(problem.solve(base, refinement, plan.domain))
            except OverBudget:
                if len(solved) == 3 and fewest != len(plan.refinements):
                    yield extrapolated()
                return
            if len(solved) >= fewest:
                yield (attempt := extrapolated())
                from_grids = relative_error(attempt.spatial - plan.truncation, attempt.values)
                if from_grids < 0.25 * attempt.relative_error:
                    return

    def aligned(self, plan: LaplacePlan, longest: float) -> tuple[LaplacePlan, float] | None:
        """Any other move cuts a short segment into the grid, and takes its levels past a model's kinks."""
        chain, period = plan.space, plan.space.layout.period
        cells = max(math.ceil(period / longest), chain.cells[0])
        if len(chain.cells) > 1 or cells > max(_MOST_ALIGNED_CELLS, chain.cells[0]):
            return None
        coarser = sum(cells * each < chain.cells[0] * chain.refinements[-1] for each in _ALIGNED_REFINEMENTS)
        refinements = _ALIGNED_REFINEMENTS[: max(coarser + 1, _FEWEST_GRIDS)]
        return replace(plan, space=replace(chain, cells=(cells,), refinements=refinements)), period / cells


def _extrapolated(
    problem: ChainProblem, plan: ChainPlan, base: Grid, transforms: Complex, lengths: Resolution
) -> Attempt:
    inversion, step = problem.inversion, float(base.steps.max())
    steps = [step / refinement for refinement in plan.refinements]
    cells, values = tuple(sum(plan.cells) * each for each in plan.refinements), inversion.each(transforms)
    # Grids too coarse for the error to be a series in the step are left out, while three remain.
    coarse = sum(each > min(1.2 * lengths.diffusion, 2.0 * lengths.drift) for each in steps)
    few_cells = sum(each < 2 * CELLS_A_PERIOD for each in cells)
    first = min(max(coarse, min(few_cells, len(steps) - 5)), len(steps) - 3)
    is_resolved = coarse <= first
    regularity = _regularity(problem, base, steps[-1], is_resolved)
    limit = extrapolate(regularity, cells, values.reshape(len(cells), -1), first)
    best = transforms.transpose(1, 2, 0) @ limit.weights
    inverted = inversion(best)
    spatial = _safety(problem, cells[first]) * limit.error.reshape(inverted.values.shape) + plan.truncation
    if not is_resolved:
        last_change = np.abs(values[-1] - values[-2])
        spatial += _SAFETY_IF_UNRESOLVED * last_change + np.abs(inverted.values - values[-1])
        if steps[-3] > 2.0 * lengths.drift:
            # Against a strong drift the chain blurs the time of an event, by about 1 / √(steps to get there).
            blur = min(math.sqrt(steps[-1] / problem.transform.nearest), 1)
            spatial += _SAFETY_IF_UNRESOLVED * inversion.time_slope(best) * blur
    lower_order = values.transpose(1, 2, 0) @ limit.lower_order_weights
    method = Method(MarkovChainEngine.name, {"grid_points": list(cells[first:])})
    notices = (FLOOR_REACHED,) if plan.floor_matters else ()
    return Attempt.of(inverted, spatial, lower_order, method, plan, notices)


def _regularity(problem: ChainProblem, base: Grid, finest_step: float, is_resolved: bool) -> Regularity:
    features = problem.process.features | problem.transform.features
    if not (is_resolved and problem.process.is_smooth) or Feature.PYTHON_FUNCTION in features:
        return ROUGH
    if Feature.NARROW_JUMPS in features:
        return FIRST_ORDER if _narrowest_jumps(problem.process) < finest_step else JITTERY
    # A level that moves with an extreme is interpolated.
    return SMOOTH if all(map(base.repeats_with, problem.layout.moving)) else JITTERY


def _narrowest_jumps(process: Process) -> float:
    """The least deviation of jumps that crowd near one size."""
    return min((regime.spike[1] for regime in process.regimes if regime.spike), default=0.0)


def _safety(problem: ChainProblem, fewest_cells: int) -> float:
    killing, process = problem.transform.killing, problem.process
    has_barrier = killing.anchor == "price" and killing.breaks.size > 0
    can_stall = fewest_cells < 2 * CELLS_A_PERIOD or has_barrier or not process.has_diffusion
    return (_SAFETY_IF_STALLING if can_stall else 1.0) * (_SAFETY_WITH_JUMPS if process.has_jumps else 1.0)
