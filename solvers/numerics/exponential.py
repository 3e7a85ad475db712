"""Matrix exponentials: by Padé's approximant, by one repeated pole, and by Taylor's series."""

import math
from functools import cache

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.compiled import kernel
from solvers.numerics.lanes import LANES, PACK, add_scaled, eliminate, get, packed, put, subtract_product

# The (3, 4) Padé approximant of exp(z), which vanishes at infinity, as 1 + Σ weights · z / (z − poles).
_NUMERATOR = np.polynomial.Polynomial([1, 3 / 7, 1 / 14, 1 / 210])
_DENOMINATOR = np.polynomial.Polynomial([1, -4 / 7, 1 / 7, -2 / 105, 1 / 840])
_POLES: Complex = _DENOMINATOR.roots().astype(complex)
_WEIGHTS: Complex = np.asarray(_NUMERATOR(_POLES) / _DENOMINATOR.deriv()(_POLES) / _POLES, complex)
_TAYLOR = np.array([1 / math.factorial(k) for k in range(1, 13)]).reshape(3, 4)


@kernel
def exponential_times(matrices: Complex, vectors: Complex, squarings: int) -> Complex:
    """exp(A) · v for each A in (count, size, size) and v in (count, size, 1), by scaling and squaring.

    Modes that decay may be of any speed. The others need |eigenvalue| well under 2^squarings. The caller
    fixes that number, so that the result is smooth in A. A lone matrix or vector serves all of the others.

    It squares D = I − exp(A) as D ← 2·D − D², since each squaring of exp(A) itself would double its rounding.
    """
    size, count = matrices.shape[1], max(len(matrices), len(vectors))
    results = np.zeros((count, size, 1), np.complex128)
    system, weight = np.empty((size, 2 * size, PACK)), np.empty(PACK)
    deficit, following = np.empty((size, size, PACK)), np.empty((size, size, PACK))
    starts, stops, shrink = np.empty(size, np.int64), np.empty(size, np.int64), 0.5**squarings
    for start in range(0, count, LANES):
        matrix = packed(matrices.reshape(len(matrices), size * size), np.arange(start, start + LANES))
        deficit[:] = 0
        for pole in range(_POLES.size):
            system[:] = 0
            for i in range(size):
                for lane in range(LANES):
                    put(system[i, i], lane, -_POLES[pole])
                for j in range(size):
                    add_scaled(system[i, j], shrink, matrix[i * size + j])
                    add_scaled(system[i, size + j], shrink, matrix[i * size + j])
            eliminate(system, 0, size, starts, stops, True)
            for lane in range(LANES):
                put(weight, lane, _WEIGHTS[pole])
            for i, j in np.ndindex(size, size):
                subtract_product(deficit[i, j], weight, system[i, size + j])
        for _ in range(squarings):
            following[:] = 0
            for i, k in np.ndindex(size, size):
                add_scaled(following[i, k], 2.0, deficit[i, k])
                for j in range(size):
                    subtract_product(following[i, j], deficit[i, k], deficit[k, j])
            deficit, following = following, deficit
        for lane, i, j in np.ndindex(min(LANES, count - start), size, size):
            vector = vectors[min(start + lane, len(vectors) - 1)]
            results[start + lane, i, 0] += ((i == j) - get(deficit[i, j], lane)) * vector[j, 0]
    return results


def exponentials(matrices: Complex) -> Complex:
    """exp(A) to rounding, for each A in (count, size, size). Each is scaled and squared as its norm needs.

    Taylor's series of degree 12 is summed in powers of A⁴, and squared as E = exp(A) − I ← 2·E + E².
    """
    squarings = np.maximum(np.frexp(2 * np.abs(matrices).sum(axis=2).max(axis=1))[1], 0)
    powers = np.empty((4, *matrices.shape), complex)
    powers[0] = matrices * 0.5 ** squarings[:, None, None]
    for k in range(1, 4):
        np.matmul(powers[k - 1], powers[0], out=powers[k])
    low, middle, high = np.tensordot(_TAYLOR, powers.view(float), 1).view(complex)
    excess = low + powers[3] @ (middle + powers[3] @ high)
    for done in range(squarings.max()):
        unfinished = excess[rest := squarings > done]
        excess[rest] = unfinished @ unfinished + 2 * unfinished
    return np.asarray(excess + np.eye(matrices.shape[1]))


@cache
def one_pole_weights(gamma: float, stages: int) -> Real:
    """The w in exp(z) ≈ Σ w[j] / (1 − gamma · z)^(j + 1), which takes only one factoring of a large matrix.

    Its order is stages − 1 or more, and stiff modes die at once.
    """
    return np.linalg.solve(
        [[math.comb(stage + order, order) for stage in range(stages)] for order in range(stages)],
        [1 / (math.factorial(order) * gamma**order) for order in range(stages)],
    )


@kernel
def exponential_rows(switching: Real, diagonals: Complex, times: Real, wanted: Indices) -> Complex:
    """The wanted rows of exp(T · (switching + diag(d))), for each T in `times` and d in `diagonals`.

    Scaling and squaring on E = exp(A) − I, as E ← 2·E + E², so that a slow regime beside one that is 1e20
    times faster is not rounded away.
    """
    size = switching.shape[0]
    rows = np.empty((times.size, diagonals.shape[0], wanted.size, size), np.complex128)
    scaled = np.empty((size, size), np.complex128)
    excess, product = np.empty_like(scaled), np.empty_like(scaled)
    fastest_switch = 0.0
    for i in range(size):
        fastest_switch = max(fastest_switch, -switching[i, i])
    for time in range(times.size):
        for node in range(diagonals.shape[0]):
            norm = 2 * fastest_switch
            for i in range(size):
                norm += abs(diagonals[node, i].real) + abs(diagonals[node, i].imag)
            squarings = max(math.frexp(16 * norm * times[time])[1], 0)
            step = math.ldexp(times[time], -squarings)
            for i in range(size):
                for j in range(size):
                    scaled[i, j] = step * (switching[i, j] + (diagonals[node, i] if i == j else 0.0))
                    excess[i, j] = 0.0
            for order in range(9, 0, -1):
                _multiply_add(scaled, excess, 1.0, 1.0 / order, product)
                excess, product = product, excess
            for _ in range(squarings):
                _multiply_add(excess, excess, 2.0, 1.0, product)
                excess, product = product, excess
            for i in range(wanted.size):
                for j in range(size):
                    rows[time, node, i, j] = excess[wanted[i], j] + (1.0 if j == wanted[i] else 0.0)
    return rows


@kernel
def _multiply_add(left: Complex, right: Complex, shift: float, scale: float, out: Complex) -> None:
    """out = scale · left · (shift · I + right)."""
    for i in range(left.shape[0]):
        for j in range(left.shape[0]):
            total = shift * left[i, j]
            for inner in range(left.shape[0]):
                total += left[i, inner] * right[inner, j]
            out[i, j] = scale * total
