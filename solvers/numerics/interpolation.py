"""Polynomial interpolation."""

import numpy as np

from solvers.arrays import Real


def lagrange_weights(points: Real, at: Real) -> Real:
    """Interpolation weights, for stencils `points` (rows, size) and one target `at` a row."""
    diagonal = np.arange(points.shape[1])
    gaps = points[:, :, None] - points[:, None, :]
    gaps[:, diagonal, diagonal] = 1
    factors = (at[:, None] - points)[:, None, :] / gaps
    factors[:, diagonal, diagonal] = 1
    return factors.prod(axis=2)
