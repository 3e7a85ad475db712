"""Integrals of a Lévy density against polynomials.

Twice integrated by parts, the jump operator is ∫ (u(x+y) − u − y·u′) ν(dy) = d/dx ∫ K(y − x) u′(y) dy, where
K(z) = ∫ |y − z| ν(dy) over the jumps beyond z. K is integrable at 0 even when ν has infinite variation.
"""

import math
from functools import cache

import numba
import numpy as np
from numpy.polynomial.legendre import legvander

_LOWEST, _STEP, _COUNT = -50.0, 0.01, 6100
_SIZES = np.exp(_LOWEST + _STEP * np.arange(_COUNT))
leggauss = cache(np.polynomial.legendre.leggauss)
compiled = numba.njit(cache=True, fastmath=True)


def gauss_panels(edges, order):
    points, weights = leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return np.asarray(edges)[:-1, None] + half * (points + 1), half * weights


class KernelTable:
    """K and the tail mass −K′, with their slopes in ln|z|, down and up, by quadrature of the density."""

    def __init__(self, density, smooth):
        y, weights = gauss_panels(_SIZES, 3)
        self.values = np.zeros((2, 4, _COUNT))
        self.smooth = smooth
        self.variance, self.mean, self.reach = 0.0, 0.0, {}
        for row, side in enumerate((-1, 1)):
            mass = density(side * y) * weights
            beyond = _from_the_end(mass.sum(axis=1))
            kernel = _from_the_end(
                (mass * (y - _SIZES[:-1, None])).sum(axis=1) + np.diff(_SIZES) * beyond[1:]
            )
            self.values[row] = (
                kernel,
                -_STEP * _SIZES * beyond,
                beyond,
                -_STEP * _SIZES * density(side * _SIZES),
            )
            self.variance += (mass * y * y).sum()
            self.mean += side * (mass * y)[y > 1e-7].sum()
            self.reach[side] = _SIZES[np.argmax(beyond < 1e-10)]

    def cumulative(self):
        """Sizes of jump, and the rate of the jumps below each."""
        falls, rises = self.values[:, 2]
        return np.append(-_SIZES[::-1], _SIZES), np.append(falls[::-1], falls[0] + rises[0] - rises)

    def between(self, edges, first, last, degree):
        """∫∫ Pᵢ(ξ) · kernel · Pⱼ(η) dξ dη for elements first to last − 1 against all: (tests, all, i, j).

        The kernel is K for an element and its neighbours, and the tail mass for those further apart.
        """
        points, weights = leggauss(degree + 3)
        reach = np.array([self.reach[-1], self.reach[1]])
        blocks = _pairs(self.values, edges, first, last, degree + 1, points, weights, reach, self.smooth)
        widths = np.diff(edges)[first:last]
        overlap = _overlap(degree + 1)
        own = np.arange(last - first)
        for side, polynomials in ((1, overlap), (-1, overlap.transpose(0, 2, 1))):
            samples = _sample(self.values, side, np.zeros(own.size), widths, _NEAR) * _NEAR_WEIGHTS
            blocks[own, own + first] += np.tensordot(samples, polynomials, 1)
        return blocks[..., :-1]

    def from_point(self, side, gaps, widths, degree):
        """∫ K·Pⱼ(η) dη over elements that begin `gaps` below (side −1) or above (1) a point."""
        return (
            _sample(self.values, side, gaps, widths, _NEAR)
            @ _outward(degree)
            * float(side) ** np.arange(degree)
        )


def _from_the_end(parts):
    return np.append(np.cumsum(parts[::-1])[::-1], 0.0)


def _near_rule():
    """Nodes on [0, 2] that crowd towards 0. The first stands for the whole sliver that the others leave."""
    edges = 2 * np.concatenate([np.geomspace(1e-10, 0.01, 14)[:-1], np.geomspace(0.01, 1, 16)])
    points, weights = gauss_panels(edges, 8)
    return np.append(edges[0], points), np.append(edges[0], weights)


_NEAR, _NEAR_WEIGHTS = _near_rule()


@cache
def _outward(degree):
    return _NEAR_WEIGHTS[:, None] * legvander(_NEAR - 1, degree - 1)


@cache
def _overlap(degree):
    """∫ Pᵢ(ξ) Pⱼ(ξ + t) dξ at each node t."""
    points, weights = leggauss(degree)
    half = 1 - _NEAR[:, None] / 2
    xi = half * (points + 1) - 1
    left, right = legvander(xi, degree - 1), legvander(xi + _NEAR[:, None], degree - 1)
    return np.einsum("tg,tgi,tgj->tij", half * weights, left, right)


@compiled
def _kernel(table, z):
    position = max((math.log(z) - _LOWEST) / _STEP, 0.0)
    i = int(position)
    if i >= _COUNT - 1:
        return 0.0
    t, rise = position - i, table[0, i + 1] - table[0, i]
    bend = (1 - t) * (table[1, i] - rise) - t * (table[1, i + 1] - rise)
    return table[0, i] + t * (rise + (1 - t) * bend)


@compiled
def _sample(values, side, gaps, widths, nodes):
    table = values[(side + 1) // 2]
    samples = np.empty((gaps.size, nodes.size))
    # The tail mass falls as size^−power. Near 2 that must be exact, so it is read before any tempering.
    power = -table[3, 0] / table[2, 0] / _STEP if table[2, 0] > 0 else 0.0
    for e in range(gaps.size):
        for n in range(nodes.size):
            samples[e, n] = _kernel(table, gaps[e] + widths[e] * nodes[n] / 2)
        if gaps[e] == 0:  # the mean over the sliver, by parts
            sliver = widths[e] * nodes[0] / 2
            samples[e, 0] += sliver * _kernel(table[2:], sliver) / (2 - power)
    return samples


@compiled
def _rule(width, gap, limit, sign, points, weights, distances, moments):
    """Fills in a Gauss rule whose panels grow away from the other element, and returns its size."""
    count, start = 0, 0.0
    while start < min(width, limit) and count + points.size <= distances.size:
        end = min(width, start + 3 * (start + gap))
        for g in range(points.size):
            distances[count] = start + (end - start) * (points[g] + 1) / 2
            xi = sign * (2 * distances[count] / width - 1)
            before, current = 0.0, weights[g] * (end - start) / width
            for i in range(moments.shape[1]):
                moments[count, i] = current
                before, current = current, ((2 * i + 1) * xi * current - i * before) / (i + 1)
            count += 1
        start = end
    return count


@compiled
def _pairs(values, edges, first, last, degree, points, weights, reach, smooth):
    blocks = np.zeros((last - first, edges.size - 1, degree, degree))
    x, y = np.empty(600), np.empty(600)
    tests, trials, inner = np.empty((600, degree)), np.empty((600, degree)), np.empty(degree)
    for e in range(first, last):
        for f in range(edges.size - 1):
            up = int(f > e)
            gap = edges[f] - edges[e + 1] if up else edges[e] - edges[f + 1]
            if f == e or gap > reach[up]:
                continue
            own, other, sign = edges[e + 1] - edges[e], edges[f + 1] - edges[f], 2.0 * up - 1
            near, limit = max(gap, smooth, 1e-4 * min(own, other)), reach[up] - gap
            rows = _rule(own, near, limit, -sign, points, weights, x, tests)
            columns = _rule(other, near, limit, sign, points, weights, y, trials)
            table, block = values[up, :2] if abs(f - e) == 1 else values[up, 2:], blocks[e - first, f]
            for r in range(rows):
                inner[:] = 0.0
                for c in range(columns):
                    kernel = _kernel(table, gap + x[r] + y[c])
                    for j in range(degree):
                        inner[j] += kernel * trials[c, j]
                for i in range(degree):
                    for j in range(degree):
                        block[i, j] += tests[r, i] * inner[j]
    return blocks
