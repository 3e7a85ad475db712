"""Continuous piecewise polynomials: the spaces of spectral elements."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from solvers.arrays import Real
from solvers.compiled import inlined, kernel
from solvers.lazy import cached_property
from solvers.numerics.distribution import gauss


@cache
def lobatto(degree: int) -> Real:
    return np.concatenate([[-1.0], roots_jacobi(degree - 1, 1, 1)[0], [1.0]])


@cache
def radau(degree: int) -> Real:
    """Radau's points from the lower end, and the upper end. Collocation at them is stable going downwards."""
    return np.concatenate([[-1.0], roots_jacobi(degree - 1, 0, 1)[0], [1.0]])


@dataclass(frozen=True)
class Space:
    """Continuous piecewise polynomials, given by their values at `pattern` in each cell."""

    edges: Real
    pattern: Real

    @property
    def degree(self) -> int:
        return self.pattern.size - 1

    @property
    def size(self) -> int:
        return (self.edges.size - 1) * self.degree + 1

    @cached_property
    def nodes(self) -> Real:
        inner = self.edges[:-1, None] + np.diff(self.edges)[:, None] * (self.pattern[:-1] + 1) / 2
        return np.append(inner, self.edges[-1])

    @cached_property
    def masses(self) -> Real:
        """Each basis function's integral."""
        return self.weighted_masses(np.ones(self.edges.size - 1))

    def weighted_masses(self, by_cell: Real) -> Real:
        """Each basis function's integral against a function that is constant on each cell."""
        shares = (by_cell * (self.edges[1:] - self.edges[:-1]))[:, None] * to_series(self.degree)[0]
        masses = np.zeros(self.size, shares.dtype)
        masses[:-1] = shares[:, :-1].ravel()
        masses[self.degree :: self.degree] += shares[:, -1]
        return masses

    def assembled(self, by_cell: Real) -> Real:
        """From rows over each cell's own nodes, as (cells, rows, degree + 1), the rows over all nodes."""
        cells = np.arange(len(by_cell))[:, None]
        rows = np.zeros((cells.size, self.size, by_cell.shape[1]), by_cell.dtype)
        rows[cells, cells * self.degree + np.arange(self.degree + 1)] = by_cell.swapaxes(1, 2)
        return rows.swapaxes(1, 2).reshape(-1, self.size)

    def node_at(self, edge: float) -> int:
        return self.degree * int(self.edges.searchsorted(edge))

    def basis(self, x: Real) -> Real:
        """[point, node]. Outside the edges, a function keeps its value at the nearer end."""
        return lagrange_basis(self.edges, self.pattern, x)[0]


@dataclass(frozen=True)
class Quadrature:
    """Gauss points with their weights, between the two ends of the range, which have no weight."""

    points: Real
    weights: Real

    @classmethod
    def over(cls, edges: Real, breaks: Real, count: int) -> "Quadrature":
        cuts = np.concatenate([edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])]])
        cuts.sort()
        halves = (cuts[1:, None] - cuts[:-1, None]) / 2
        points, weights = np.zeros((2, halves.size * count + 2))
        points[0], points[-1] = edges[0], edges[-1]
        points[1:-1] = (cuts[:-1, None] + halves * (gauss(count)[0] + 1)).ravel()
        weights[1:-1] = (halves * gauss(count)[1]).ravel()
        return cls(points, weights)


@cache
def to_values(degree: int) -> Real:
    """From a Legendre series to its values at Lobatto's points."""
    return legendre.legvander(lobatto(degree), degree)


@cache
def to_series(degree: int) -> Real:
    return np.linalg.inv(to_values(degree))


@cache
def differentiation(pattern: Callable[[int], Real], degree: int) -> Real:
    """[node, basis function]: the slopes in a cell of width 1, with `lobatto`'s or `radau`'s nodes."""
    nodes = pattern(degree)
    return lagrange_basis(np.array([0.0, 1.0]), nodes, (nodes + 1) / 2)[1]


@kernel
def barycentric_weights(points: Real) -> Real:
    weights = np.ones(points.size)
    for j in range(points.size):
        for k in range(points.size):
            weights[j] /= points[j] - points[k] if k != j else 1.0
    return weights


@inlined
def barycentric_basis(points: Real, weights: Real, x: float, values: Real) -> None:
    """Each point's basis function at x. It is quicker than `lagrange_basis`, but gives no slopes."""
    total = 0.0
    for k in range(points.size):
        values[k] = weights[k] / (x - points[k] if x != points[k] else 1e-100)
        total += values[k]
    for k in range(points.size):
        values[k] *= 1 / total


@kernel
def lagrange_basis(edges: Real, pattern: Real, x: Real) -> tuple[Real, Real]:
    """The basis functions at x, and their slopes."""
    degree, cells = pattern.size - 1, edges.size - 1
    values, slopes = np.zeros((x.size, cells * degree + 1)), np.zeros((x.size, cells * degree + 1))
    scales = barycentric_weights(pattern)
    for point in range(x.size):
        cell = min(max(np.searchsorted(edges, x[point]) - 1, 0), cells - 1)
        half = (edges[cell + 1] - edges[cell]) / 2
        t = min(max((x[point] - edges[cell]) / half - 1, -1.0), 1.0)
        for j in range(degree + 1):
            value, slope = scales[j], 0.0
            for k in range(degree + 1):
                if k != j:
                    value, slope = value * (t - pattern[k]), slope * (t - pattern[k]) + value
            values[point, cell * degree + j], slopes[point, cell * degree + j] = value, slope / half
    return values, slopes
