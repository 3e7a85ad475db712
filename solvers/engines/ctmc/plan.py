"""Chooses a chain's first grid, and checks its range of prices on that grid."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import SECOND, OverBudget, metered, portion
from solvers.claims.transforms import Transform
from solvers.engines.ctmc.algorithms import solve_on
from solvers.engines.ctmc.appendix_a_generator import Domain, build_chain
from solvers.engines.ctmc.domain import Resolution, guess_domain, narrowed, resolution, widened
from solvers.engines.ctmc.grid import Grid, segment_edges, shared_out
from solvers.engines.ctmc.layout import Layout
from solvers.engines.laplace.inversion import Inversion
from solvers.models.process import Process
from solvers.numerics.refinement import relative_error

_REFINEMENTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
CELLS_A_PERIOD, _MOST_CELLS = 4, 2000
_MOST_WIDENINGS = 6
_WORTH_TRIMMING = 0.01 * SECOND


@dataclass(frozen=True)
class ChainPlan:
    """Grid r has cells[i] · r cells in segment i of each period. `truncation` is the domain's error.

    `layout` is the one that the domain was chosen for.
    """

    domain: Domain
    cells: tuple[int, ...]
    refinements: tuple[int, ...]
    truncation: float
    layout: Layout
    floor_matters: bool = False


@dataclass(frozen=True)
class ChainProblem:
    process: Process
    transform: Transform
    layout: Layout
    inversion: Inversion
    tolerance: float

    def edges(self, domain: Domain) -> Real:
        floor = (self.process.floor,) if domain.lower <= self.process.floor else ()
        inside = [level for level in self.layout.pinned if level >= domain.lower - self.layout.period]
        return segment_edges(self.layout.period, (*inside, *floor))

    def moved(self, values: Complex, others: Complex) -> tuple[float, float]:
        """How far apart the inverses of two transforms are, and that in tolerances."""
        first, second = self.inversion.each(np.array([values, others]))
        change = np.abs(second - first)
        return float(change.max()), relative_error(change, first) / self.tolerance

    def base_grid(self, plan: ChainPlan) -> Grid:
        return Grid.of_segments(self.edges(plan.domain), plan.cells)

    def solve(self, base: Grid, refinement: int, domain: Domain) -> Complex:
        # Ends on the base grid are the same on every grid, so what they cut off is a series in the step too.
        ends = base.levels(np.array([base.at_or_below(domain.lower), base.at_or_above(domain.upper)]))
        grid, domain = base.refined(refinement), Domain(ends[0], ends[1], domain.jump_reach)
        try:
            values = solve_on(build_chain(self.process, grid, domain), self.transform)
        except np.linalg.LinAlgError as singular:
            raise OverBudget from singular
        if not np.isfinite(values).all():
            raise OverBudget
        return values


def first_plan(problem: ChainProblem) -> tuple[ChainPlan, list[Complex], Resolution]:
    """The plan and its first grid's values. That grid is coarsened until later ones fit the budget."""
    process, transform, inversion = problem.process, problem.transform, problem.inversion
    rate, growth = transform.killing.least_rate, transform.pay.growth
    reach = guess_domain(process, problem.layout, inversion.horizon, rate, growth, problem.tolerance / 30)
    lengths = resolution(process, reach.domain, inversion.shortest_time)
    period = problem.layout.period
    step = max(
        min(period / CELLS_A_PERIOD, 0.8 * lengths.diffusion, 1.2 * lengths.drift), period / _MOST_CELLS
    )
    refinements: tuple[int, ...] = _REFINEMENTS
    while True:
        is_coarsest = refinements[0] == 1
        try:
            with portion(0.5 if is_coarsest else 1 / 25), metered() as meter:
                plan, values = _checked_domain(problem, reach.domain, step, refinements)
            if meter.spent > _WORTH_TRIMMING:
                plan, values = _trimmed(problem, plan, values)
            return replace(plan, truncation=plan.truncation + reach.leak), [values], lengths
        except OverBudget:
            if is_coarsest:
                raise
        if step >= period:
            refinements = (1, *_REFINEMENTS)
        step *= 2 if step > period / 40 else 3


def _checked_domain(
    problem: ChainProblem, domain: Domain, step: float, refinements: tuple[int, ...]
) -> tuple[ChainPlan, Complex]:
    """Widens the domain until that no longer moves the first grid's values."""
    process, layout = problem.process, problem.layout
    edges = problem.edges(domain)
    cells = shared_out(edges, step)
    base = Grid.of_segments(edges, cells)
    solve = partial(problem.solve, base, refinements[0])
    # Ends that move by less than a step would leave the chain as it is, and the check blind.
    least = 1.01 * float(base.steps.max())
    values = solve(domain)
    for _ in range(_MOST_WIDENINGS):
        change, wider = 0.0, widened(domain, least, layout, process)
        if wider == domain:
            break
        wider_values = solve(wider)
        change, tolerances = problem.moved(values, wider_values)
        if tolerances < 0.05:
            break
        domain, values = wider, wider_values
    else:
        change += float(np.abs(problem.inversion.each(values)).max())
    plan = ChainPlan(domain, cells, refinements, 2 * change, layout)
    if domain.lower > process.floor:
        return plan, values
    if not np.array_equal(edges, problem.edges(domain)):
        return _checked_domain(problem, domain, step, refinements)
    if layout.floor_refusal is not None and process.reaches_zero:
        if _floor_matters(problem, plan, values):
            raise layout.floor_refusal
        return plan, values
    with suppress(OverBudget):
        plan = replace(plan, floor_matters=_floor_matters(problem, plan, values))
    return plan, values


def _trimmed(problem: ChainProblem, plan: ChainPlan, values: Complex) -> tuple[ChainPlan, Complex]:
    """Draws each end in while that hardly moves the first grid's values, which spares every later grid."""
    edges, base = problem.edges(plan.domain), problem.base_grid(plan)
    best = plan, values
    with suppress(OverBudget), portion(0.15):
        for side in (-1, 1):
            domain = best[0].domain
            while (tried := narrowed(domain, side, problem.layout)) != domain:
                tried_values = problem.solve(base, plan.refinements[0], domain := tried)
                change, tolerances = problem.moved(values, tried_values)
                if tolerances > 0.07:
                    break
                if np.array_equal(edges, problem.edges(domain)):
                    truncation = plan.truncation + 2 * change
                    best = replace(plan, domain=domain, truncation=truncation), tried_values
    return best


def _floor_matters(problem: ChainProblem, plan: ChainPlan, values: Complex) -> bool:
    """Whether a floor twice as deep moves the first grid's values by more than the tolerance."""
    floor, base = 2 * problem.process.floor, problem.base_grid(plan)
    deeper = replace(problem, process=replace(problem.process, floor=floor))
    domain = replace(plan.domain, lower=max(floor, problem.layout.lower))
    return problem.moved(values, deeper.solve(base, plan.refinements[0], domain))[1] > 1
