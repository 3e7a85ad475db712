"""exp(t · G) · values for a stiff generator G, by a rational approximation with one repeated pole."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.compiled import kernel
from solvers.numerics.exponential import one_pole_weights

#: Six stages with this pole are of fifth order, and L-stable.
_POLE = 0.2
_WEIGHTS = one_pole_weights(_POLE, 6)


class DenseStep:
    """One step of this length, with any generator."""

    def __init__(self, generator: Real, length: float) -> None:
        matrix = np.eye(len(generator)) - _POLE * length * generator
        self._scales = 1 / np.abs(matrix).max(axis=1)
        self._factors = lu_factor(self._scales[:, None] * matrix, overwrite_a=True, check_finite=False)

    def back(self, values: Real) -> Real:
        """The means of `values`, which has a row for each node, a step earlier."""
        checkpoint()
        total = np.zeros_like(values)
        for weight in _WEIGHTS[::-1]:
            sources = (self._scales * (total + weight * values).T).T
            total = lu_solve(self._factors, sources, check_finite=False)
        return total

    def forward(self, chances: Real) -> Real:
        """The chance of each node, a step later."""
        total = np.zeros_like(chances)
        for weight in _WEIGHTS[::-1]:
            total = self._scales * lu_solve(self._factors, total + weight * chances, 1, check_finite=False)
        return total


def advance_dense(generator: Real, values: Real, time: float, steps: int) -> Real:
    step = DenseStep(generator, time / steps)
    for _ in range(steps):
        values = step.back(values)
    return values


def advance_neighbours(down: Real, up: Real, values: Real, time: float, steps: int) -> Real:
    """For a chain that moves one node at a time. `down` and `up` are the inner nodes' rates."""
    checkpoint()
    step = _POLE * time / steps
    return _advance_tridiagonal(step * down, step * up, values, _WEIGHTS, steps)


@kernel
def _advance_tridiagonal(down: Real, up: Real, values: Real, weights: Real, steps: int) -> Real:
    """Solves (1 + d + u)·v[i] − d·v[i−1] − u·v[i+1] = b[i], for the two columns of `values`.

    Each pivot is a sum of positive terms, so rates of any size lose no digits.
    """
    last = values.shape[0] - 1
    inverse, from_below, from_above = np.ones(last), np.zeros(last), np.zeros(last)
    leak = 1.0
    for i in range(1, last):
        staying = 1 + down[i - 1] * leak
        inverse[i] = 1 / (staying + up[i - 1])
        from_below[i], from_above[i] = down[i - 1] * inverse[i], up[i - 1] * inverse[i]
        leak = staying * inverse[i]
    values, total = values.copy(), np.empty_like(values)
    for _ in range(steps):
        total[:] = 0.0
        for weight in weights[::-1]:
            first = second = 0.0
            for i in range(last):
                first = (total[i, 0] + weight * values[i, 0]) * inverse[i] + from_below[i] * first
                second = (total[i, 1] + weight * values[i, 1]) * inverse[i] + from_below[i] * second
                total[i, 0], total[i, 1] = first, second
            first, second = (
                total[last, 0] + weight * values[last, 0],
                total[last, 1] + weight * values[last, 1],
            )
            total[last, 0], total[last, 1] = first, second
            for i in range(last - 1, 0, -1):
                first, second = total[i, 0] + from_above[i] * first, total[i, 1] + from_above[i] * second
                total[i, 0], total[i, 1] = first, second
        values, total = total, values
    return values
