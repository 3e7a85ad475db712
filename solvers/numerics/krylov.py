"""Solves one linear system at many shifts, for the cost of one factoring: shift-and-invert Arnoldi."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from solvers.arrays import Complex, Real
from solvers.budget import OverBudget, factoring_work, spend

_RESIDUAL = 1e-13
_MOST_STEPS = 400


def solve_shifted(matrix: Complex, weights: Real, shifts: Complex, data: Real) -> Complex:
    """The x with (matrix + shift · diag(weights)) · x = data, as (shifts, size, columns)."""
    factor, substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
    spend(0.3 * factoring_work(len(matrix)))
    factors, pivots, _ = factor(matrix)
    unshifted = substitute(factors, pivots, data)[0]
    solutions = np.repeat(unshifted[None].astype(complex), shifts.size, axis=0)
    (shifted,) = shifts.nonzero()
    most = min(len(matrix), _MOST_STEPS)
    for column, start in enumerate(unshifted.T if shifted.size else ()):
        basis, hessenberg = (
            np.empty((most + 1, start.size), start.dtype),
            np.zeros((most + 1, most), start.dtype),
        )
        length = np.linalg.norm(start) + 1e-300
        basis[0] = start / length
        # Arnoldi's polynomials at −1/shift. Each shift's residual is 1 over the last.
        polynomials, poles = np.ones((most + 1, shifted.size), complex), -1 / shifts[shifted]
        for size in range(1, most + 1):
            spend(3e4 + 0.5 * matrix.size + 2 * size * (start.size + shifted.size))
            image, overlaps = (
                substitute(factors, pivots, weights * basis[size - 1])[0],
                hessenberg[:size, size - 1],
            )
            for _ in range(2):
                overlap = basis[:size].conj() @ image
                image -= overlap @ basis[:size]
                overlaps += overlap
            hessenberg[size, size - 1] = norm = np.linalg.norm(image) + 1e-300
            basis[size] = image / norm
            polynomials[size] = (poles * polynomials[size - 1] - overlaps @ polynomials[:size]) / norm
            if size == start.size or not (np.abs(polynomials[size]) * _RESIDUAL < 1).any():
                break
        else:
            raise OverBudget
        spend(size * (2e4 + shifted.size * (3 * size + start.size)))
        coordinates = _solve_hessenberg(hessenberg[:size, :size], poles)
        solutions[shifted, :, column] = length * coordinates.T @ basis[:size]
    return solutions


def _solve_hessenberg(hessenberg: Complex, poles: Complex) -> Complex:
    """The y with (I − hessenberg / pole) · y = e₁, as (size, poles), by Hyman's backward recurrence."""
    y = np.ones((len(hessenberg), poles.size), complex)
    for row in range(len(hessenberg) - 1, 0, -1):
        y[row - 1] = (poles * y[row] - hessenberg[row, row:] @ y[row:]) / hessenberg[row, row - 1]
        y[row - 1 :] /= np.maximum(np.abs(y[row - 1]), 1.0)
    return y / (y[0] - hessenberg[0] @ y / poles)
