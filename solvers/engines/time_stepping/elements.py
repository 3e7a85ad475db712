"""One period of a state-dependent process, by continuous finite elements in the log price."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import eval_laguerre, roots_jacobi, roots_laguerre

from solvers.arrays import Real
from solvers.compiled import kernel
from solvers.engines.time_stepping.terrain import Terrain
from solvers.numerics.distribution import Distribution, gauss

# With S = 1 / (1 − z/p), exp(z) = S · Σ L_k(p) · (1 − S)^k. At this root p of L_5, five terms are of fifth
# order and damp every stiff mode.
_POLE = float(roots_laguerre(5)[0][2])
_LAGUERRE = eval_laguerre(np.arange(5), _POLE)
_UNIT = np.array([-1.0, 1.0])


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

    @property
    def nodes(self) -> Real:
        inner = self.edges[:-1, None] + np.diff(self.edges)[:, None] * (self.pattern[:-1] + 1) / 2
        return np.append(inner, self.edges[-1])

    def node_at(self, edge: float) -> int:
        return self.degree * int(self.edges.searchsorted(edge))

    def basis(self, x: Real) -> Real:
        """[point, node]. Outside the edges, a function keeps its value at the nearer end."""
        return _lagrange(self.edges, self.pattern, x)[0]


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


def transition(
    terrain: Terrain, peak: float, space: Space, rule: Quadrature, steepest: float, starts: Real
) -> Real:
    """[start, point]: E[g(x after a period)] from a start is this matrix times g at the rule's points.

    Each row of `starts` is a mixture of nodes. Places are relative to `peak`, and both ends absorb. The
    backward equation is divided by the variance, so that its weak form needs no derivative of a coefficient.
    """
    x = rule.points + peak
    drift, variance = terrain.coefficients(x, steepest)
    values, slopes = _lagrange(space.edges, space.pattern, rule.points)
    load = values.T * (rule.weights / variance)
    ends = slice(None, None, space.size - 1)
    load[ends] = 0.0
    generator = (load * drift - slopes.T * (rule.weights / 2)) @ slopes
    if terrain.jump_sizes is not None:
        generator += (load * terrain.jump_rate(x)) @ (_after_jump(terrain.jump_sizes, space, rule) - values)
    generator[ends] = 0.0
    load[0, 0] = load[-1, -1] = 1.0
    mass = load @ values

    halvings = 4 + space.degree // 3
    system = mass - terrain.period / 2**halvings / _POLE * generator
    scales = 1 / np.abs(system).max(axis=1, keepdims=True)
    inverse = np.linalg.inv(scales * system) * scales.T
    resolvent = inverse @ mass
    diagonal = slice(None, None, space.size + 1)
    rest = -resolvent
    rest.flat[diagonal] += 1.0
    series = _LAGUERRE[-1] * rest
    for coefficient in _LAGUERRE[-2:0:-1]:
        series.flat[diagonal] += coefficient
        series = series @ rest
    series.flat[diagonal] += _LAGUERRE[0]
    # A substep is series · inverse · mass. The last starts from the load, so the mass is never inverted.
    power = series @ resolvent
    rows = starts @ power
    for _ in range(halvings - 1):
        power = power @ power
        rows = rows @ power
    return rows @ series @ inverse @ load


def _after_jump(sizes: Distribution, space: Space, rule: Quadrature) -> Real:
    """[point, node]: the mean of each basis function after a jump, projected on each cell's polynomials."""
    degree, cells = space.degree, space.edges.size - 1
    margin = sizes.reach + space.edges[-1] - space.edges[0]
    edges = np.concatenate([[space.edges[0] - margin], space.edges, [space.edges[-1] + margin]])
    moves = sizes.from_cells(space.edges, edges, degree)[0]
    by_cell = moves[:, :, 1:-1] @ _to_series(degree)
    by_node = np.zeros((cells, degree + 1, space.size))
    by_node[..., :-1] = by_cell[..., :-1].reshape(cells, degree + 1, -1)
    by_node[..., degree::degree] += by_cell[..., -1]
    by_node[..., 0] += moves[:, :, 0, 0]
    by_node[..., -1] += moves[:, :, -1, 0]
    cell = np.clip(np.searchsorted(space.edges, rule.points) - 1, 0, cells - 1)
    local = 2 * (rule.points - space.edges[cell]) / np.diff(space.edges)[cell] - 1
    terms = np.zeros((cell.size, cells, degree + 1))
    terms[np.arange(cell.size), cell] = _lagrange(_UNIT, space.pattern, local)[0] @ _to_values(degree)
    return terms.reshape(cell.size, -1) @ by_node.reshape(-1, space.size)


@cache
def _to_values(degree: int) -> Real:
    """From a Legendre series to its values at Lobatto's points."""
    return legendre.legvander(lobatto(degree), degree)


@cache
def _to_series(degree: int) -> Real:
    return np.linalg.inv(_to_values(degree))


@kernel
def _lagrange(edges: Real, pattern: Real, x: Real) -> tuple[Real, Real]:
    """The basis functions at x, and their slopes."""
    degree, cells = pattern.size - 1, edges.size - 1
    values, slopes = np.zeros((x.size, cells * degree + 1)), np.zeros((x.size, cells * degree + 1))
    scales = np.ones(degree + 1)
    for j in range(degree + 1):
        for k in range(degree + 1):
            scales[j] /= pattern[j] - pattern[k] if k != j else 1.0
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
