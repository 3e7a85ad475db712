"""Solves (killing − generator) · u = source on a run of cells, with u = 0 at its lower end and beyond."""

import math

import numpy as np
from scipy.linalg import get_lapack_funcs

from solvers.arrays import Complex
from solvers.budget import spend
from solvers.engines.spectral.generator import Generator

#: The work of one call to NumPy, and of a product's term when it is limited by arithmetic or else by memory.
_CALL, _BLOCKED, _STREAMED = 3e3, 0.07, 0.25
#: With so few unknowns, calls cost more than arithmetic.
_SMALL = 80


class Resolvent:
    """Sources and solutions are (columns, nodes, regimes), over the nodes from the start of `first_cell`.

    `killing` has a rate for each cell. With `absorbs`, u is 0 at the peak too. Jumps join every node to every
    other. Where that makes one large matrix too dear, they are added one jump at a time, to `accuracy`.
    """

    def __init__(
        self, generator: Generator, killing: Complex, first_cell: int, absorbs: bool, accuracy: float
    ) -> None:
        nodes = slice(first_cell * generator.space.degree, None)
        self._arrivals = [(matrix[nodes, nodes], regimes) for matrix, regimes in generator.arrivals]
        self._solve: _Condensed | _Dense
        self._sweeps = 0
        masses = generator.space.masses[nodes, None]
        size = masses.size * generator.regimes
        # About 40 solves follow.
        dense_work = size * size * (_BLOCKED * size / 3 + 40 * _STREAMED + 10)
        must_be_dense = size <= _SMALL or generator.has_infinite_activity
        if not must_be_dense and (not self._arrivals or dense_work > 5e6):
            self._solve = local = _Condensed(generator, killing, first_cell, absorbs)
            affordable = math.ceil(dense_work / (40 * local.work))
            share = np.ones((1, masses.size, generator.regimes))
            whole = np.linalg.norm(np.sqrt(masses) * share)
            while self._arrivals and self._sweeps < affordable:
                share = local(self._after_jump(share))
                if np.linalg.norm(np.sqrt(masses) * share) < accuracy * whole:
                    return
                self._sweeps += 1
        if self._arrivals or must_be_dense:
            self._solve, self._sweeps = _Dense(generator, killing, first_cell, absorbs), 0

    @property
    def entries(self) -> int:
        """About how many numbers it holds."""
        return self._solve.entries

    def __call__(self, source: Complex) -> Complex:
        total = term = self._solve(source)
        for _ in range(self._sweeps):
            term = self._solve(self._after_jump(term))
            total = total + term
        return total

    def _after_jump(self, values: Complex) -> Complex:
        spend(3 * _CALL + _BLOCKED * values.size * values.shape[1])
        return np.asarray(sum(matrix @ values * regimes for matrix, regimes in self._arrivals))


class _Factored:
    def __init__(self, matrix: Complex) -> None:
        spend(matrix.size * (5 + _BLOCKED * len(matrix) / 3) * matrix.itemsize**2 / 64)
        factor, self._substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
        # The transpose is in Fortran's order, and so is not copied.
        self._factors = factor(matrix.T, overwrite_a=True)[:2]

    def __call__(self, rows: Complex) -> Complex:
        """The solution for each row."""
        spend(_CALL + self._factors[0].size * (_STREAMED + _BLOCKED * len(rows)))
        return np.asarray(self._substitute(*self._factors, rows.T, trans=1)[0].T)


class _Dense:
    def __init__(self, generator: Generator, killing: Complex, first_cell: int, absorbs: bool) -> None:
        space, regimes = generator.space, generator.regimes
        self._inside = slice(1, -1 if absorbs else None)
        nodes = slice(first_cell * space.degree + 1, self._inside.stop)
        size = space.nodes[nodes].size * regimes
        spend(10 * size * size)
        by_node, by_regime = zip(
            *generator.terms(), (np.diag(-space.weighted_masses(killing)), np.eye(regimes)), strict=True
        )
        matrix = _kronecker(np.array(by_node)[:, None, nodes, nodes], -np.array(by_regime))[0]
        self._solve, self.entries = _Factored(matrix), matrix.size

    def __call__(self, source: Complex) -> Complex:
        inner = source[:, self._inside]
        found = self._solve(inner.reshape(len(source), -1))
        values = np.zeros(source.shape, found.dtype)
        values[:, self._inside] = found.reshape(inner.shape)
        return values


class _Condensed:
    """The local part alone. Eliminating each cell's inner nodes leaves a small system on the edges."""

    def __init__(self, generator: Generator, killing: Complex, first_cell: int, absorbs: bool) -> None:
        n, by_cell = generator.regimes, generator.by_cell[:, first_cell:]
        cells, self._degree = by_cell.shape[1], generator.space.degree
        size = (self._degree + 1) * n
        spend(40 * _CALL + cells * size * size * (10 + 2 * _BLOCKED * size))
        #: The work of one solve.
        self.work = 12 * _CALL + _STREAMED * cells * size * size
        killed = -killing[first_cell:, None, None] * by_cell[0]
        ends_first = [0, self._degree, *range(1, self._degree)]
        by_cell = np.concatenate([by_cell, killed[None]])[:, :, ends_first][..., ends_first]
        blocks = _kronecker(by_cell, -np.concatenate([generator.by_regime, np.eye(n)[None]]))
        ends, inner = slice(2 * n), slice(2 * n, None)
        inverses = np.linalg.inv(blocks[:, inner, inner])
        # From an inner source: the inner values if the ends were 0, and what those take from the ends.
        self._from_inner = np.concatenate([blocks[:, ends, inner] @ inverses, inverses], axis=1)
        self._from_ends = inverses @ blocks[:, inner, ends]
        reduced = blocks[:, ends, ends] - blocks[:, ends, inner] @ self._from_ends
        matrix = np.zeros(((cells + 1) * n,) * 2, blocks.dtype)
        for cell, block in enumerate(reduced):
            matrix[cell * n : (cell + 2) * n, cell * n : (cell + 2) * n] += block
        self.entries = blocks.size + matrix.size
        self._free = slice(n, -n if absorbs else None)
        self._solve_edges = _Factored(matrix[self._free, self._free].copy())

    def __call__(self, source: Complex) -> Complex:
        (columns, _, n), cells = source.shape, len(self._from_ends)
        spend(self.work * (1 + (columns - 1) * _BLOCKED / _STREAMED))
        inner = source[:, :-1].reshape(columns, cells, -1)[:, :, n:]
        found = (self._from_inner @ inner.transpose(1, 2, 0)).transpose(2, 0, 1)
        left = source[:, :: self._degree].astype(found.dtype)
        left[:, :-1] -= found[:, :, :n]
        left[:, 1:] -= found[:, :, n : 2 * n]
        edges = np.zeros(left.shape, left.dtype)
        edges.reshape(columns, -1)[:, self._free] = self._solve_edges(
            left.reshape(columns, -1)[:, self._free]
        )
        ends = np.concatenate([edges[:, :-1], edges[:, 1:]], axis=2)
        inner = found[:, :, 2 * n :] - (self._from_ends @ ends.transpose(1, 2, 0)).transpose(2, 0, 1)
        below_top = np.concatenate([edges[:, :-1], inner], axis=2).reshape(columns, -1, n)
        return np.concatenate([below_top, edges[:, -1:]], axis=1)


def _kronecker(by_node: Complex, by_regime: Complex) -> Complex:
    """Σ by_node[k, cell] ⊗ by_regime[k], for each cell."""
    _, cells, nodes, _ = by_node.shape
    products = np.tensordot(by_node, by_regime, (0, 0)).swapaxes(2, 3)
    return products.reshape(cells, nodes * by_regime.shape[1], -1)
