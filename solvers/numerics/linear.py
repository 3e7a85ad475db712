"""Batches of small complex linear systems."""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.compiled import kernel

# From this size LAPACK makes up for the cost of calling it.
_LAPACK_SIZE = 13


def solve(matrices: Complex, data: Complex) -> Complex:
    """As `numpy.linalg.solve`, where `data` broadcasts to the batch. A singular matrix may give NaN."""
    if matrices.shape[-1] >= _LAPACK_SIZE:
        return np.linalg.solve(matrices, data)
    return _solve_small(matrices, data, False)


def solve_scaled(matrices: Complex, data: Complex) -> Complex:
    """As `solve`, for rows of very different sizes."""
    if matrices.shape[-1] >= _LAPACK_SIZE:
        scale = row_scale(matrices)
        return np.linalg.solve(matrices * scale, data * scale)
    return _solve_small(matrices, data, True)


def row_scale(matrices: Complex) -> Real:
    return 1 / np.abs(np.ascontiguousarray(matrices).view(float)).max(axis=-1, keepdims=True)


def _solve_small(matrices: Complex, data: Complex, scales_rows: bool) -> Complex:
    size = matrices.shape[-1]
    augmented = np.empty((*matrices.shape[:-1], size + data.shape[-1]), complex)
    augmented[..., :size], augmented[..., size:] = matrices, data
    _eliminate(augmented.reshape(-1, *augmented.shape[-2:]), scales_rows)
    return augmented[..., size:]


@kernel
def _eliminate(systems: Complex, scales_rows: bool) -> None:
    """Gaussian elimination with partial pivoting. Each system's right-hand columns become its solution."""
    size, width = systems.shape[1], systems.shape[2]
    for s in range(systems.shape[0]):
        for i in range(size if scales_rows else 0):
            largest = 0.0
            for j in range(size):
                largest = max(largest, abs(systems[s, i, j].real), abs(systems[s, i, j].imag))
            for j in range(width):
                systems[s, i, j] *= 1 / largest
        for k in range(size):
            pivot, largest = k, 0.0
            for i in range(k, size):
                magnitude = abs(systems[s, i, k].real) + abs(systems[s, i, k].imag)
                if magnitude > largest:
                    pivot, largest = i, magnitude
            unit = systems[s, pivot, k] * (1 / largest)
            inverse = unit.conjugate() * (1 / (largest * (unit.real**2 + unit.imag**2)))
            for j in range(k, width):
                entry = systems[s, pivot, j] * inverse
                systems[s, pivot, j] = systems[s, k, j]
                systems[s, k, j] = entry
            for i in range(k + 1, size):
                factor = systems[s, i, k]
                for j in range(k + 1, width):
                    systems[s, i, j] -= factor * systems[s, k, j]
        for k in range(size - 1, 0, -1):
            for i in range(k):
                factor = systems[s, i, k]
                for j in range(size, width):
                    systems[s, i, j] -= factor * systems[s, k, j]
