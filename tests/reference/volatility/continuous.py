"""The backward equation in the drawdown and the variance: Galerkin elements times collocation.

It is factorised once, at a real Laplace variable, and Arnoldi's method gives the transform at all others.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.interpolate import BarycentricInterpolator
from scipy.sparse.linalg import splu
from scipy.special import eval_legendre
from scipy.stats import norm

from tests.reference.laplace import invert
from tests.reference.mesh import Panels, distinct, lagrange, lobatto, subdivided
from tests.reference.volatility.model import VarianceGrid
from tests.reference.volatility.refinement import refine

KIND = "elements and collocation"
#: Past this many operations (about a third of a second) a solve is not refined again.
BUDGET = 3e9
_MOST_DENSE_UNKNOWNS = 4200


@dataclass(frozen=True)
class Resolution:
    degree: int
    variances: int
    deviations: float
    krylov_steps: int


LEVELS = (
    Resolution(4, 15, 4.5, 20),
    Resolution(5, 20, 5.0, 26),
    Resolution(6, 26, 5.5, 32),
    Resolution(8, 33, 6.0, 42),
    Resolution(11, 42, 6.5, 56),
)


@dataclass(frozen=True)
class Region:
    """The clock runs while the log drawdown is above `level` (`side` 1), or below it (−1)."""

    level: float
    side: int


def value(model, claims, time, rate, region=None):
    return refine(lambda level: solve(model, claims, time, rate, level, region), KIND, LEVELS, BUDGET)


def _graded(low, high):
    shares = np.array([0, 0.015, 0.13, 0.5, 0.84, 0.965, 0.994, 0.9992, 1])
    return low + (high - low) * shares


def _galerkin(panels, region):
    """The lumped mass, its part inside `region`, and the weak first and second derivatives."""
    points, size = panels.pattern, panels.nodes.size
    degree = points.size - 1
    weights = 2 / (degree * (degree + 1) * eval_legendre(degree, points) ** 2)
    slope = BarycentricInterpolator(points, np.eye(points.size)).derivative(points)
    (mass, clock), (first, second) = np.zeros((2, size)), np.zeros((2, size, size))
    for index, (low, high) in enumerate(pairwise(panels.edges)):
        own, half = slice(index * degree, (index + 1) * degree + 1), (high - low) / 2
        mass[own] += half * weights
        clock[own] += half * weights * (region is None or region.side * (low + half - region.level) > 0)
        first[own, own] += weights[:, None] * slope
        second[own, own] -= slope.T @ (weights[:, None] * slope) / half
    return clock / mass, first / mass[:, None], second / mass[:, None]


def _upwind(panels, first, drift):
    """The first derivative where there is no variance. The end that the drift leaves has no condition."""
    degree, transport = panels.pattern.size - 1, first.copy()
    transport[0 if drift > 0 else -1] = 0
    end, others = (-1, slice(-degree - 1, -1)) if drift > 0 else (0, slice(1, degree + 1))
    extrapolated = np.eye(len(first))
    extrapolated[end] = 0
    extrapolated[end, others] = lagrange(panels.nodes[others], panels.nodes[[end]])[0]
    return transport @ extrapolated


class _Drawdown:
    """Operators in the log drawdown. The unknowns are values while armed, and then while awaiting recovery.

    A row weighs the unknowns, those after one more claim, and a payment.
    """

    def __init__(self, model, claims, time, level, region):
        self.model, self.claims, a, pattern = model, claims, claims.drawdown, lobatto(level.degree)
        edges = _graded(0, a)
        if region:
            around = region.level + min(region.level, a - region.level) * np.array(
                [-0.3, -0.05, 0, 0.05, 0.3]
            )
            edges = distinct([*edges, *around])
        self.armed, self.waiting = Panels(edges, pattern), None
        self.size = self._first_waiting = self.armed.nodes.size - 1
        parts = [(self.armed, self.while_armed, slice(None, -1))]
        if claims.awaiting or (claims.recovery and claims.last != 1):
            # A martingale regains a fall of d with a chance of at most exp(−d).
            climb = model.reach(time, 1, level.deviations, model.variance_range(time, level.deviations)[1])
            depth = max(a, claims.peak) + min(climb, 3 * level.deviations + max(model.growth, 0) * time)
            edges = [
                0,
                0.004 * a,
                0.03 * a,
                *np.geomspace(0.16 * a, depth, 4 + int(math.log(depth / a, 2.2))),
            ]
            self.waiting = Panels(edges, pattern)
            self.size += self.waiting.nodes.size - 1
            parts.append((self.waiting, self.while_waiting, slice(1, None)))
        blocks = []
        for panels, values, unknown in parts:
            clock, first, second = _galerkin(panels, region)
            here = values(panels.nodes)
            transport = _upwind(panels, first, model.drift)
            first[[0, -1]] = 0  # an end is either given, or has no slope
            operators = (
                clock,
                here,
                first @ here,
                transport @ here,
                second @ here,
                self._jumps(panels, values),
            )
            blocks.append([operator[unknown] for operator in operators])
        self.clock, self.identity, self.first, self.transport, self.second, self.jumps = map(
            np.concatenate, zip(*blocks, strict=True)
        )

    def while_armed(self, d):
        rows, fallen = np.zeros((d.size, 2 * self.size + 1)), d >= self.claims.drawdown * (1 - 1e-14)
        inside = self.armed.at(d[~fallen])
        rows[~fallen, : self._first_waiting] = inside[:, :-1]
        rows[~fallen] += inside[:, -1:] * self._claim(np.array([self.claims.drawdown]))
        rows[fallen] = self._claim(d[fallen])
        return rows

    def while_waiting(self, d):
        rows, weights = np.zeros((d.size, 2 * self.size + 1)), self.waiting.at(d)
        rows[:, 0], rows[:, self._first_waiting : self.size] = weights[:, 0], weights[:, 1:]
        return rows

    def _claim(self, d):
        rows = np.zeros((d.size, 2 * self.size + 1))
        if self.claims.recovery and self.waiting:
            rows[:, self.size : -1] = self.while_waiting(d)[:, : self.size]
        else:
            rows[:, self.size] = 1
        rows[:, -1] = -np.expm1(-d) if self.claims.loss else 1
        return rows

    def _jumps(self, panels, values):
        model, d = self.model, panels.nodes
        if not model.intensity:
            return np.zeros((d.size, 2 * self.size + 1))
        if not model.jump_std:
            return model.intensity * (values(d - model.jump_mean) - values(d))
        reach = abs(model.jump_mean) + 7 * model.jump_std
        breaks = [-reach, *panels.edges, *(self.waiting or panels).edges, d[-1] + reach]
        edges = subdivided(distinct(np.clip(breaks, None, d[-1] + reach)), 3 * model.jump_std)
        points, weights = np.polynomial.legendre.leggauss(12)
        half = np.diff(edges)[:, None] / 2
        landed, weights = (edges[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()
        chances = weights * norm.pdf(d[:, None] - landed, model.jump_mean, model.jump_std)
        return model.intensity * (chances @ values(landed) - chances.sum(axis=1)[:, None] * values(d))


def solve(model, claims, time, rate, level, region=None):
    """One resolution's value, inversion error and work."""
    # A contract with a region has no expiry: it lasts until a drawdown.
    life = max(time, 10 * claims.drawdown**2 / model.mean_variance(time)) if region else time
    grid = VarianceGrid(model, life, level.variances, level.deviations)
    drawdown = _Drawdown(model, claims, time, level, region)
    same, v, shift = np.eye(level.variances), np.diag(grid.nodes), 20 / time
    terms = (
        (drawdown.identity, grid.generator - rate * same),
        (drawdown.first, v / 2 - model.drift * (v > 0) - grid.covariance),
        (drawdown.transport, -model.drift * np.diag(grid.nodes == 0)),
        (drawdown.second, v / 2),
        (drawdown.jumps, same),
    )
    size, layers = drawdown.size * level.variances, claims.last or 1
    if model.intensity and size > _MOST_DENSE_UNKNOWNS:
        return 0.0, math.inf, math.inf
    generator = sum(sparse.kron(sparse.csr_array(left), right, "csr") for left, right in terms).tocsc()
    own, onward = generator[:, :size], generator[:, size : 2 * size]
    cash, clock = generator[:, 2 * size :].sum(axis=1), np.repeat(drawdown.clock, level.variances)
    system = shift * sparse.diags_array(clock) - own - onward * (claims.last is None)
    resolve, factor_work, solve_work = _factorised(system, is_dense=model.intensity > 0)

    def resolvent(sources):
        """Each layer has one more claim left than the one before."""
        values = np.zeros((layers + 1, size))
        for layer, source in enumerate(sources):
            values[layer + 1] = resolve(source + onward @ values[layer])
        return values[1:]

    paying = np.ones(layers) if claims.every else np.arange(layers) == 0
    basis, hessenberg = _arnoldi(
        lambda values: resolvent(clock * values), resolvent(np.outer(paying, cash)), level.krylov_steps
    )
    today = (drawdown.while_waiting if claims.awaiting else drawdown.while_armed)(np.array([claims.peak]))[0]
    now, later = (np.kron(row, grid.today) for row in np.split(today[:-1], 2))
    after_claim = basis[:, -1] if claims.last is None else basis[:, -2] if layers > 1 else 0 * basis[:, 0]
    seen, identity = basis[:, -1] @ now + after_claim @ later, np.eye(len(hessenberg))

    def transform(q):
        reduced = np.linalg.solve(identity + (q[:, None, None] - shift) * hessenberg, identity[:, :1])
        return reduced[..., 0] @ seen + today[-1] * paying[-1]

    found, error, _ = invert(transform, time, discount=rate)
    return found, error, factor_work + layers * level.krylov_steps * solve_work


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
