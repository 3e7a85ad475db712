"""The backward equation in the drawdown and the variance: Galerkin elements times collocation.

It is factorised once, at a real Laplace variable, and Arnoldi's method gives the transform at all others.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from tests.reference.laplace import invert
from tests.reference.volatility.drawdown import Drawdown
from tests.reference.volatility.model import VarianceGrid
from tests.reference.volatility.refinement import refine

KIND = "elements and collocation"
#: Past this many operations (about a third of a second) a solve is not refined again.
BUDGET = 3e9
MOST_DENSE_UNKNOWNS = 4200


@dataclass(frozen=True)
class Resolution:
    degree: int
    variances: int
    deviations: float
    krylov_steps: int


LEVELS = (
    Resolution(4, 15, 4.5, 28),
    Resolution(5, 20, 5.0, 36),
    Resolution(6, 26, 5.5, 48),
    Resolution(7, 34, 6.0, 64),
    Resolution(8, 44, 6.3, 80),
    Resolution(9, 58, 6.6, 96),
)


def value(model, claims, time, rate, region=None):
    return refine(lambda level: solve(model, claims, time, rate, level, region), KIND, LEVELS, BUDGET)


def solve(model, claims, time, rate, level, region=None):
    """One resolution's value, inversion error and work."""
    # A contract with a region has no expiry: it lasts until a drawdown.
    life = max(time, 10 * claims.drawdown**2 / model.mean_variance(time)) if region else time
    # Next to a trigger or a region's edge, the value turns at ever smaller variances.
    grid = VarianceGrid(model, life, level.variances, level.deviations, crowding=(10 / level.variances) ** 3)
    drawdown = Drawdown(claims, model.jumps, model.climb(time, level.deviations), level.degree, region)
    if model.intensity and drawdown.size * level.variances > MOST_DENSE_UNKNOWNS:
        return 0.0, math.inf, math.inf
    equation = Equation(drawdown, grid, model.drift, rate, time)
    basis, reduced = equation.growth_from(equation.nothing, level.krylov_steps)
    paid_now = today(drawdown, grid, equation.nothing)
    seen = np.array([today(drawdown, grid, vector) for vector in basis]) - paid_now
    found, error, _ = invert(lambda q: reduced(q) @ seen, time, discount=rate)
    # A drift at a variance of 0 makes Arnoldi's method slow and unsteady, so two shorter bases must agree.
    shorter = [
        invert(lambda q, size=size: reduced(q, size) @ seen[:size], time, discount=rate)[0]
        for size in (level.krylov_steps - 3, level.krylov_steps - 8)
    ]
    return paid_now + found, error + max(abs(found - each) for each in shorter), equation.work


def applied(rows, claims, values):
    """A `Drawdown`'s rows, applied to values by layer, place and variance.

    Each layer has one more claim left than the one before.
    """
    same, onward = np.split(rows[:, :-1], 2, axis=1)
    later = values if claims.last is None else np.concatenate([0 * values[:1], values[:-1]])
    return same @ values + onward @ later + _paying(claims)[:, None, None] * rows[:, -1:]


def today(drawdown, grid, values):
    return applied(drawdown.today(), drawdown.claims, values)[-1, 0] @ grid.today


def _paying(claims):
    layers = np.arange(claims.last or 1)
    return 1.0 * (claims.every | (layers == 0))


class Equation:
    """With constant coefficients, for about `time`. `drift` is that of the log price at a variance of 0."""

    def __init__(self, drawdown, grid, drift, rate, time):
        claims, count = drawdown.claims, grid.nodes.size
        same, v, size = np.eye(count), np.diag(grid.nodes), drawdown.size * count
        terms = (
            (drawdown.after_drop(0.0), grid.generator - rate * same),
            (drawdown.first, v / 2 - drift * (v > 0) - grid.covariance),
            (drawdown.rising if drift > 0 else drawdown.falling, -drift * np.diag(grid.nodes == 0)),
            (drawdown.second, v / 2),
            (drawdown.jumps, same),
        )
        generator = sum(sparse.kron(sparse.csr_array(left), right, "csr") for left, right in terms).tocsc()
        self._shift, self._onward = 20 / time, generator[:, size : 2 * size]
        self._clock = np.repeat(drawdown.clock, count)
        self._cash = np.outer(_paying(claims), generator[:, 2 * size :].sum(axis=1))
        system = self._shift * sparse.diags_array(self._clock) - generator[:, :size]
        system -= self._onward * (claims.last is None)
        self._solve, self.work, self._solve_work = _factorised(system, is_dense=drawdown.jumps.any())
        self.nothing = np.zeros((len(self._cash), drawdown.size, count))

    def growth_from(self, start, steps):
        """A basis for what the values gain on `start`, and q times the transform of its coefficients."""
        first = self._resolvent(self._shift * start, self._cash) - start
        basis, hessenberg = _arnoldi(self._resolvent, first, steps)

        def reduced(q, size=steps):
            identity = np.eye(size)
            matrices = identity + (q[:, None, None] - self._shift) * hessenberg[:size, :size]
            return np.linalg.solve(matrices, identity[:, :1])[..., 0]

        return basis, reduced

    def _resolvent(self, values, cash=0.0):
        sources = self._clock * values.reshape(self._cash.shape) + cash
        solved = np.zeros((len(sources) + 1, self._clock.size))
        for layer, source in enumerate(sources):
            solved[layer + 1] = self._solve(source + self._onward @ solved[layer])
            self.work += self._solve_work
        return solved[1:].reshape(values.shape)


def _factorised(matrix, is_dense):
    """A solver, and the work of making it and of using it. Rows are scaled, as they differ a billionfold."""
    scale = 1 / abs(matrix).max(axis=1).toarray().ravel()
    matrix, size = sparse.diags_array(scale) @ matrix, scale.size
    if is_dense:
        factors = linalg.lu_factor(matrix.toarray(order="F"), overwrite_a=True, check_finite=False)
        return lambda b: linalg.lu_solve(factors, scale * b, check_finite=False), size**3 / 3, 12 * size**2
    factors = splu(matrix.tocsc(), permc_spec="NATURAL")
    return lambda b: factors.solve(scale * b), 3 * factors.nnz**2 / size, 20 * factors.nnz


def _arnoldi(apply, start, steps):
    """An orthogonal basis that begins with `start`, all as long as it, and `apply` in that basis."""
    length = np.linalg.norm(start)
    basis, hessenberg = np.zeros((steps + 1, start.size)), np.zeros((steps + 1, steps))
    basis[0] = start.ravel() / length
    for step in range(steps):
        vector, known = apply(basis[step].reshape(start.shape)).ravel(), basis[: step + 1]
        for _ in range(2):
            overlap = known @ vector
            hessenberg[: step + 1, step] += overlap
            vector = vector - overlap @ known
        hessenberg[step + 1, step] = np.linalg.norm(vector)
        basis[step + 1] = vector / hessenberg[step + 1, step]
    return length * basis[:-1].reshape(steps, *start.shape), hessenberg[:-1]
