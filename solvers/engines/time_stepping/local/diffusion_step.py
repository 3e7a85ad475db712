"""The density of one step of a diffusion, on a grid of prices that every peak and every drawdown shares.

The grid has spectral elements a few deviations wide, with an edge at each kink. A step reaches only a few of
them, so its density is a band. Columns further apart than the band is wide never meet, and are solved as one.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Real
from solvers.engines.time_stepping.local.coefficients import STEEPEST, LocalCoefficients
from solvers.engines.time_stepping.local.steps import Leg, LocalStep, length_of, shift_of
from solvers.numerics.banded import exponential_times
from solvers.numerics.elements import Space, differentiation, lobatto, to_series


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
    for leg in reversed(step):
        columns = exponential_times(leg.length * _generator(local, grid, leg), columns, 2 * grid.degree + 4)
    targets = nodes[:, None] + np.arange(width) - width // 2
    band = np.take_along_axis(columns, targets % width, axis=1) * ((targets > 0) & (targets < nodes[-1]))
    return StepDensity(band, columns[:, width].copy())


def _generator(local: LocalCoefficients, grid: Space, leg: Leg) -> Real:
    """[i, k] is the rate from node i to node i + k − degree.

    The weak form is divided by the variance, so that no coefficient is differentiated, and Lobatto's rule
    makes its mass diagonal.
    """
    degree = grid.degree
    weights, slopes = 2 * to_series(degree)[0], differentiation(lobatto, degree) / 2  # on [−1, 1]
    drift, variance = local.coefficients(grid.nodes, STEEPEST, leg.extra_growth)
    own = np.arange(degree + 1)
    rows = degree * np.arange(grid.edges.size - 1)[:, None] + own
    by_cell = (weights * (drift / variance)[rows])[..., None] * slopes
    by_cell -= (slopes.T * weights) @ slopes / np.diff(grid.edges)[:, None, None]
    places = rows[..., None] * (2 * degree + 1) + degree + own - own[:, None]
    band = np.bincount(places.ravel(), by_cell.ravel(), grid.size * (2 * degree + 1)).reshape(grid.size, -1)
    band[[0, -1]] = 0.0
    return band * (variance / grid.masses)[:, None]
