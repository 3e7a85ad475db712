"""Batches of small complex linear systems."""

import math

import numpy as np
from numpy import uintp

from solvers.arrays import Complex, Real
from solvers.compiled import inlined, kernel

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
    _eliminate_each(augmented.reshape(-1, *augmented.shape[-2:]), scales_rows)
    return augmented[..., size:]


@kernel
def _eliminate_each(systems: Complex, scales_rows: bool) -> None:
    count, size, width = systems.shape
    for index in range(count):
        if scales_rows:
            scale_rows(systems[index], size, width)
        eliminate(systems[index], size, width)


@kernel
def largest_modulus(entries: Complex) -> float:
    """The largest modulus in a matrix. It is infinite if an entry is NaN."""
    most = 0.0
    for entry in entries.flat:
        if not magnitude(entry) < math.inf:
            return math.inf
        if magnitude(entry) > most:
            most = max(most, abs(entry))
    return most


@inlined
def scale_rows(system: Complex, size: int, width: int) -> None:
    """Before `eliminate`, for rows of very different sizes."""
    for i in range(size):
        largest = 0.0
        for j in range(size):
            largest = max(largest, magnitude(system[i, j]))
        for j in range(width):
            system[i, j] = scaled(system[i, j], 1 / largest)


@inlined
def eliminate(system: Complex, size: int, width: int) -> None:
    """Gaussian elimination with partial pivoting on system[:size, :width], whose columns from `size` on
    become the solution. It skips zeros below a pivot and at the end of its row, so a band costs less.
    """
    for k in range(size):
        pivot, largest = k, 0.0
        for i in range(k, size):
            if magnitude(system[i, k]) > largest:
                pivot, largest = i, magnitude(system[i, k])
        unit = scaled(system[pivot, k], 1 / largest)
        inverse = scaled(unit.conjugate(), 1 / (largest * (unit.real**2 + unit.imag**2)))
        for j in range(uintp(k), uintp(width)):
            entry = system[pivot, j] * inverse
            system[pivot, j] = system[k, j]
            system[k, j] = entry
        end = k + 1
        for j in range(size, k + 1, -1):
            if system[k, j - 1] != 0:
                end = j
                break
        for i in range(k + 1, size):
            factor = system[i, k]
            if factor != 0:
                add_multiple(system[i], -factor, system[k], k + 1, end)
                add_multiple(system[i], -factor, system[k], size, width)
    for k in range(size - 1, 0, -1):
        for i in range(k):
            factor = system[i, k]
            if factor != 0:
                add_multiple(system[i], -factor, system[k], size, width)


@inlined
def add_multiple(row: Complex, factor: complex, other: Complex, first: int, end: int) -> None:
    """row[first:end] += factor · other[first:end]. An unsigned index needs no test for a negative one."""
    for j in range(uintp(first), uintp(end)):
        row[j] += factor * other[j]


@inlined
def magnitude(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@inlined
def scaled(z: complex, factor: float) -> complex:
    """Numba would make the factor complex first."""
    return complex(z.real * factor, z.imag * factor)


@inlined
def reciprocal(z: complex) -> complex:
    """Quicker than a division, and 0 at 0."""
    return scaled(z.conjugate(), 1 / (z.real * z.real + z.imag * z.imag + 1e-280))
