"""The exit problem (k − L)u = 0 on an interval, with u given outside it, by Galerkin spectral elements."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial import legendre

from tests.reference.dynamics import Dynamics
from tests.reference.estimate import EFFORT
from tests.reference.mesh import Panels, Point, Resolution, distinct, graded, lobatto

#: The most operations that the windows of one solve may take for one Laplace node.
DEAREST_NODE = 2e9


class TooDear(Exception):
    pass


@dataclass(frozen=True)
class Setting:
    """What all windows of one solve share. `time` is the horizon that their meshes must resolve."""

    dynamics: Dynamics
    time: float
    resolution: Resolution
    discount: float = 0.0
    spent: list = field(default_factory=list)

    def spend(self, work):
        self.spent.append(work)
        if sum(self.spent) > DEAREST_NODE * EFFORT.get():
            raise TooDear

    def layer(self, x):
        """The thinnest boundary layer at x that is not a pure-jump singularity."""
        x, widths = np.array(x), []
        for regime, leaving in zip(self.dynamics.regimes, -np.diag(self.dynamics.switching), strict=True):
            variance, time = regime.variance(x), 1 / (1 / self.time + leaving / 8)
            widths.append(math.sqrt(regime.total_variance(x) * time))
            if variance > 0 and regime.is_rough:
                widths[-1] += abs(regime.drift(x)) * time
            elif variance > 0:
                widths += [1.5 * math.sqrt(variance * time), 2 * variance / (abs(regime.drift(x)) + 1e-30)]
                widths += [3 * regime.jumps.smooth] if regime.jumps and not regime.jumps.strides else []
        return max(min(widths), 1e-6)

    @property
    def has_front(self):
        """Whether the drift carries a step up from a lower barrier, with too little noise to blur it."""
        if not self.dynamics.is_levy:
            return False
        falls = ((regime, -regime.drift(np.zeros(())) * self.time) for regime in self.dynamics.regimes)
        return any(fall > 0 and regime.exponent(20j / fall).real * self.time > -8 for regime, fall in falls)

    def point(self, x, strength=1.0, at=None):
        """An edge where the value is singular: fully at a barrier, and less where only a rate jumps."""
        depth = self.resolution.depth**strength if self.dynamics.is_rough else 1.0
        return Point(x, self.layer(x if at is None else at), depth)

    def echoes(self, points, low, high, signs=(-1,)):
        """The points from which narrow jumps land on one of `points`, and so repeat its kink."""
        found = []
        for (stride, blur), point, sign in product(self.dynamics.strides, points, signs):
            x = point.x + sign * stride
            if low < x < high and all(abs(x - other.x) > max(blur / 2, 1e-7) for other in (*points, *found)):
                found.append(Point(x, 2 * max(point.layer, blur)))
        return found

    def edges(self, low, high, breaks=()):
        # A break matters most where today's price is on it.
        inside = [self.point(x, 0.35 if x else 0.8) for x in breaks if low.x + 1e-9 < x < high.x - 1e-9]
        points = [low, high, *inside]
        edges = graded([*points, *self.echoes(points, low.x, high.x)], self.dynamics.length)
        knots = [x for x in self.dynamics.knots if low.x < x < high.x and abs(edges - x).min() > 1e-7]
        return distinct([*edges, *knots])


@dataclass(frozen=True)
class Clock:
    """The clock that the Laplace variable measures runs at `rate(x)`, which steps at `breaks`."""

    rate: Callable = np.ones_like
    breaks: tuple = ()


@cache
def _legendre_series(degree):
    return np.linalg.inv(legendre.legvander(lobatto(degree), degree))


@cache
def _basis(degree):
    """Gauss points and weights, the basis and its derivatives there, and its slope's Legendre series."""
    points, weights = legendre.leggauss(degree + 3)
    series = _legendre_series(degree)
    values = [legendre.legval(points, legendre.legder(series, order)).T for order in range(3)]
    slope = legendre.legder(series)
    return points, weights, *values, slope, legendre.legval(np.array([-1.0, 1.0]), slope).T


class Window:
    """Unknowns are ordered by node, then regime. `outside` are the edges on which the given values live.

    Each end also has a test function. Its row says that the slope is continuous there, which is how a running
    extreme is reflected: `ends` has those rows.
    """

    def __init__(self, setting, inside, outside=(), clock=Clock()):
        self.setting, degree = setting, setting.resolution.degree
        below = self._beyond(inside[0], -1, outside)
        edges = np.concatenate([below[::-1], inside, self._beyond(inside[-1], 1, outside)])
        self.first, self.last = below.size, below.size + inside.size - 1
        self.panels = Panels(edges, lobatto(degree))
        self.x, self.count = self.panels.nodes, len(setting.dynamics.regimes)
        self.low, self.high = self.first * degree, self.last * degree
        self._interior = slice((self.low + 1) * self.count, self.high * self.count)
        self.work = 4e5 + ((self.high - self.low) * self.count) ** 3
        setting.spend(self.work)
        self._assemble(clock)

    def _beyond(self, end, side, outside):
        distances = distinct(side * (np.asarray(outside, dtype=float) - end))
        distances = distances[distances > 1e-12]
        kept = np.searchsorted(distances, self.setting.dynamics.jump_reach(side)) + 1
        return end + side * (distances[:kept] if distances.size else np.ones(1))

    def _assemble(self, clock):
        dynamics, degree, count = self.setting.dynamics, self.setting.resolution.degree, self.count
        shape = (self.high - self.low + 1, count, self.x.size + 1, count)
        self._fixed, self._timed, self._mass = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        points, weights, value, *_ = _basis(degree)
        edges = self.panels.edges[self.first : self.last + 1]
        half = np.diff(edges)[:, None] / 2
        x = edges[:-1, None] + half * (points + 1)
        for index, regime in enumerate(dynamics.regimes):
            # Dividing each equation by the jump activity leaves a jump operator that is the same everywhere.
            scale = regime.activity if regime.jumps else regime.variance
            measure = half * weights / scale(x)
            mass = self._scatter((value.T * measure[:, None]) @ value)
            timed = self._scatter((value.T * (measure * clock.rate(x))[:, None]) @ value)
            self._mass[:, index, :-1, index], self._timed[:, index, :-1, index] = mass, timed
            self._fixed[:, index, :-1] -= mass[:, :, None] * dynamics.switching[index]
            operator = self._local(regime, scale, edges, x, measure) + self.setting.discount * mass
            self._fixed[:, index, :-1, index] += operator + (
                self._jumps(regime.jumps) if regime.jumps else 0.0
            )
            # The extra column holds each row's exact sum, which the entries give only after cancellation.
            self._fixed[:, index, -1, 0] = self.setting.discount * mass.sum(axis=1)
            self._timed[:, index, -1, 0] = timed.sum(axis=1)
        self._fixed, self._timed, self._mass = (
            matrix.reshape(shape[0] * count, -1) for matrix in (self._fixed, self._timed, self._mass)
        )

    def _scatter(self, blocks):
        degree = blocks.shape[1] - 1
        matrix = np.zeros((self.high - self.low + 1, self.x.size))
        for element, block in enumerate(blocks):
            row, column = element * degree, element * degree + self.low
            matrix[row : row + degree + 1, column : column + degree + 1] += block
        return matrix

    def _local(self, regime, scale, edges, x, measure):
        degree = self.setting.resolution.degree
        _, _, value, slope, curve, series, end_slope = _basis(degree)
        half = np.diff(edges)[:, None] / 2
        # A path that only drifts away from an end leaves a jump in u. A trace of diffusion, which vanishes
        # with the finest element, turns it into a layer that this element resolves.
        trace = 0.3 * min(half[0, 0], half[-1, 0]) * abs(regime.drift(edges[-1]))
        trace *= self.setting.dynamics.is_rough
        diffusion = np.maximum(regime.variance(x), trace) / 2
        blocks = -(value.T * (measure * regime.mean(x) / half)[:, None]) @ slope
        blocks -= (value.T * (measure * diffusion / half**2)[:, None]) @ curve
        if self.setting.dynamics.is_rough:
            # Damping each element's highest mode upwinds the drift, and keeps the order.
            highest = series[-1] / (2 * degree - 1)
            blocks += 2 * abs(regime.drift(edges[-1])) / scale(edges[-1]) * np.outer(highest, highest)
        flux = np.maximum(regime.variance(edges), trace) / 2 / scale(edges)
        blocks[:, 0] -= flux[:-1, None] / half * end_slope[0]
        blocks[:, -1] += flux[1:, None] / half * end_slope[1]
        matrix, halves = self._scatter(blocks), np.diff(self.panels.edges) / 2
        matrix[0, self.low - degree : self.low + 1] += flux[0] * end_slope[1] / halves[self.first - 1]
        matrix[-1, self.high : self.high + degree + 1] -= flux[-1] * end_slope[0] / halves[self.last]
        return matrix

    def _jumps(self, jumps):
        """−∫ v·F′, with F(x) = ∫ K(y − x) u′(y) dy. Neighbours go by parts, as K′ is too singular."""
        degree, table = self.setting.resolution.degree, jumps.table
        series, widths = _basis(degree)[5], np.diff(self.panels.edges)
        pairs = table.between(self.panels.edges, self.first, self.last, degree)
        own = np.arange(self.first, self.last)
        sides = np.sign(np.arange(widths.size) - own[:, None]) * widths[own, None] / 2
        blocks = -sides[..., None, None] * (_legendre_series(degree).T @ pairs)
        for shift in (-1, 0, 1):
            other = own + shift
            near = series.T @ pairs[own - self.first, other, :-1]
            near[:, 0] += table.from_point(
                1 if shift >= 0 else -1, widths[own] * (shift == 1), widths[other], degree
            )
            near[:, -1] -= table.from_point(
                1 if shift > 0 else -1, widths[own] * (shift == -1), widths[other], degree
            )
            blocks[own - self.first, other] = near
        columns = _join((blocks @ series).transpose(0, 2, 1, 3))
        return _join(columns.transpose(2, 0, 1)).T

    def value_at(self, x):
        """The row that reads u at x in today's regime."""
        today = np.eye(self.count)[self.setting.dynamics.start]
        return np.kron(self.panels.at(np.array([x])), today)[None]

    def _eliminate(self, q, rows):
        """`rows` act on all of u. Returns rows that act on its given part alone, and the adjoints."""
        tests = slice(self.count, -self.count)
        fixed, timed, q = self._fixed[tests], self._timed[tests], q[:, None, None]
        inner = fixed[:, self._interior].T + q * timed[:, self._interior].T
        adjoint = np.linalg.solve(inner, rows[..., self._interior].transpose(0, 2, 1)).transpose(0, 2, 1)
        flat = adjoint.reshape(-1, fixed.shape[0])
        rows = rows - _times(flat, fixed).reshape(rows.shape) - q * _times(flat, timed).reshape(rows.shape)
        rows[..., self._interior] = 0.0
        return rows, adjoint

    def _padded(self, q, rows):
        padded = np.zeros((q.size, rows.shape[1], self._fixed.shape[1]), complex)
        padded[..., : -self.count] = rows
        return padded

    def _by_node(self, rows):
        return rows[..., : -self.count].reshape(*rows.shape[:2], -1, self.count)

    def reduce(self, q, rows):
        """Linear functionals of u, as weights on the given values, with shape (q, rows, nodes, regimes)."""
        return self._by_node(self._eliminate(q, self._padded(q, rows))[0])

    def ends(self, q, x):
        """As `reduce`, for the lower end's equations, the upper end's, and the value at x, in that order."""
        count = self.count
        tests = np.r_[:count, -count:0]
        rows = self._fixed[tests] + q[:, None, None] * self._timed[tests]
        rows = self._eliminate(q, np.concatenate([rows, self._padded(q, self.value_at(x))], axis=1))[0]
        own = np.r_[self.low * count : (self.low + 1) * count, self.high * count : (self.high + 1) * count]
        equations = np.arange(2 * count)
        rows[:, equations, own] = 0.0
        rows[:, equations, own] = rows[:, equations, -count] - rows[:, equations, :-count].sum(axis=2)
        rows[:, equations] /= rows[:, equations, own][..., None]
        return self._by_node(rows)

    def expectation(self, q, x, payoff):
        """q times the transform of E[payoff(X(t))] from x, where the price is held once it leaves."""
        rows, adjoint = self._eliminate(q, self._padded(q, self.value_at(x)))
        values = np.append(np.repeat(payoff(self.x), self.count), np.zeros(self.count))
        return rows[:, 0] @ values + q * (adjoint[:, 0] @ (self._mass[self.count : -self.count] @ values))

    def reflected(self, q, x):
        """u(x), where (k − L)u is the discount rate, and the price is put back on an end that it passes."""
        nodes = np.arange(self.x.size).clip(self.low, self.high) - self.low
        folded = np.kron(np.eye(self.high - self.low + 1)[nodes], np.eye(self.count))
        matrix = (self._fixed + q * self._timed)[:, : -self.count] @ folded
        source = self.setting.discount * self._mass.sum(axis=1)
        return (self.value_at(x)[0] @ folded @ np.linalg.solve(matrix, source))[0]


def _times(complex_matrix, real_matrix):
    return complex_matrix.real.copy() @ real_matrix + 1j * (complex_matrix.imag.copy() @ real_matrix)


def _join(blocks):
    """Merges the last two axes, (element, local node), adding the nodes that neighbours share."""
    degree = blocks.shape[-1] - 1
    joined = np.zeros((*blocks.shape[:-2], blocks.shape[-2] * degree + 1))
    joined[..., :-1] = blocks[..., :-1].reshape(*blocks.shape[:-2], -1)
    joined[..., degree::degree] += blocks[..., -1]
    return joined
