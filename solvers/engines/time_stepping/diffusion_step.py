"""The density of one step of a diffusion, on a grid of prices that every peak and every drawdown shares.

The grid has spectral elements a few deviations wide, with an edge at each kink. A step reaches only a few of
them, so its density is a band. Columns further apart than the band is wide never meet, and are solved as one.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from solvers.arrays import Real
from solvers.compiled import kernel
from solvers.engines.time_stepping.local_coefficients import STEEPEST, LocalCoefficients
from solvers.engines.time_stepping.local_steps import Leg, LocalStep, length_of, shift_of
from solvers.numerics.elements import Space, lagrange_basis, to_series
from solvers.numerics.small_products import accumulate


class StepDensity(NamedTuple):
    """`band[i, k]` is the density at node i + k − half, from node i, where the band is 2·half + 1 wide.

    Both ends of the grid absorb. `absorbed` is the probability of stopping at the lower, from each node.
    """

    band: Real
    absorbed: Real


def band_width(local: LocalCoefficients, grid: Space, step: LocalStep, rarity: float) -> int:
    """An odd number of nodes that holds a step from the middle one, but for about exp(−rarity)."""
    cells, crossed = np.arange(grid.edges.size), 0
    for side in (-1, 1):
        ends = local.travel(grid.edges + side * shift_of(step, side), length_of(step), side, rarity)
        crossed = max(crossed, np.abs(np.interp(ends, grid.edges, cells) - cells).max())
    return 2 * math.ceil((crossed + 0.5) * grid.degree) + 1


def step_density(local: LocalCoefficients, grid: Space, step: LocalStep, width: int) -> StepDensity:
    nodes = np.arange(grid.size)
    columns = np.full((grid.size, width + 1), 1e-100)  # subnormal numbers are a hundred times slower
    columns[nodes[1:-1], nodes[1:-1] % width] = 1 / grid.masses[1:-1]
    columns[0, width] = 1.0
    shift, series = _exponential_series(2 * grid.degree + 4)
    for leg in reversed(step):
        system = -shift * leg.length * _generator(local, grid, leg)
        system[:, grid.degree] += 1.0
        columns = _chebyshev_sum(system, series, columns)
    targets = nodes[:, None] + np.arange(width) - width // 2
    band = np.take_along_axis(columns, targets % width, axis=1) * ((targets > 0) & (targets < nodes[-1]))
    return StepDensity(band, columns[:, width].copy())


@cache
def _exponential_series(degree: int) -> tuple[float, Real]:
    """A shift s, and exp(z) for z ≤ 0 as a Chebyshev series in 2 / (1 − s·z) − 1, which is exact at z = 0.

    With this shift the error falls by 1 + √2 with each term.
    """
    shift, points = math.sqrt(2) / degree, chebyshev.chebpts2(degree + 1)
    values = np.append(0.0, np.exp((1 - 2 / (points[1:] + 1)) / shift))
    return shift, chebyshev.chebfit(points, values, degree)


@cache
def _lobatto_rule(pattern: tuple[float, ...]) -> tuple[Real, Real]:
    """The weights of Lobatto's points on [−1, 1], and each basis function's slope at each."""
    points = np.array(pattern)
    return 2 * to_series(points.size - 1)[0], lagrange_basis(points[[0, -1]], points, points)[1]


def _generator(local: LocalCoefficients, grid: Space, leg: Leg) -> Real:
    """[i, k] is the rate from node i to node i + k − degree.

    The weak form is divided by the variance, so that no coefficient is differentiated, and Lobatto's rule
    makes its mass diagonal.
    """
    degree, (weights, slopes) = grid.degree, _lobatto_rule(tuple(grid.pattern))
    drift, variance = local.coefficients(grid.nodes, STEEPEST, leg.extra_growth)
    own = np.arange(degree + 1)
    rows = degree * np.arange(grid.edges.size - 1)[:, None] + own
    by_cell = (weights * (drift / variance)[rows])[..., None] * slopes
    by_cell -= (slopes.T * weights) @ slopes / np.diff(grid.edges)[:, None, None]
    places = rows[..., None] * (2 * degree + 1) + degree + own - own[:, None]
    band = np.bincount(places.ravel(), by_cell.ravel(), grid.size * (2 * degree + 1)).reshape(grid.size, -1)
    band[[0, -1]] = 0.0
    return band * (variance / grid.masses)[:, None]


@kernel
def _chebyshev_sum(system: Real, series: Real, columns: Real) -> Real:
    """Σ series[k] · T_k(2 · system⁻¹ − 1) · columns, for a banded system, which is overwritten."""
    _factor(system)
    earlier, current, solved = np.zeros(columns.shape), columns.copy(), np.empty(columns.shape)
    total = np.zeros(columns.shape)
    for k in range(series.size):
        _substitute(system, current, solved)
        lead = 2.0 if k else 1.0
        for i in range(total.shape[0]):
            for j in range(total.shape[1]):
                total[i, j] += series[k] * current[i, j]
                earlier[i, j] = lead * (2 * solved[i, j] - current[i, j]) - earlier[i, j]
        earlier, current = current, earlier
    return total


@kernel
def _factor(band: Real) -> None:
    """LU factors in place. The system is close to positive definite, so it needs no pivoting."""
    size, half = band.shape[0], band.shape[1] // 2
    for pivot in range(size):
        for below in range(1, min(half + 1, size - pivot)):
            band[pivot + below, half - below] /= band[pivot, half]
            row = band[pivot + below, half - below :]
            accumulate(-row[0], band[pivot, half + 1 :], row[1:])


@kernel
def _substitute(factors: Real, data: Real, solved: Real) -> None:
    """An element's inner nodes meet only that element's, so half of the band is zeros to skip."""
    size, half = factors.shape[0], factors.shape[1] // 2
    for i in range(size):
        for j in range(solved.shape[1]):
            solved[i, j] = data[i, j]
        for other in range(max(i - half, 0), i):
            if factors[i, half + other - i] != 0:
                accumulate(-factors[i, half + other - i], solved[other], solved[i])
    for i in range(size - 1, -1, -1):
        for other in range(i + 1, min(i + half + 1, size)):
            if factors[i, half + other - i] != 0:
                accumulate(-factors[i, half + other - i], solved[other], solved[i])
        scale = 1 / factors[i, half]
        for j in range(solved.shape[1]):
            solved[i, j] *= scale
