"""Each peak's matrix, from a step's density on the shared grid, and the march through all the peaks.

A peak's states are the peak itself, and the moments of the price's law on each cell of its window. A step's
outcomes are its two rewards, those moments, and the weights of new peaks.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Real
from solvers.compiled import inlined, kernel
from solvers.engines.time_stepping.local.diffusion_step import StepDensity
from solvers.numerics.elements import barycentric_basis, barycentric_weights
from solvers.numerics.small_products import accumulate, multiply

#: The mean payment, and the probability of a claim.
REWARDS = 2


class Grid(NamedTuple):
    """Cells with nodes at Lobatto's `points`, whose rule has these `weights`.

    A law is rebuilt from its moments as a polynomial times `speed`, which takes the law's kinks.
    """

    edges: Real
    nodes: Real
    speed: Real
    points: Real
    weights: Real
    barycentric: Real


class Windows(NamedTuple):
    """`edges[peak]` run from the trigger, or from the bottom of the grid, up to that peak.

    A cell's polynomials are Lagrange's on `pattern`. The peaks are at `peak_pattern` between `peak_edges`.
    """

    edges: Real
    pattern: Real
    peak_edges: Real
    peak_pattern: Real
    drawdown: float
    pays_loss: bool


@kernel
def step_matrices(
    grid: Grid, density: StepDensity, windows: Windows, origins: Real, spanned: int, matrices: Real
) -> None:
    """Fills [peak, source, outcome], for the first so many peaks. The sources are the peak's origin and, if
    there is room for them, the cells' moments. New peaks lie in `spanned` cells, from the old one's upwards.
    """
    terms, half, size = windows.pattern.size, density.band.shape[1] // 2, grid.points.size
    for peak in range(len(matrices)):
        edges, origin = windows.edges[peak], origins[peak]
        first = max(_first_node(grid, min(edges[0], origin)) - half, 0)
        end = min(_first_node(grid, max(edges[-1], origin)) + size + half, grid.nodes.size)
        tests, grams = np.zeros((end - first, matrices.shape[2])), np.zeros((edges.size - 1, terms, terms))
        at_bottom = _fill_tests(grid, windows, peak, spanned, first, tests, grams)
        node, shares = _first_node(grid, origin), np.empty((1, size))
        barycentric_basis(grid.nodes[node : node + size], grid.barycentric, origin, shares[0])
        _step(density, node, shares, first, tests, at_bottom, matrices[peak, :1])
        for cell in range((matrices.shape[1] - 1) // terms):
            node = _first_node(grid, edges[cell])
            rows = matrices[peak, 1 + cell * terms : 1 + (cell + 1) * terms]
            shares = np.empty((terms, _first_node(grid, edges[cell + 1]) + size - node))
            for k in range(terms):
                for q in range(shares.shape[1]):
                    shares[k, q] = tests[node + q - first, REWARDS + cell * terms + k] * grid.speed[node + q]
            _step(density, node, shares, first, tests, at_bottom, rows)
            _solve_positive(grams[cell], rows)


@kernel
def _step(
    density: StepDensity, node: int, shares: Real, first: int, tests: Real, at_bottom: Real, rows: Real
) -> None:
    """Fills `rows` with the outcomes of a step from each row of `shares`, on the nodes from `node` on."""
    width = density.band.shape[1]
    low, high = max(node - width // 2, first), min(node + shares.shape[1] + width // 2, first + len(tests))
    landed, absorbed = np.zeros((len(shares), high - low)), np.zeros(len(shares))
    for q in range(shares.shape[1]):
        offset = node + q - width // 2 - low
        skipped = max(-offset, 0)
        band = density.band[node + q, skipped : min(width, high - low - offset)]
        for row in range(len(shares)):
            accumulate(shares[row, q], band, landed[row, offset + skipped :])
            absorbed[row] += shares[row, q] * density.absorbed[node + q]
    np.dot(landed, tests[low - first : high - first], rows)
    for row in range(len(rows)):
        accumulate(absorbed[row], at_bottom, rows[row])


@kernel
def _fill_tests(
    grid: Grid, windows: Windows, peak: int, spanned: int, first: int, tests: Real, grams: Real
) -> Real:
    """Fills in what each outcome takes from a density at the nodes from `first` on, and each cell's Gram
    matrix. Returns the rewards for an atom at the bottom of the grid.
    """
    edges, terms, degree = windows.edges[peak], windows.pattern.size, windows.peak_pattern.size - 1
    for cell in range(edges.size - 1):
        low, high, column = edges[cell], edges[cell + 1], REWARDS + cell * terms
        _integrate(grid, low, low, high, windows.pattern, first, tests, column, grams[cell])
    above, constant, no_gram = windows.peak_edges[peak // degree :], windows.pattern[:1], grams[0, :0]
    for cell in range(min(spanned + 1, above.size)):
        low, column = above[cell], REWARDS + len(grams) * terms + cell * degree
        if cell == above.size - 1:  # the highest peak stands for all beyond it
            _integrate(grid, low, low, grid.edges[-1], constant, first, tests, column, no_gram)
        elif cell < spanned:
            start, high = max(low, edges[-1]), above[cell + 1]
            _integrate(grid, start, low, high, windows.peak_pattern, first, tests, column, no_gram)
    bottom, trigger, at_bottom = grid.edges[0], edges[-1] - windows.drawdown, np.zeros(REWARDS)
    if trigger >= bottom:
        _integrate(grid, bottom, bottom, trigger, constant, first, tests, len(at_bottom) - 1, no_gram)
        at_bottom[0], at_bottom[1] = -math.expm1(bottom - edges[-1]) if windows.pays_loss else 1.0, 1.0
    for q in range(len(tests)):
        loss = -math.expm1(grid.nodes[first + q] - edges[-1]) if windows.pays_loss else 1.0
        tests[q, 0] = tests[q, 1] * loss
    return at_bottom


@kernel
def _integrate(
    grid: Grid,
    start: float,
    low: float,
    high: float,
    pattern: Real,
    first: int,
    tests: Real,
    column: int,
    gram: Real,
) -> None:
    """Adds to `tests`, from `column` on, the integrals from `start` to `high` of each node's basis function
    times each of those of the cell from `low` to `high`.
    """
    size, terms, end = grid.points.size, pattern.size, first + len(tests)
    own, other, barycentric = np.empty(size), np.empty(terms), barycentric_weights(pattern)
    for node in range(_first_node(grid, max(start, grid.nodes[first])), end - 1, size - 1):
        nodes = grid.nodes[node : node + size]
        left, right = max(start, nodes[0]), min(high, nodes[-1])
        if left >= right:
            break
        for q in range(size):
            x, weight = left + (right - left) * (grid.points[q] + 1) / 2, grid.weights[q] * (right - left) / 2
            barycentric_basis(pattern, barycentric, 2 * (x - low) / (high - low) - 1, other)
            # On a whole cell, the rule's points are the nodes.
            lowest, highest, own[q], speed = q, q + 1, 1.0, 0.0
            if left > nodes[0] or right < nodes[-1]:
                lowest, highest = 0, size
                barycentric_basis(nodes, grid.barycentric, x, own)
            for k in range(max(lowest, first - node), min(highest, end - node)):
                speed += weight * own[k] * grid.speed[node + k]
                accumulate(weight * own[k], other, tests[node + k - first, column:])
            for i in range(len(gram)):
                accumulate(speed * other[i], other, gram[i])


@inlined
def _first_node(grid: Grid, x: float) -> int:
    """Of the cell that holds x."""
    low, high = 0, grid.edges.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if grid.edges[middle] <= x else (low, middle)
    return int(low * (grid.barycentric.size - 1))


@inlined
def _solve_positive(matrix: Real, data: Real) -> None:
    """Gauss–Jordan elimination in place, for a positive definite matrix."""
    for pivot in range(len(matrix)):
        for row in range(len(matrix)):
            factor = ((row == pivot) - matrix[row, pivot]) / matrix[pivot, pivot]
            accumulate(factor, matrix[pivot], matrix[row])
            accumulate(factor, data[pivot], data[row])


@kernel
def march_peaks(matrices: Real, order: Indices, degree: int, weights: Real, results: Real) -> None:
    """Steps `weights[peak, state]` by matrices[kind] for each kind in `order`, and adds up the rewards.

    A peak only rises, so each cell of peaks goes through all the dates while its matrices are in the cache.
    """
    _, peaks, states, outcomes = matrices.shape
    arrivals, landed = np.zeros((order.size + 1, peaks + outcomes)), np.empty(outcomes)
    for peak in range(peaks):
        arrivals[0, peak] = weights[peak, 0]
    for lowest in range(0, peaks, degree):
        for date in range(order.size):
            for peak in range(lowest, min(lowest + degree, peaks)):
                weights[peak, 0] = arrivals[date, peak]
                multiply(weights[peak], matrices[order[date], peak], landed)
                accumulate(1.0, landed[:REWARDS], results[date])
                for state in range(1, states):
                    weights[peak, state] = landed[REWARDS + state - 1]
                accumulate(1.0, landed[REWARDS + states - 1 :], arrivals[date + 1, lowest:])
    for peak in range(peaks):
        weights[peak, 0] = arrivals[-1, peak]
