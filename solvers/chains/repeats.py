"""What follows a drawdown on a chain: a reset of the peak, or the climb back to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import lu_factor, solve_triangular

from solvers.arrays import Complex
from solvers.budget import OverBudget, spend
from solvers.chains import birth_death
from solvers.chains.exits import Exits, step_rates

_MAX_KRYLOV_STEPS = 150
_MAX_ENTRIES = 8_000_000


class Repeats(ABC):
    """Values are those at fresh peaks. `exits` has a window for each peak, started at its top."""

    exits: Exits

    @abstractmethod
    def carry(self, values: Complex) -> Complex:
        """For each window, the value of a drawdown from it, given the values at fresh peaks afterwards."""

    @abstractmethod
    def carry_first(self, first: Exits, values: Complex) -> Complex:
        """The same for today's window."""

    def await_peak(self, values: Complex) -> Complex:
        """The value today of `values` on first regaining the lowest peak."""
        raise NotImplementedError

    def total(self, paid: Complex) -> Complex:
        """The value of being paid at every drawdown."""
        return _krylov_sum(lambda values: self.exits.climb(self.carry(values)), self.exits.climb(paid))


class Resets(Repeats):
    """After a drawdown the peak is the price. `exits` must have a window for every level of the chain."""

    def __init__(self, exits: Exits) -> None:
        self.exits = exits

    def carry(self, values: Complex) -> Complex:
        return self.exits.below(values)

    def carry_first(self, first: Exits, values: Complex) -> Complex:
        return first.below(values)[0]

    def total(self, paid: Complex) -> Complex:
        exits, chain = self.exits, self.exits.chain
        if not chain.is_birth_death:
            return super().total(paid)
        up, down = step_rates(chain)
        cells = chain.grid.cells
        spend(15 * paid.size)
        downs, ups = exits.downs[:, 0, 0] * down[exits.lower, None], exits.ups[:, 0, 0] * up[:, None]
        values = exits.blank()
        values[1:-1] = birth_death.sum_with_resets(downs, ups, np.ascontiguousarray(paid[:, 0]), cells)
        return values


class StepRecoveries(Repeats):
    """After a drawdown the old peak must be regained. A birth-death chain regains it exactly."""

    def __init__(self, exits: Exits, killing: Complex) -> None:
        chain = exits.chain
        up, down = step_rates(chain)
        self.exits, self._down = exits, down
        self._products = birth_death.passage_products(up, down, killing[None], np.zeros(chain.size, np.int64))
        self._round_trip = self._round_trips(exits)

    def carry(self, values: Complex) -> Complex:
        return self._round_trip * values[self.exits.upper, None]

    def carry_first(self, first: Exits, values: Complex) -> Complex:
        return self._round_trips(first)[0] * values[first.upper]

    def await_peak(self, values: Complex) -> Complex:
        start, peak = np.array([self.exits.chain.spot]), self.exits.upper[:1] - 1
        return birth_death.passages(*self._products, start, peak)[0] * values[peak[0] + 1]

    def total(self, paid: Complex) -> Complex:
        repeats = 1 / (1 - self._round_trip)
        return replace(self.exits, ups=self.exits.ups * repeats[:, None]).climb(paid * repeats)

    def _round_trips(self, exits: Exits) -> Complex:
        back = birth_death.passages(*self._products, exits.lower - 1, exits.upper - 1)
        return (exits.downs[exits.row_of, 0, 0] * self._down[exits.lower, None] * back)[:, None]


class JumpRecoveries(Repeats):
    """As `StepRecoveries`, for a chain that can jump past the old peak.

    Eliminating the states from the bottom up gives I − ladder, where the ladder is the law of the first state
    above the present one. A fallen price follows ladder steps until it is at or above the peak.
    """

    def __init__(self, exits: Exits, first: Exits, killing: Complex) -> None:
        chain = exits.chain
        regimes, count = chain.regimes, chain.size * chain.regimes
        self.exits, self._peaks = exits, chain.states(int(exits.upper[0]) - 1, chain.size)
        lowest, rows = (int(exits.upper[0]) - 1) * regimes, (exits.lower.size + 2) * regimes
        if killing.size * rows * (count - lowest) > _MAX_ENTRIES or count**2 > _MAX_ENTRIES:
            raise OverBudget
        spend(killing.size * count * (count * (25 + 0.07 * count) + rows * (40 + 0.2 * count)))
        generator = np.ascontiguousarray(chain.generator(0, chain.size))
        states = np.arange(count)
        bottoms = np.repeat(np.concatenate([exits.lower, first.lower]), regimes)[:, None] * regimes
        peaks = np.repeat(np.concatenate([exits.upper, first.upper, exits.upper[:1]]) - 1, regimes) * regimes
        is_fallen, is_waiting = states < bottoms, states < peaks[:, None]
        self._returns = np.empty((killing.size, rows, count - lowest), complex)
        fallen = np.zeros((rows, count), complex)
        fallen[-regimes:, chain.spot * regimes : (chain.spot + 1) * regimes] = np.eye(regimes)
        for node, rate in enumerate(killing):
            times = np.concatenate([_full_rows(exits, node), _full_rows(first, node)])
            fallen[:-regimes] = (times.real @ generator + 1j * (times.imag @ generator)) * is_fallen
            # The transpose is diagonally dominant by columns, so LAPACK does not reorder the states.
            matrix = -generator.T.astype(complex)
            matrix[states, states] += rate
            steps = lu_factor(matrix, overwrite_a=True, check_finite=False)[0]
            visits = solve_triangular(steps, fallen.T, lower=True, unit_diagonal=True, check_finite=False).T
            ladder = -np.tril(steps[lowest:], lowest - 1).T
            landed = (visits * is_waiting) @ ladder + fallen[:, lowest:]
            self._returns[node] = landed * ~is_waiting[:, lowest:]

    def carry(self, values: Complex) -> Complex:
        return self._returned(values, slice(self.exits.lower.size * self.exits.chain.regimes))

    def carry_first(self, first: Exits, values: Complex) -> Complex:
        regimes = self.exits.chain.regimes
        return self._returned(values, slice(-2 * regimes, -regimes))[0]

    def await_peak(self, values: Complex) -> Complex:
        chain = self.exits.chain
        return self._returned(values, slice(-chain.regimes, None))[0, chain.start_regime]

    def _returned(self, values: Complex, rows: slice) -> Complex:
        spend(2 * self._returns[:, rows].size)
        by_node = self._returns[:, rows] @ np.ascontiguousarray(values[self._peaks].T)[:, :, None]
        return np.ascontiguousarray(by_node[:, :, 0].T).reshape(
            -1, self.exits.chain.regimes, self.exits.nodes
        )


def recoveries(exits: Exits, first: Exits, killing: Complex) -> Repeats:
    return (
        StepRecoveries(exits, killing)
        if exits.chain.is_birth_death
        else JumpRecoveries(exits, first, killing)
    )


def _full_rows(exits: Exits, node: int) -> Complex:
    """One node's Green's rows at the lower ports, as a matrix over all live states."""
    regimes, ports = exits.chain.regimes, exits.downs.shape[2]
    count = exits.chain.size * regimes
    rows = np.zeros((exits.lower.size, regimes, count + ports), complex)
    columns = (exits.lower * regimes)[:, None, None] + np.arange(ports)
    np.put_along_axis(rows, columns, exits.downs[exits.row_of, :, :, node], axis=2)
    return rows.reshape(-1, count + ports)[:, :count]


def _krylov_sum(step: Callable[[Complex], Complex], first: Complex) -> Complex:
    """first + step(first) + step(step(first)) + …, by GMRES on every node at once."""
    nodes = first.shape[1]
    norms = np.linalg.norm(first, axis=0) + 1e-300
    most = min(_MAX_KRYLOV_STEPS, _MAX_ENTRIES // first.size)
    basis = np.empty((most + 1, nodes, first.shape[0]), complex)
    basis[0] = (first / norms).T
    hessenberg = np.zeros((nodes, most + 1, most), complex)
    # A left null vector of the Hessenberg matrix, starting with 1, has 1 / the residual as its norm.
    null = np.zeros((nodes, most + 1), complex)
    null[:, 0] = 1
    for size in range(1, most + 1):
        spend(3 * size * first.size)
        known = basis[:size].transpose(1, 0, 2)
        image = np.ascontiguousarray(step(np.ascontiguousarray(basis[size - 1].T)).T)
        column = hessenberg[:, :, size - 1]
        for _ in range(2):
            overlaps = (known @ image.conj()[:, :, None])[:, :, 0].conj()
            image -= (overlaps[:, None] @ known)[:, 0]
            column[:, :size] -= overlaps
        length = np.maximum(np.linalg.norm(image, axis=1), 1e-100)
        basis[size] = image / length[:, None]
        column[:, size - 1] += 1
        column[:, size] = -length
        is_open = np.linalg.norm(null, axis=1) < 1e12
        null[:, size] = is_open * (null[:, :size] * column[:, :size]).sum(axis=1) / length
        if (np.linalg.norm(null, axis=1) >= 1e12).all():
            weights = np.linalg.pinv(hessenberg[:, : size + 1, :size])[:, :, 0]
            return np.ascontiguousarray(((weights[:, None] @ known)[:, 0] * norms[:, None]).T)
    raise OverBudget
