"""The backward equation below the peak, until the next drawdown and, with recovery, until the next peak."""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.killing import StepKilling
from solvers.claims.transforms import DrawdownOccupationTransform, DrawdownTransform
from solvers.engines.laplace.renewal import sum_renewals
from solvers.engines.spectral.generator import generator_matrix
from solvers.models.process import Levy
from solvers.numerics.elements import Space
from solvers.numerics.krylov import solve_shifted


class BelowPeak:
    """A function is its values at the nodes, as (regimes, nodes, columns), with a first axis of Laplace nodes
    where it depends on them.
    """

    def __init__(
        self,
        regimes: tuple[Levy, ...],
        switching: Real,
        start: int,
        space: Space,
        drawdown: float,
        waits: bool,
    ) -> None:
        self._space, self._start, self._regimes = space, start, len(regimes)
        self._trigger = space.node_at(-drawdown)
        first_cell = 0 if waits else self._trigger // space.degree
        self._generator = generator_matrix(regimes, switching, space, first_cell)

    def first_drawdown(self, claim: DrawdownOccupationTransform) -> Complex:
        paid = self._everywhere(claim.pay(self._space.nodes)[:, None])
        return self._until_drawdown(claim.steps, [(self._start, claim.peak)], paid)[:, 0]

    def drawdowns(self, claim: DrawdownTransform) -> Complex:
        rule, regimes = claim.rule, self._regimes
        restart = np.eye(regimes)[None, :, None] * np.ones((self._space.size, 1))
        if rule.waits:
            restart = self._until_peak(claim.steps)
        paid = self._everywhere(np.stack([pay(self._space.nodes) for pay, _, _ in claim.outputs], axis=1))
        beyond = np.concatenate([restart, np.repeat(paid, len(restart), axis=0)], axis=3)
        origins = [(regime, 0.0) for regime in range(regimes)]
        if rule.peak > 0 and not rule.awaiting_recovery:
            origins.append((self._start, rule.peak))
        values = self._until_drawdown(claim.steps, origins, beyond)
        fresh, today = values[:, :regimes], values[:, -1 if len(origins) > regimes else self._start, None]
        if rule.awaiting_recovery:
            today = self._space.basis(np.array([-rule.peak])) @ restart[:, self._start] @ fresh
        return sum_renewals(claim, fresh, today)

    def _everywhere(self, by_node: Real) -> Real:
        return np.broadcast_to(by_node, (1, self._regimes, *by_node.shape))

    def _until_drawdown(
        self, killing: StepKilling, origins: list[tuple[int, float]], beyond: Complex
    ) -> Complex:
        """From each regime and drawdown in `origins`, the discounted value of `beyond` on landing at or past
        the trigger, as (Laplace nodes, origins, columns).
        """
        inside, outside = slice(self._trigger + 1, None), slice(self._trigger + 1)
        rows = np.zeros((len(origins), self._regimes, self._space.size))
        for row, (regime, depth) in zip(rows, origins, strict=True):
            row[regime] = self._space.basis(np.array([-depth]))[0]
        green = self._solve(killing, inside, _flat(rows[:, :, inside]).T, is_transposed=True).swapaxes(1, 2)
        exits = green @ self._block(inside, outside) + _flat(rows[:, :, outside])
        return exits @ beyond[:, :, outside].reshape(len(beyond), exits.shape[2], -1)

    def _until_peak(self, killing: StepKilling) -> Complex:
        """The discounted probability of regaining the peak in each regime. From the deepest node it is 0."""
        regimes, inside = self._regimes, slice(1, -1)
        values = np.zeros((killing.nodes, regimes, self._space.size, regimes), complex)
        found = self._solve(killing, inside, self._block(inside, slice(-1, None)), is_transposed=False)
        values[:, :, inside], values[:, :, -1] = (
            found.reshape(killing.nodes, regimes, -1, regimes),
            np.eye(regimes),
        )
        return values

    def _block(self, rows: slice, columns: slice) -> Real:
        block = self._generator[:, rows, :, columns]
        return block.reshape(block.shape[0] * block.shape[1], -1)

    def _solve(self, killing: StepKilling, inside: slice, data: Real, is_transposed: bool) -> Complex:
        """Solves (killing − generator) · u = data on some nodes. A claim's rates lie on a line."""
        pieces = np.searchsorted(killing.breaks, (self._space.edges[1:] + self._space.edges[:-1]) / 2)
        changes = killing.rates - killing.rates[0]
        moving = int(np.abs(changes[-1]).argmax())
        direction = (changes[-1] / (changes[-1, moving] or 1.0)).real
        first, weights, masses = (
            np.tile(self._space.weighted_masses(by_piece[pieces])[inside], self._regimes)
            for by_piece in (np.real_if_close(killing.rates[0]), direction, np.ones(direction.size))
        )
        matrix = np.diag(first) - self._block(inside, inside)
        # Scaled by the masses, Arnoldi's inner product is that of functions.
        scales = 1 / np.sqrt(masses)[:, None]
        matrix = scales * (matrix.T if is_transposed else matrix) * scales.T
        return scales * solve_shifted(matrix, weights / masses, changes[:, moving], scales * data)


def _flat(rows: Real) -> Real:
    return rows.reshape(len(rows), -1)
