"""Polynomials that are orthonormal under a discrete measure, by Stieltjes's procedure."""

import numpy as np

from solvers.arrays import Real


def orthonormal_polynomials(points: Real, weights: Real, count: int) -> Real:
    """The first `count`, their slopes and their curvatures, as (3, count, points). The weights sum to 1."""
    table = np.zeros((3, count, points.size))
    table[0, 0] = 1.0
    for degree in range(1, count):
        value, slope, curvature = table[:, degree - 1]
        raised = np.array([points * value, points * slope + value, points * curvature + 2 * slope])
        # Against all the earlier ones and not just two, or rounding would grow.
        for _ in range(2):
            raised -= (table[0, :degree] @ (weights * raised[0])) @ table[:, :degree]
        table[:, degree] = raised / np.sqrt(weights @ raised[0] ** 2)
    return table
