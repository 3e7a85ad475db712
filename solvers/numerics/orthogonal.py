"""Polynomials that are orthonormal under a discrete measure, by Stieltjes's procedure."""

import numpy as np

from solvers.arrays import Real
from solvers.compiled import kernel


@kernel
def orthonormal_polynomials(points: Real, weights: Real, count: int) -> Real:
    """The first `count`, their slopes and their curvatures, as (3, count, points). The weights sum to 1."""
    table = np.zeros((3, count, points.size))
    table[0, 0] = 1.0
    for degree in range(1, count):
        for order in range(3):
            for i in range(points.size):
                lower = table[order - 1, degree - 1, i]
                table[order, degree, i] = points[i] * table[order, degree - 1, i] + order * lower
        # Against all the earlier ones, and the last two twice, or rounding would grow.
        for step in range(degree + 2):
            earlier = degree - 1 - step % degree
            overlap = _inner(table[0, earlier], table[0, degree], weights)
            for order in range(3):
                for i in range(points.size):
                    table[order, degree, i] -= overlap * table[order, earlier, i]
        scale = 1 / np.sqrt(_inner(table[0, degree], table[0, degree], weights))
        for order in range(3):
            for i in range(points.size):
                table[order, degree, i] *= scale
    return table


@kernel
def _inner(first: Real, second: Real, weights: Real) -> float:
    total = 0.0
    for i in range(weights.size):
        total += first[i] * second[i] * weights[i]
    return total
