"""The paper's Algorithm 5: Jₙ, where the old peak must be regained before the next drawdown can start."""

from dataclasses import replace

import numpy as np
from scipy.linalg import lu_factor, solve_triangular

from solvers.arrays import Complex
from solvers.budget import OverBudget, spend
from solvers.claims.payoffs import bounded_exp
from solvers.engines.ctmc import birth_death
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.exits import Exits, solve_levy_window, step_rates
from solvers.engines.ctmc.repeats import MAX_ENTRIES, Repeats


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
        return replace(self.exits, ups=self.exits.ups * repeats[:, None]).at_peaks(paid * repeats)

    def _round_trips(self, exits: Exits) -> Complex:
        back = birth_death.passages(*self._products, exits.lower - 1, exits.upper - 1)
        return (exits.downs[exits.row_of, 0, 0] * self._down[exits.lower, None] * back)[:, None]


class JumpRecoveries(Repeats):
    """As `StepRecoveries`, for a chain that can jump past the old peak.

    Eliminating the states from the bottom up gives I − L, where L is the law of the ladder heights: the first
    state above the present one. A fallen price takes such steps until it is at or above the peak.
    """

    def __init__(self, exits: Exits, first: Exits, killing: Complex) -> None:
        chain = exits.chain
        regimes, count = chain.regimes, chain.size * chain.regimes
        self.exits, self._peaks = exits, chain.states(int(exits.upper[0]) - 1, chain.size)
        lowest, rows = (int(exits.upper[0]) - 1) * regimes, (exits.lower.size + 2) * regimes
        if killing.size * rows * (count - lowest) > MAX_ENTRIES or count**2 > MAX_ENTRIES:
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
            ladder_heights = -np.tril(steps[lowest:], lowest - 1).T
            landed = (visits * is_waiting) @ ladder_heights + fallen[:, lowest:]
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


def levy_recovery(chain: Chain, killing: Complex, growth: float, depth: int) -> Complex:
    """E[exp(−q·T + growth · X_T)] at the first T with X ≥ 0, from each of the `depth` levels below 0."""
    step = chain.grid.steps[0]
    rises = np.arange(1, chain.band + 1)
    inflow, near = np.zeros(depth), min(depth, chain.band)
    weighted = chain.rates[0, chain.band + 1 :] * bounded_exp(growth * step * rises)
    inflow[:near] = (np.cumsum(weighted[::-1])[::-1] * bounded_exp(-growth * step * rises))[:near]
    return solve_levy_window(chain, killing, inflow[::-1])
