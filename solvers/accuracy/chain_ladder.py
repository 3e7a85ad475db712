"""Runs the chain on finer and finer grids, on a domain that has been checked, until the limit is known."""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.accuracy.attempt import Attempt
from solvers.accuracy.extent import Resolution, carried, guess_domain, resolution, widened
from solvers.accuracy.extrapolation import rough_limit, smooth_limit
from solvers.accuracy.reading import Reading, excess
from solvers.arrays import Complex, Real
from solvers.budget import OverBudget, portion
from solvers.chains.generator import Domain, build_chain
from solvers.chains.grid import Grid, segment_edges
from solvers.models.process import Process
from solvers.results import Method
from solvers.transform import Layout, Transform

_REFINEMENTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_CELLS_A_PERIOD, _MOST_CELLS = 4, 2000
_MOST_WIDENINGS = 6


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


@dataclass(frozen=True)
class _Problem:
    process: Process
    transform: Transform
    layout: Layout
    reading: Reading
    tolerance: float

    def edges(self, domain: Domain) -> Real:
        floor = (self.process.floor,) if domain.lower <= self.process.floor else ()
        inside = [level for level in self.layout.pinned if level >= domain.lower - self.layout.period]
        return segment_edges(self.layout.period, (*inside, *floor))

    def solve(self, grid: Grid, domain: Domain) -> Complex:
        try:
            values = self.transform.on_chain(build_chain(self.process, grid, domain))
        except np.linalg.LinAlgError as singular:
            raise OverBudget from singular
        if not np.isfinite(values).all():
            raise OverBudget
        return values


def by_chain(
    process: Process, transform: Transform, reading: Reading, tolerance: float, plan: ChainPlan | None
) -> Attempt | None:
    """None if even the coarsest grids are beyond the budget."""
    problem = _Problem(process, transform, transform.layout(), reading, tolerance)
    solved: list[Complex] = []
    is_fixed = plan is not None
    if plan is None:
        if (opening := _opening(problem)) is None:
            return None
        plan, solved, lengths = opening
    else:
        domain = carried(plan.domain, plan.layout, problem.layout, process)
        plan = replace(plan, domain=domain, layout=problem.layout)
        lengths = resolution(process, domain, reading.shortest_time)
    edges = problem.edges(plan.domain)
    cells = (
        plan.cells if len(plan.cells) == edges.size - 1 else _shared_out(edges, edges[-1] / sum(plan.cells))
    )
    plan = replace(plan, cells=cells)
    step = float((np.diff(edges) / cells).max())

    def extrapolated(count: int) -> Attempt:
        used = replace(plan, refinements=plan.refinements[:count])
        return _extrapolated(problem, used, step, np.array(solved), lengths)

    best = None
    for count, refinement in enumerate(plan.refinements, 1):
        if count > len(solved):
            grid = Grid.of_segments(edges, [each * refinement for each in cells])
            try:
                solved.append(problem.solve(grid, plan.domain))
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
    return reading(transform.on_chain(build_chain(process, grid, domain, is_papers=True))).values


def _opening(problem: _Problem) -> tuple[ChainPlan, list[Complex], Resolution] | None:
    """The plan and its first grid's values. That grid is coarsened until later ones fit the budget."""
    process, transform, reading = problem.process, problem.transform, problem.reading
    rate, growth = transform.killing.least_rate, transform.pay.growth
    reach = guess_domain(process, problem.layout, reading.horizon, rate, growth, problem.tolerance / 30)
    lengths = resolution(process, reach.domain, reading.shortest_time)
    period = problem.layout.period
    step = max(
        min(period / _CELLS_A_PERIOD, 0.8 * lengths.diffusion, 1.2 * lengths.drift), period / _MOST_CELLS
    )
    refinements: tuple[int, ...] = _REFINEMENTS
    while True:
        is_coarsest = refinements[0] == 1
        try:
            with portion(0.5 if is_coarsest else 1 / 25):
                plan, values = _checked_domain(problem, reach.domain, step, refinements)
            return replace(plan, truncation=plan.truncation + reach.leak), [values], lengths
        except OverBudget:
            if is_coarsest:
                return None
        if step >= period:
            refinements = (1, *_REFINEMENTS)
        step *= 2 if step > period / 40 else 3


def _checked_domain(
    problem: _Problem, domain: Domain, step: float, refinements: tuple[int, ...]
) -> tuple[ChainPlan, Complex]:
    """Widens the domain until that no longer moves the first grid's values."""
    process, layout = problem.process, problem.layout
    edges = problem.edges(domain)
    cells = _shared_out(edges, step)
    grid = Grid.of_segments(edges, [count * refinements[0] for count in cells])
    # Ends that move by less than a step would leave the chain as it is, and the check blind.
    least = 1.5 * float(grid.steps.max())
    values, change = problem.solve(grid, domain), np.zeros(1)
    for _ in range(_MOST_WIDENINGS):
        wider = widened(domain, least, layout, process)
        if wider == domain:
            change = np.zeros(1)
            break
        wider_values = problem.solve(grid, wider)
        change = np.abs(problem.reading.each(wider_values - values))
        if excess(change, problem.reading.each(values), problem.tolerance) < 0.05:
            break
        domain, values = wider, wider_values
    else:
        change = change + np.abs(problem.reading.each(values))
    if domain.lower <= process.floor:
        _require_floor_is_harmless(problem, grid, domain, values)
        if not np.array_equal(edges, problem.edges(domain)):
            return _checked_domain(problem, domain, step, refinements)
    return ChainPlan(domain, cells, refinements, 2 * float(change.max()), layout), values


def _require_floor_is_harmless(problem: _Problem, grid: Grid, domain: Domain, values: Complex) -> None:
    refusal, process = problem.layout.floor_refusal, problem.process
    if refusal is not None and process.reaches_zero:
        deeper = replace(problem, process=replace(process, floor=2 * process.floor))
        change = problem.reading(deeper.solve(grid, replace(domain, lower=2 * process.floor)) - values).values
        if excess(np.abs(change), problem.reading.each(values), problem.tolerance) > 1:
            raise refusal


def _shared_out(edges: Real, step: float) -> tuple[int, ...]:
    return tuple(max(round(length / step), 1) for length in np.diff(edges).tolist())


def _extrapolated(
    problem: _Problem, plan: ChainPlan, step: float, transforms: Complex, lengths: Resolution
) -> Attempt:
    """`step` is the longest before refinement."""
    process, reading = problem.process, problem.reading
    steps = [step / refinement for refinement in plan.refinements]
    # Grids too coarse for the error to be a series in the step are left out, while three remain.
    coarse = sum(each > min(1.2 * lengths.diffusion, 2.0 * lengths.drift) for each in steps)
    first = min(coarse, len(steps) - 3)
    cells, transforms = tuple(sum(plan.cells) * each for each in plan.refinements[first:]), transforms[first:]
    values = reading.each(transforms)
    is_resolved, has_diffusion = coarse <= first, process.has_diffusion
    is_smooth = is_resolved and process.is_smooth and problem.transform.is_smooth
    limit = (smooth_limit if is_smooth else rough_limit)(cells, values.reshape(len(cells), -1))
    best = transforms.transpose(1, 2, 0) @ limit.weights
    read = reading(best)
    # On very coarse grids, and without diffusion, errors can stall from one grid to the next.
    caution = problem.layout.caution * (3 if cells[0] < 2 * _CELLS_A_PERIOD or not has_diffusion else 1)
    spatial = caution * limit.error.reshape(read.values.shape) + plan.truncation
    if not is_resolved:
        spatial += 3 * np.abs(values[-1] - values[-2]) + np.abs(read.values - values[-1])
        if steps[-3] > 2.0 * lengths.drift:
            # Against a strong drift the chain blurs the time of an event, by about 1 / √(steps to get there).
            spatial += 3 * reading.time_slope(best) * min(math.sqrt(steps[-1] / problem.layout.nearest), 1)
    rivals = values.transpose(1, 2, 0) @ limit.rival_weights
    return Attempt(read, spatial, rivals, Method("markov_chain", {"grid_points": list(cells)}), plan)
