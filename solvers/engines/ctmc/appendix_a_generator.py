"""Builds the chain of the paper's Appendix A for any process."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Indices, Real
from solvers.budget import OverBudget, spend
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.grid import Grid
from solvers.errors import require
from solvers.features import Feature
from solvers.models.chain_rates import central_rates, fitted_rates, rates_between, shared_jump_rates
from solvers.models.process import Dynamics, Process, StateJumps

_MAX_RATES = 4_000_000
_MAX_LEVELS = 150_000
_HAT_SAMPLES = (np.arange(12) + 0.5) / 12


@dataclass(frozen=True)
class Domain:
    """The chain lives strictly between `lower` and `upper`, and longer jumps are cut to `jump_reach`."""

    lower: float
    upper: float
    jump_reach: float


def build_chain(process: Process, grid: Grid, domain: Domain, is_papers: bool = False) -> Chain:
    """Jumps go to the nearest level, and moves to a neighbour supply the rest of the drift and variance.

    The paper's chain takes those from the jumps within half a step, by central differences. Ours also makes
    up for the rounding of larger jumps, and fits the rates exponentially, so that none is negative.
    """
    first = min(grid.at_or_below(max(domain.lower, process.floor)) + 1, 0)
    size = max(grid.at_or_above(domain.upper), 1) - first
    regimes = len(process.regimes)
    reach = max(grid.cells * math.ceil(domain.jump_reach / grid.period), 1) if process.has_jumps else 1
    if process.has_jumps and domain.jump_reach < grid.period:
        reach = min(reach, math.ceil(domain.jump_reach / grid.steps.min()) + 1)
    is_homogeneous = process.levy_regimes is not None
    is_uniform = is_homogeneous and bool(np.ptp(grid.steps) <= grid.snap)
    distinct = 1 if is_uniform else min(grid.cells, size) if is_homogeneous else size
    band = reach * regimes
    if size > _MAX_LEVELS or distinct * regimes * 2 * band > _MAX_RATES:
        raise OverBudget
    spend(2e5 + 200 * size + 30 * distinct * regimes * band)

    padded = grid.levels(np.arange(first - reach, first + size + reach))
    x = padded[reach : reach + distinct]
    # Jump sizes repeat with the period, so they are listed for one period only.
    patterns = min(distinct, grid.cells)
    moves = padded[np.arange(patterns)[:, None] + np.arange(2 * reach + 1)] - x[:patterns, None]
    rates = np.zeros((distinct, regimes, 2 * band + 1))
    for index, dynamics in enumerate(process.regimes):
        rates[:, index, ::regimes] = regime_rates(dynamics, x, moves, is_papers)
        rates[:, index, band - index : band - index + regimes] += process.switching[index]
    return Chain(
        grid=grid,
        first=first,
        padded_levels=padded,
        reach=reach,
        regimes=regimes,
        start_regime=process.start,
        rates=rates.reshape(distinct * regimes, -1),
        process=process,
        is_papers=is_papers,
        is_levy=is_uniform and regimes == 1,
    )


def regime_rates(dynamics: Dynamics, x: Real, moves: Real, is_papers: bool) -> Real:
    """Rates from each x by each of its `moves`. The middle column is the generator's diagonal."""
    middle = moves.shape[1] // 2
    pattern = np.arange(x.size) % len(moves)
    below, above = -moves[:, middle - 1].take(pattern), moves[:, middle + 1].take(pattern)
    if dynamics.kinks and not is_papers:
        drift, variance = _averaged_coefficients(dynamics, x, below, above)
    else:
        drift, variance = dynamics.mean(x), dynamics.total_variance(x)
    rates = np.zeros((x.size, moves.shape[1]))
    if dynamics.jumps is not None:
        rates, jump_drift, jump_variance = _jump_rates(dynamics.jumps, x, moves, pattern, is_papers)
        drift, variance = drift - jump_drift, variance - jump_variance
    down, up = (central_rates if is_papers else fitted_rates)(drift, variance, below, above)
    rates[:, middle - 1] += down
    rates[:, middle + 1] += up
    if is_papers:
        require(
            bool((rates[:, [middle - 1, middle + 1]] >= 0).all()),
            "numerics.grid_points",
            "The paper's chain has negative rates on this grid, since the drift over one step outweighs "
            "the variance. Raise grid_points, or leave it out.",
        )
    rates[:, middle] = rates @ np.full(moves.shape[1], -1.0)
    return rates


def _jump_rates(
    jumps: StateJumps, x: Real, moves: Real, pattern: Indices, is_papers: bool
) -> tuple[Real, Real, Real]:
    """The jump measure of each cell, and the drift and variance that those rates account for."""
    if Feature.NARROW_JUMPS in jumps.features and not is_papers:
        return shared_jump_rates(jumps, x, moves, pattern)
    middle = moves.shape[1] // 2
    edges = (moves[:, 1:] + moves[:, :-1]) / 2
    rates = rates_between(jumps.tail(x, edges, 0))
    # Beyond these two edges the jumps count with their true moments.
    outer = edges[:, [middle - 1, middle] if is_papers else [0, -1]]
    drift, variance = (jumps.tail(x, outer, power).sum(axis=1) for power in (1, 2))
    if not is_papers:
        inner = moves[pattern, 1:-1]
        drift += (rates[:, 1:-1] * inner).sum(axis=1)
        variance += (rates[:, 1:-1] * inner**2).sum(axis=1)
    return rates, drift, variance


def _averaged_coefficients(dynamics: Dynamics, x: Real, below: Real, above: Real) -> tuple[Real, Real]:
    """Averages of 1/variance and drift/variance under each level's hat function.

    A kink between levels then disturbs the result at third order in the step, not second.
    """
    sides = np.stack([-below, above], axis=1)[:, :, None]
    points = x[:, None, None] + sides * _HAT_SAMPLES
    weights = np.abs(sides) * (1 - _HAT_SAMPLES)
    slowness = weights / dynamics.total_variance(points)
    total = slowness.sum(axis=(1, 2))
    return (slowness * dynamics.mean(points)).sum(axis=(1, 2)) / total, weights.sum(axis=(1, 2)) / total
