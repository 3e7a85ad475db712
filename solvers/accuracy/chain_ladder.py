"""Runs the chain on finer and finer grids, until the limit is known."""

import math
from dataclasses import replace

import numpy as np

from solvers.accuracy.attempt import Attempt
from solvers.accuracy.chain_plan import CELLS_A_PERIOD, ChainPlan, ChainProblem, first_plan
from solvers.accuracy.extent import Resolution, carried, guess_domain, resolution
from solvers.accuracy.extrapolation import jittery_limit, rough_limit, smooth_limit
from solvers.accuracy.reading import Reading, excess
from solvers.arrays import Complex, Real
from solvers.budget import OverBudget
from solvers.chains.generator import Domain, build_chain
from solvers.chains.grid import Grid, shared_out
from solvers.models.process import Process
from solvers.results import Method
from solvers.transform import Transform


def by_chain(
    process: Process, transform: Transform, reading: Reading, tolerance: float, plan: ChainPlan | None
) -> Attempt | None:
    """None if even the coarsest grids are beyond the budget."""
    problem = ChainProblem(process, transform, transform.layout(), reading, tolerance)
    solved: list[Complex] = []
    is_fixed = plan is not None
    if plan is None:
        if (opening := first_plan(problem)) is None:
            return None
        plan, solved, lengths = opening
    else:
        domain = carried(plan.domain, plan.layout, problem.layout, process)
        plan = replace(plan, domain=domain, layout=problem.layout)
        lengths = resolution(process, domain, reading.shortest_time)
    edges = problem.edges(plan.domain)
    cells = (
        plan.cells if len(plan.cells) == edges.size - 1 else shared_out(edges, edges[-1] / sum(plan.cells))
    )
    plan = replace(plan, cells=cells)
    base = Grid.of_segments(edges, cells)

    def extrapolated(count: int) -> Attempt:
        used = replace(plan, refinements=plan.refinements[:count])
        return _extrapolated(problem, used, base, np.array(solved), lengths)

    best = None
    for count, refinement in enumerate(plan.refinements, 1):
        if count > len(solved):
            try:
                solved.append(problem.solve(base, refinement, plan.domain))
            except OverBudget:
                break
        if count < (len(plan.refinements) if is_fixed else 4):
            continue
        attempt = extrapolated(count)
        if best is None or attempt.excess(tolerance) < best.excess(tolerance):
            best = attempt
        spatial = excess(attempt.spatial - plan.truncation, attempt.read.values, tolerance)
        rest = excess(
            attempt.read.tail + attempt.read.noise + plan.truncation, attempt.read.values, tolerance
        )
        if attempt.excess(tolerance) <= 1 or spatial < 0.3 * rest:
            break
    return extrapolated(3) if best is None and len(solved) == 3 and not is_fixed else best


def on_papers_chain(process: Process, transform: Transform, reading: Reading, grid_points: int) -> Real:
    """The paper's chain with N_x = `grid_points`, as it stands. May raise `OverBudget`."""
    layout = transform.layout()
    reach = guess_domain(
        process, layout, reading.horizon, transform.killing.least_rate, transform.pay.growth, 1e-9
    )
    grid = Grid.uniform(layout.paper_period or layout.period, grid_points)
    step = grid.period / grid_points
    # Levels round outwards to the grid, and a coarse chain spreads a little faster than the process.
    domain = Domain(
        reach.domain.lower - 3 * step, reach.domain.upper + 3 * step, reach.domain.jump_reach + step
    )
    return reading(transform.on_chain_in_parts(build_chain(process, grid, domain, is_papers=True))).values


def _extrapolated(
    problem: ChainProblem, plan: ChainPlan, base: Grid, transforms: Complex, lengths: Resolution
) -> Attempt:
    process, reading = problem.process, problem.reading
    step = float(base.steps.max())
    steps = [step / refinement for refinement in plan.refinements]
    # Grids too coarse for the error to be a series in the step are left out, while three remain.
    coarse = sum(each > min(1.2 * lengths.diffusion, 2.0 * lengths.drift) for each in steps)
    few_cells = sum(sum(plan.cells) * each < 2 * CELLS_A_PERIOD for each in plan.refinements)
    first = min(max(coarse, min(few_cells, len(steps) - 5)), len(steps) - 3)
    cells, transforms = tuple(sum(plan.cells) * each for each in plan.refinements[first:]), transforms[first:]
    values = reading.each(transforms)
    is_resolved, has_diffusion = coarse <= first, process.has_diffusion
    is_smooth = is_resolved and process.is_smooth and problem.transform.is_smooth
    series_limit = smooth_limit if all(map(base.repeats_with, problem.layout.moving)) else jittery_limit
    limit = (series_limit if is_smooth else rough_limit)(cells, values.reshape(len(cells), -1))
    best = transforms.transpose(1, 2, 0) @ limit.weights
    read = reading(best)
    # On very coarse grids, and without diffusion, errors can stall from one grid to the next.
    caution = 3.0 if cells[0] < 2 * CELLS_A_PERIOD or not has_diffusion else 1
    caution *= 1.5 if process.has_jumps else 1
    spatial = caution * limit.error.reshape(read.values.shape) + plan.truncation
    if not is_resolved:
        spatial += 3 * np.abs(values[-1] - values[-2]) + np.abs(read.values - values[-1])
        if steps[-3] > 2.0 * lengths.drift:
            # Against a strong drift the chain blurs the time of an event, by about 1 / √(steps to get there).
            spatial += 3 * reading.time_slope(best) * min(math.sqrt(steps[-1] / problem.layout.nearest), 1)
    rivals = values.transpose(1, 2, 0) @ limit.rival_weights
    return Attempt(read, spatial, rivals, Method("markov_chain", {"grid_points": list(cells)}), plan)
