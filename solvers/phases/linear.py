"""Batches of small complex linear systems."""

import numpy as np

from solvers.arrays import Complex
from solvers.compiled import kernel

# From this size LAPACK makes up for the cost of calling it.
_LAPACK_SIZE = 13


def solve(matrices: Complex, data: Complex) -> Complex:
    """As `numpy.linalg.solve`, where `data` broadcasts to the batch. A singular matrix may give NaN."""
    size = matrices.shape[-1]
    if size >= _LAPACK_SIZE:
        return np.linalg.solve(matrices, data)
    augmented = np.empty((*matrices.shape[:-1], size + data.shape[-1]), complex)
    augmented[..., :size], augmented[..., size:] = matrices, data
    _eliminate(augmented.reshape(-1, *augmented.shape[-2:]))
    return augmented[..., size:]


@kernel
def _eliminate(systems: Complex) -> None:
    """Gaussian elimination with partial pivoting. Each system's right-hand columns become its solution."""
    size, width = systems.shape[1], systems.shape[2]
    for s in range(systems.shape[0]):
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
