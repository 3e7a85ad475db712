"""Solves one linear system at many shifts, for the cost of one factoring: shift-and-invert Arnoldi."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import OverBudget, spend
from solvers.compiled import kernel

_MOST_STEPS = 400
_MOST_ENTRIES = 20_000_000

#: Takes vectors as (columns, size), and is linear in each.
LinearMap = Callable[[Complex], Complex]


def solve_shifted(
    operator: LinearMap, starts: Complex, shifts: Complex, read: LinearMap, residual: float
) -> Complex:
    """read(x) as (shifts, columns, readings), for the x with x + shift · operator(x) = each of `starts`.

    For (A + shift · W) · x = b, the operator is A⁻¹·W and the start is A⁻¹·b. Both are real, unless
    no shift is asked for.
    """
    if not shifts.any():
        return np.repeat(read(starts)[None].astype(complex), shifts.size, axis=0)
    columns, size = starts.shape
    most = min(size, _MOST_STEPS, _MOST_ENTRIES // starts.size)
    basis, hessenberg = np.empty((columns, most + 1, size)), np.zeros((columns, most, most + 1))
    lengths = np.linalg.norm(starts, axis=1, keepdims=True) + 1e-300
    basis[:, 0] = starts / lengths
    poles = -1 / np.where(shifts == 0, 1e-17 * np.abs(shifts).max(), shifts).astype(complex)
    # Arnoldi's polynomials at the poles. Each shift's residual is 1 over the last.
    polynomials = np.empty((columns, most + 1, shifts.size), complex)
    polynomials[:, 0] = 1
    steps = np.zeros(columns, np.int64)
    for step in range(1, most + 1):
        spend(3e4 + columns * step * (size + shifts.size))
        basis[:, step] = operator(basis[:, step - 1])
        _extend(basis, hessenberg, polynomials, poles, step, residual, steps)
        if steps.all():
            break
    else:
        raise OverBudget
    spend(columns * step * shifts.size * step)
    readings = []
    for column, count in enumerate(steps.tolist()):
        coordinates = _solve_hessenberg(hessenberg[column], count, poles)
        readings.append(lengths[column] * coordinates @ read(basis[column, :count]))
    return np.stack(readings, axis=1)


@kernel
def _extend(
    basis: Real,
    hessenberg: Real,
    polynomials: Complex,
    poles: Complex,
    step: int,
    residual: float,
    steps: Indices,
) -> None:
    """Makes each column's latest vector orthonormal to the others. `steps` records when one is done."""
    for column in range(len(basis)):
        image, earlier = basis[column, step], basis[column, :step]
        if steps[column]:
            image[:] = 0.0
            continue
        overlaps = hessenberg[column, step - 1]
        for _ in range(2):
            overlap = np.dot(earlier, image)
            along = np.dot(overlap, earlier)
            for i in range(image.size):
                image[i] -= along[i]
            for k in range(step):
                overlaps[k] += overlap[k]
        overlaps[step] = norm = np.sqrt(np.dot(image, image)) + 1e-100
        for i in range(image.size):
            image[i] /= norm
        is_done = True
        for index in range(poles.size):
            value = poles[index] * polynomials[column, step - 1, index]
            for k in range(step):
                value -= overlaps[k] * polynomials[column, k, index]
            polynomials[column, step, index] = value * (1 / norm)
            is_done &= not abs(value) * residual < norm
        if is_done or step == image.size:
            steps[column] = step


@kernel
def _solve_hessenberg(hessenberg: Real, size: int, poles: Complex) -> Complex:
    """The y with (I − H / pole) · y = e₁, as (poles, size), by Hyman's recurrence. H is stored by columns."""
    solutions = np.ones((poles.size, size), np.complex128)
    for index in range(poles.size):
        y, pole = solutions[index], poles[index]
        for row in range(size - 1, -1, -1):
            remainder = pole * y[row]
            for k in range(row, size):
                remainder -= hessenberg[k, row] * y[k]
            if row:
                y[row - 1] = remainder * (1 / hessenberg[row - 1, row])
            scale = 1 / max(abs(y[row - 1]), 1.0) if row else pole / remainder
            for k in range(max(row - 1, 0), size):
                y[k] *= scale
    return solutions
