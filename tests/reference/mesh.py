"""Piecewise polynomials on meshes that are graded towards the points where a value is not smooth."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import roots_jacobi


@dataclass(frozen=True)
class Resolution:
    """A polynomial degree, the finest element as a share of a layer, and how far to look in deviations."""

    degree: int
    depth: float
    deviations: float


COARSE = Resolution(4, 3e-3, 5.0)
LEVELS = (
    Resolution(5, 1e-4, 5.5),
    Resolution(7, 3e-6, 6.5),
    Resolution(9, 1e-7, 7.5),
    Resolution(12, 1e-8, 8),
)


@cache
def lobatto(degree):
    return np.concatenate([[-1.0], roots_jacobi(degree - 1, 1, 1)[0], [1.0]])


@cache
def radau(degree):
    """Radau points from the left end, then the right end, which belongs to the next panel."""
    return np.concatenate([[-1.0], roots_jacobi(degree - 1, 0, 1)[0], [1.0]])


def lagrange(nodes, x):
    """The Lagrange polynomials of `nodes` at x, with shape (x, nodes)."""
    others = ~np.eye(nodes.size, dtype=bool)
    spans = np.where(others, nodes[:, None] - nodes, 1.0).prod(axis=1)
    return np.where(others, x[:, None, None] - nodes, 1.0).prod(axis=2) / spans


class Panels:
    """Continuous piecewise polynomials, held by their values at `nodes`, and constant past both ends."""

    def __init__(self, edges, pattern):
        self.edges, self.pattern = np.asarray(edges, dtype=float), pattern
        inner = self.edges[:-1, None] + np.diff(self.edges)[:, None] * (pattern[:-1] + 1) / 2
        self.nodes = np.append(inner, self.edges[-1])

    def at(self, x):
        """The matrix that takes node values to values at x."""
        if self.edges.size == 1:
            return np.ones((len(x), 1))
        x = np.clip(x, self.edges[0], self.edges[-1])
        panel = np.clip(np.searchsorted(self.edges, x, "right") - 1, 0, self.edges.size - 2)
        local = 2 * (x - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        columns = panel[:, None] * (self.pattern.size - 1) + np.arange(self.pattern.size)
        matrix = np.zeros((x.size, self.nodes.size))
        np.put_along_axis(matrix, columns, lagrange(self.pattern, local), axis=1)
        return matrix


@dataclass(frozen=True)
class Point:
    """An edge. Elements shrink steadily towards it down to `layer`, then faster to `depth` times that."""

    x: float
    layer: float = math.inf
    depth: float = 1.0

    def offsets(self, room):
        found, distance, ratio = [], room, 3.0
        while distance > self.layer:
            distance /= 2.5
            found.append(distance)
        finest = distance * self.depth
        while distance > 1.5 * finest:
            distance, ratio = max(distance / ratio, finest), ratio * 1.45
            found.append(distance)
        return np.array(found)


def graded(points, length=math.inf):
    """Edges through `points`. No element is much longer than `length`, except far from the spot."""
    points = sorted(points, key=lambda point: point.x)
    edges = [point.x for point in points]
    for left, right in pairwise(points):
        room = right.x - left.x
        if room < 1e-12:
            continue
        if left.offsets(room).size and right.offsets(room).size:
            room /= 2
            edges.append(left.x + room)
        edges += [*(left.x + left.offsets(room)), *(right.x - right.offsets(room))]
    edges = distinct(edges)
    while True:
        allowed = length + np.minimum(abs(edges[:-1]), abs(edges[1:])) / 2
        long = np.diff(edges) > allowed
        if not long.any():
            return edges
        edges = distinct([*edges, *((edges[:-1] + edges[1:]) / 2)[long]])


def subdivided(edges, longest):
    parts = [np.linspace(*ends, math.ceil((ends[1] - ends[0]) / longest) + 1) for ends in pairwise(edges)]
    return distinct(np.concatenate(parts))


def distinct(edges):
    edges = np.sort(np.asarray(edges, dtype=float))
    return edges[np.diff(edges, prepend=-np.inf) > 1e-12]
