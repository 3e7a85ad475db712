"""The exponential of a banded generator, by a Chebyshev series in its resolvent."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from solvers.arrays import Real
from solvers.compiled import kernel
from solvers.numerics.small_products import accumulate


def exponential_times(band: Real, columns: Real, degree: int) -> Real:
    """exp(A) · columns, where band[i, k] = A[i, i + k − half] and A's spectrum is near the negative axis."""
    shift, series = _exponential_series(degree)
    system = -shift * band
    system[:, band.shape[1] // 2] += 1.0
    return _chebyshev_sum(system, series, columns)


@cache
def _exponential_series(degree: int) -> tuple[float, Real]:
    """A shift s, and exp(z) for z ≤ 0 as a Chebyshev series in 2 / (1 − s·z) − 1, which is exact at z = 0.

    With this shift the error falls by 1 + √2 with each term.
    """
    shift, points = math.sqrt(2) / degree, chebyshev.chebpts2(degree + 1)
    values = np.append(0.0, np.exp((1 - 2 / (points[1:] + 1)) / shift))
    return shift, chebyshev.chebfit(points, values, degree)


@kernel
def _chebyshev_sum(system: Real, series: Real, columns: Real) -> Real:
    """Σ series[k] · T_k(2 · system⁻¹ − 1) · columns, for a banded system, which is overwritten."""
    _factor(system)
    earlier, current, solved = np.zeros(columns.shape), columns.copy(), np.empty(columns.shape)
    total = np.zeros(columns.shape)
    for k in range(series.size):
        _substitute(system, current, solved)
        lead = 2.0 if k else 1.0
        for i in range(columns.shape[0]):
            for j in range(columns.shape[1]):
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
