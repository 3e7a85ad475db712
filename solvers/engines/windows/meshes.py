"""Many meshes of one degree, held side by side in padded arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from solvers.arrays import Indices, Real
from solvers.budget import OverBudget
from solvers.compiled import kernel
from solvers.lazy import cached_property
from solvers.numerics.elements import barycentric_weights

_MOST_CELLS, _LINES_AT_ONCE = 120, 128
#: An edge within this share of a cell from the one before it would only add rounding.
_CROWDED = 1e-6

#: Places where a function is not smooth, as (meshes, places), and the thickness of its layer at each.
Kinks = tuple[Real, Real | float]


@dataclass(eq=False)
class Meshes:
    """Continuous piecewise polynomials, given by their values at `pattern` in each cell.

    Each row of `edges` is padded with its last edge. Past either end, a function keeps its value there.
    """

    edges: Real
    cells: Indices
    pattern: Real

    def __post_init__(self) -> None:
        self.degree = self.pattern.size - 1
        #: The number of nodes, padding included.
        self.width = (self.edges.shape[1] - 1) * self.degree + 1

    @classmethod
    def graded(
        cls,
        lows: Real,
        highs: Real,
        kinks: Sequence[Kinks],
        fineness: float,
        pattern: Real,
        thinnest: float,
    ) -> "Meshes":
        """With an edge on each kink, and cells of about (distance + thickness) / `fineness` around it."""
        count, first = sum([place.shape[-1] for place, _ in kinks]), 0
        places, thicknesses = np.empty((lows.size, count)), np.empty((lows.size, count))
        for place, thickness in kinks:
            some = slice(first, first := first + place.shape[-1])
            places[:, some], thicknesses[:, some] = place, thickness
        edges, cells = np.empty((lows.size, _MOST_CELLS + 1)), np.empty(lows.size, np.int64)
        most = _grade(lows, highs, places, thicknesses, thinnest, fineness, edges, cells)
        if most == _MOST_CELLS:
            raise OverBudget
        return cls(edges[:, : most + 1].copy(), cells, pattern)

    def __getitem__(self, rows: Indices | slice) -> "Meshes":
        return Meshes(self.edges[rows], self.cells[rows], self.pattern)

    @cached_property
    def sizes(self) -> Indices:
        return self.cells * self.degree + 1

    @cached_property
    def lows(self) -> Real:
        return self.edges[:, 0].copy()

    @cached_property
    def highs(self) -> Real:
        return self.edges[:, -1].copy()

    @cached_property
    def nodes(self) -> Real:
        return self.edges.dot(_from_edges(self.edges.shape[1] - 1, self.pattern.tobytes()))

    def basis(self, x: Real, weights: Real | float = 1.0) -> Real:
        """[mesh, node], at one point for each mesh."""
        values, factors = np.zeros((x.size, 1, self.width)), np.empty((1, x.size))
        factors[0] = weights
        self.add_basis(values, np.arange(x.size), x.reshape(1, -1).copy(), factors)
        return values[:, 0]

    def add_basis(self, sums: Real, rows: Indices, points: Real, weights: Real) -> None:
        """sums[mesh, row] += weights · basis(points). A line, or column of points, has one cell and row."""
        _add_basis(self.edges, self.cells, self.pattern, rows, points, weights, sums)


@cache
def _from_edges(cells: int, pattern: bytes) -> Real:
    """[edge, node]: each node as a mean of its cell's edges."""
    shares = (np.frombuffer(pattern)[:-1] + 1) / 2
    places = np.append(np.add.outer(np.arange(cells), shares), cells)
    return np.maximum(1 - np.abs(places - np.arange(cells + 1)[:, None]), 0.0)


@kernel
def _grade(
    lows: Real,
    highs: Real,
    places: Real,
    thicknesses: Real,
    thinnest: float,
    fineness: float,
    edges: Real,
    cells: Indices,
) -> int:
    """Between two kinks, cells grow geometrically from each. Returns the most cells that a mesh has."""
    most = 0
    for mesh in range(lows.size):
        start, high, count = lows[mesh], highs[mesh], 0
        while start < high and count < _MOST_CELLS:
            near = far = 1e3 * (high - lows[mesh])
            for k in range(places.shape[1]):
                near = min(near, thicknesses[mesh, k] + abs(places[mesh, k] - start))
            end, gap = high, min(_CROWDED * min(near, high - lows[mesh]), thinnest)
            for k in range(places.shape[1]):
                if start + gap < places[mesh, k] < min(end, high - gap):
                    end = places[mesh, k]
            for k in range(places.shape[1]):
                far = min(far, thicknesses[mesh, k] + abs(places[mesh, k] - end))
            turn = min(max((far - near + end - start) / 2, 0.0), end - start)
            rising = np.log1p(turn / near)
            total = rising + np.log1p((end - start - turn) / far)
            parts = int(min(fineness * total, _MOST_CELLS)) + 1
            for part in range(min(parts, _MOST_CELLS - count)):
                mark = total * part / parts
                edges[mesh, count] = (
                    start + near * np.expm1(mark) if mark <= rising else end - far * np.expm1(total - mark)
                )
                count += 1
            start = end
        for padding in range(count, _MOST_CELLS + 1):
            edges[mesh, padding] = high
        cells[mesh], most = count, max(most, count)
    return most


@kernel
def _add_basis(
    edges: Real, cells: Indices, pattern: Real, rows: Indices, points: Real, weights: Real, sums: Real
) -> None:
    """Lagrange's polynomials, each as the product of the factors before its node and of those after it."""
    degree, scales, count = pattern.size - 1, barycentric_weights(pattern), len(points)
    most = min(rows.size, _LINES_AT_ONCE)
    before, local, firsts = (
        np.ones((degree + 1, most)),
        np.empty((degree + 1, most)),
        np.empty(most, np.int64),
    )
    lows, stretches, t, after = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    for start in range(0, rows.size, _LINES_AT_ONCE):
        lines = min(rows.size - start, _LINES_AT_ONCE)
        for line in range(lines):
            mesh, cell = rows[start + line] // sums.shape[1], 0
            while cell < cells[mesh] - 1 and edges[mesh, cell + 1] < points[count // 2, start + line]:
                cell += 1
            # A mesh with no cell is its first node.
            stretches[line] = 2 / (edges[mesh, cell + 1] - edges[mesh, cell]) if cells[mesh] else 0.0
            lows[line], firsts[line] = edges[mesh, cell], cell * degree
        local.fill(0.0)
        for point in range(count):
            x, weight = points[point, start:], weights[point, start:]
            for line in range(lines):
                t[line] = min(max((x[line] - lows[line]) * stretches[line] - 1, -1.0), 1.0)
                after[line] = weight[line]
            for j in range(degree):
                last, product, node = before[j], before[j + 1], pattern[j]
                for line in range(lines):
                    product[line] = last[line] * (t[line] - node)
            for j in range(degree, -1, -1):
                total, product, node = local[j], before[j], pattern[j]
                for line in range(lines):
                    total[line] += product[line] * after[line]
                    after[line] *= t[line] - node
        for line in range(lines):
            mesh, row = divmod(rows[start + line], sums.shape[1])
            for j in range(degree + 1 if cells[mesh] else 1):
                sums[mesh, row, firsts[line] + j] += scales[j] * local[j, line]
