"""State-dependent models: the backward equation on ever finer chains, with Richardson extrapolation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solvers.arrays import Real
from solvers.budget import spend, work_left
from solvers.engines.european.density_error import density_error
from solvers.engines.european.mesh import Mesh, design_mesh
from solvers.engines.european.option import EPSILON, Option
from solvers.engines.european.stepping import advance_dense, advance_neighbours
from solvers.job import Job, Solution
from solvers.models.chain_rates import central_rates, fitted_rates, shared_jump_rates
from solvers.models.process import Dynamics
from solvers.numerics.interpolation import lagrange_weights
from solvers.numerics.refinement import refine
from solvers.numerics.richardson import even_limit
from solvers.results import Method

MAX_DENSE_NODES = 1400
MAX_NODE_STEPS = 2e7
_FEWEST_LEVELS = 4
_MARGINS = (1.0, 1.6, 2.5, 4.0, 8.0, 20.0)
_STENCIL = 6
# A call whose mesh passes this log price has a payoff too steep for the cells there, so the put is solved.
_HIGHEST_WITH_JUMPS, _HIGHEST_WITHOUT_JUMPS = 8.0, 40.0
#: One mesh gives so rare an event only roughly.
_SAFETY_OF_SHORTFALL = 3.0


@dataclass(frozen=True)
class Plan:
    mesh: Mesh
    levels: int
    error: float
    by_parity: bool = False


def mean_shortfall(job: Job, option: Option) -> float:
    """The mean falls short of the forward by at most the worth of the paths that pass any one price."""
    call = replace(option, sign=1, log_strike=0.0)
    mesh = design_mesh(job.process, call, _MARGINS[1], _highest(job))
    return _SAFETY_OF_SHORTFALL * _solve_level(job, call, mesh, 2)[1]


def chain_value(job: Job, option: Option) -> Solution:
    if not job.process.grows_at(job.market.growth):
        return _on_plan(job, option) or _refine(job, option)
    forward, strike = math.exp(job.market.growth * option.maturity), math.exp(option.log_strike)
    # A price that has stopped at the floor no longer grows, which breaks put–call parity by at most this.
    stopped = math.exp(job.process.floor) * max(forward, 1.0)
    by_parity = job.plan.by_parity if isinstance(job.plan, Plan) else _has_long_tail(job, option)
    solved, offset = (replace(option, sign=-1), forward - strike) if by_parity else (option, 0.0)
    found = _on_plan(job, solved) or _refine(job, solved, offset)
    errors = (
        found.errors + 4 * EPSILON * abs(offset) + stopped * (by_parity and found.plan.mesh.ends_at_floor)
    )
    least = max(option.sign * (forward - strike) - stopped, 0.0)
    most = forward + stopped if option.sign > 0 else strike
    values, lower_order = np.clip([found.values + offset, found.lower_order + offset], least, most)
    widest = np.maximum(values - least, most - values) + 4 * EPSILON * most
    # A value further outside its bounds than its error allows is wrong, by as much as they are apart.
    is_consistent = np.abs(found.values + offset - values) <= errors + 4 * EPSILON * most
    errors = np.where(is_consistent, np.minimum(errors, widest), widest)
    return Solution(values, errors, lower_order, found.method, replace(found.plan, by_parity=by_parity))


def _has_long_tail(job: Job, option: Option) -> bool:
    return option.sign > 0 and bool(design_mesh(job.process, option, 1.0).anchors[-1] > _highest(job))


def _highest(job: Job) -> float:
    return _HIGHEST_WITH_JUMPS if job.process.has_jumps else _HIGHEST_WITHOUT_JUMPS


def _refine(job: Job, option: Option, offset: float = 0.0) -> Solution:
    """Refines until the error is small against the value plus `offset`, or work runs out."""
    tolerance = job.numerics.tolerance
    for margin in _MARGINS:
        mesh = design_mesh(job.process, option, margin)
        second = _solve_level(job, option, mesh, 1)
        if second[1] <= option.allowed_error(min(second[0] + offset, 1.0), tolerance) / 20:
            break

    def extrapolations() -> Iterator[Solution]:
        results = [_solve_level(job, option, mesh, 0), second]
        while len(results) < _FEWEST_LEVELS or _is_affordable(job, mesh, len(results)):
            results.append(_solve_level(job, option, mesh, len(results)))
            if len(results) >= _FEWEST_LEVELS:
                yield _extrapolated(job, option, mesh, results)

    sequence = extrapolations()
    first = next(sequence)
    value = float(first.values[0])
    allowed = option.allowed_error(value + offset, tolerance) / 2
    return refine(chain([first], sequence), allowed / max(value, 1.0)) or first


def _on_plan(job: Job, option: Option) -> Solution | None:
    """The solution on the planned meshes, unless the inputs have moved out of their range."""
    plan = job.plan
    if not isinstance(plan, Plan):
        return None
    mesh = plan.mesh.carried_to(option, job.process.floor)
    if abs(mesh.foci[0] - mesh.velocity * option.maturity) > mesh.widths[0]:
        return None
    results = [_solve_level(job, option, mesh, level) for level in range(plan.levels)]
    solution = _extrapolated(job, option, mesh, results)
    allowed = max(plan.error, option.allowed_error(solution.values[0], job.numerics.tolerance))
    return solution if solution.errors[0] <= 10 * allowed else None


def _is_affordable(job: Job, mesh: Mesh, level: int) -> bool:
    nodes = sum(mesh.cells) << level
    fits = nodes <= MAX_DENSE_NODES if job.process.has_jumps else _node_steps(mesh, level) <= MAX_NODE_STEPS
    return fits and _work(job, mesh, level) <= work_left()


def _node_steps(mesh: Mesh, level: int) -> int:
    return (sum(mesh.cells) << level) * (mesh.steps << level) * (6 if mesh.velocity else 1)


def _work(job: Job, mesh: Mesh, level: int) -> float:
    if job.process.has_jumps:
        return (sum(mesh.cells) << level) ** 2 * (400 + 3 * mesh.steps * (level + 1))
    return 30 * _node_steps(mesh, level)


def _solve_level(job: Job, option: Option, mesh: Mesh, level: int) -> tuple[float, float]:
    """The option's value on one mesh, and a bound on what the mesh's ends may have cost."""
    spend(_work(job, mesh, level))
    dynamics, maturity = job.process.regimes[0], option.maturity
    nodes, steps = mesh.nodes(1 << level), mesh.steps << level
    values = np.column_stack([option.payoff(nodes), _boundary_errors(job, option, mesh, nodes)])
    if dynamics.jumps is not None:
        values = advance_dense(_with_jumps(nodes, dynamics), values, maturity, mesh.steps * (level + 1))
    else:
        # A moving mesh sees the coefficients change, and takes them from the middle of each step.
        stages = steps if mesh.velocity else 1
        speeds, span = mesh.velocities(nodes, maturity), maturity / stages
        for stage in range(stages):
            x = nodes - (stage + 0.5) * span * speeds
            mean, variance = dynamics.mean(x[1:-1]) - speeds[1:-1], dynamics.variance(x[1:-1])
            gaps = np.diff(x)
            down, up = fitted_rates(mean, variance, gaps[:-1], gaps[1:])
            values = advance_neighbours(down, up, values, span, steps // stages)
        nodes = nodes - maturity * speeds
    value, boundary_error = _at_spot(nodes, values, () if mesh.velocity else dynamics.kinks)
    return float(value), abs(float(boundary_error))


def _with_jumps(nodes: Real, dynamics: Dynamics) -> Real:
    """The dense generator. The first and last nodes absorb, and stop the jumps that would pass them."""
    assert dynamics.jumps is not None
    size, x, gaps = nodes.size, nodes[1:-1], np.diff(nodes)
    rows, beyond = np.arange(x.size), np.arange(1, size)
    padded = np.concatenate([nodes[0] - gaps[0] * beyond[::-1], nodes, nodes[-1] + gaps[-1] * beyond])
    moves = sliding_window_view(padded, 2 * size - 1)[1:-1] - x[:, None]
    rates, drift, variance = shared_jump_rates(dynamics.jumps, x, moves, rows)
    # Sharing adds variance, which the neighbours make up for. But a jump longer than 1 lands where the cells
    # are wide and the curvature is another, and making up for that could leave a negative variance here.
    sides = np.array([[-1.0, 1.0]])
    count, first, second = (dynamics.jumps.tail(x, sides, power) for power in range(3))
    shared = (rates * np.maximum(np.abs(moves) - 1, 0.0) ** 2).sum(axis=1)
    variance -= np.maximum(shared - (second - 2 * sides * first + count).sum(axis=1), 0.0)
    # Fitted rates would be of first order only, where the diffusion is slight.
    rest = dynamics.mean(x) - drift, dynamics.total_variance(x) - variance
    rates[:, [size - 2, size]] += np.transpose(central_rates(*rest, gaps[:-1], gaps[1:]))
    rates[:, size - 1] = -rates.sum(axis=1)
    starts = rows[:, None] + 1
    places = size * starts + np.clip(starts + np.arange(1 - size, size), 0, size - 1)
    return np.bincount(places.ravel(), rates.ravel(), size * size).reshape(size, size)


def _boundary_errors(job: Job, option: Option, mesh: Mesh, nodes: Real) -> Real:
    """The most that stopping a path at each end can misvalue it. At the floor, it is meant to stop."""
    errors = np.zeros(nodes.size)
    if option.sign < 0:
        errors[[0, -1]] = math.exp(option.log_strike)
    else:
        overshoot = 1 / (1 - 1 / job.process.strip[1])
        growth = max(job.market.growth - mesh.velocity, 0.0) * option.maturity
        errors[[0, -1]] = overshoot * np.exp(np.minimum(np.maximum(nodes[[0, -1]], 0.0) + growth, 600.0))
    errors[0] *= not mesh.ends_at_floor
    return errors


def _at_spot(nodes: Real, values: Real, kinks: tuple[float, ...]) -> Real:
    """Lagrange interpolation to x = 0, from between the nearest kinks if there are enough nodes there."""
    first = np.searchsorted(nodes, max((kink for kink in kinks if kink <= 0), default=-math.inf) - 1e-12)
    stop = np.searchsorted(nodes, min((kink for kink in kinks if kink > 0), default=math.inf) + 1e-12)
    if stop - first < _STENCIL:
        first, stop = np.intp(0), np.intp(nodes.size)
    start = min(max(np.searchsorted(nodes, 0.0) - _STENCIL // 2, first), stop - _STENCIL)
    stencil = slice(start, start + _STENCIL)
    return lagrange_weights(nodes[None, stencil], np.zeros(1))[0] @ values[stencil]


def _extrapolated(job: Job, option: Option, mesh: Mesh, results: list[tuple[float, float]]) -> Solution:
    """The limit of the levels' results, with the errors that no change between them shows."""
    raw = np.array([value for value, _ in results])
    cells = tuple(sum(mesh.cells) << level for level in range(raw.size))
    limit = even_limit(cells, raw)
    error = float(limit.error) + 2 * results[-1][1] + 64 * EPSILON * cells[-1] * abs(raw[-1])
    if job.process.has_jumps:
        finest = mesh.nodes(1 << len(results) - 1)
        # Jumps shorter than a cell blur the series, so its changes are trusted less.
        error = 2 * error + density_error(job.process.regimes[0], option, finest, mesh.steps * len(results))
    limits = np.array([limit.weights, limit.lower_order_weights]) @ raw
    if limits[0] < -error:  # no option is worth less than 0, so the series has failed
        error = float(np.abs(raw).max() - limits[0])
    value, lower_order = np.maximum(limits[:, None], 0.0)
    method = Method("markov_chain", {"grids": [count + 1 for count in cells]})
    return Solution(value, np.array([error]), lower_order, method, Plan(mesh, raw.size, error))
