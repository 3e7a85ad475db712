"""The exit problem on a chain: the paper's P, for a run of windows at once.

The chain's structure chooses the algorithm: birth-death, Lévy or general.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_toeplitz

from solvers.arrays import Complex, Indices, Real
from solvers.budget import SECOND, OverBudget, factoring_work, spend
from solvers.cancellation import checkpoint
from solvers.claims.killing import Rate, StepKilling
from solvers.engines.ctmc import birth_death
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.fitted import fitted_exits
from solvers.engines.ctmc.killing import LaidOut, lay_out
from solvers.engines.ctmc.sliding import green_rows
from solvers.engines.ctmc.sweeps import leave_below_each, sweep

_MAX_ROW_ENTRIES = 4_000_000
# From this size, one window on its own is quicker through LAPACK.
_LAPACK_SLOTS = 24
_MAX_SLOTS = 2100
#: The work after which a run of Laplace nodes pauses, so that the solve can be cancelled.
_LONGEST_STEP = 0.05 * SECOND
_NO_PEAKS = np.empty(0)


@dataclass(frozen=True)
class Exits:
    """Windows from level `lower` to before `upper`, ascending, with the Green's rows of their starts.

    `downs` and `ups` are (distinct windows, regimes, ports, nodes), and `row_of` finds a window's.
    `is_whole` is false for a window cut short by the chain's bottom: leaving it there is no drawdown.
    Values are arrays over the padded states, (states, nodes), and results are (windows, regimes, nodes).
    """

    chain: Chain
    lower: Indices
    upper: Indices
    is_whole: Indices
    row_of: Indices
    downs: Complex
    ups: Complex

    @property
    def nodes(self) -> int:
        return self.downs.shape[3]

    def part(self, chosen: slice | Indices) -> "Exits":
        lower, upper, row_of = self.lower[chosen], self.upper[chosen], self.row_of[chosen]
        return Exits(self.chain, lower, upper, self.is_whole[chosen], row_of, self.downs, self.ups)

    def blank(self) -> Complex:
        spend(self.chain.padded_levels.size * self.chain.regimes * (self.nodes + 4))
        return np.zeros((self.chain.padded_levels.size * self.chain.regimes, self.nodes), complex)

    def spread(self, by_level: Complex) -> Complex:
        """Values that depend on the padded level alone."""
        values = self.blank()
        values.reshape(by_level.size, -1)[:] = by_level[:, None]
        return values

    def below(self, values: Complex) -> Complex:
        """The value of leaving downwards."""
        result = self._sweep(self.downs, values, None, upward=False, feeds_back=False)
        result[~self.is_whole] = 0
        return result

    def above(self, values: Complex) -> Complex:
        """The value of leaving upwards."""
        return self._sweep(self.ups, values, None, upward=True, feeds_back=False)

    def below_each(self, values: Complex) -> Complex:
        """As `below`, where values[w, d] is window w's own value for the state d + 1 below it."""
        regimes = self.chain.regimes
        spend(0.5 * values.size * self.downs.shape[2])
        return leave_below_each(
            self.chain.rates, self.downs, self.row_of, self.lower * regimes, self.upper * regimes, values
        )

    def at_peaks(self, paid: Complex, values: Complex | None = None) -> Complex:
        """The recursion in the running maximum: at each window's top, V = paid + V on leaving upwards.

        The tops must be consecutive levels. `values` gives V above the last, and is filled in.
        """
        values = self.blank() if values is None else values
        self._sweep(self.ups, values, paid.copy(), upward=True, feeds_back=True)
        return values

    def _sweep(
        self, rows: Complex, values: Complex, result: Complex | None, upward: bool, feeds_back: bool
    ) -> Complex:
        chain, regimes = self.chain, self.chain.regimes
        if result is None:
            result = np.zeros((self.lower.size, regimes, self.nodes), complex)
        if self.lower.size:
            states = int(self.upper[-1] - self.lower[0]) * regimes
            moves = states * chain.band + 3 * result.shape[0] * regimes * rows.shape[2]
            spend(1e4 + moves * (3 + 0.4 * self.nodes) + 5 * result.size)
            lower, upper = self.lower * regimes, self.upper * regimes
            sweep(chain.rates, rows, self.row_of, lower, upper, values, result, upward, feeds_back)
        return result


def solve_exits(
    chain: Chain,
    killing: Rate | LaidOut,
    lower: Indices,
    upper: Indices,
    start: Indices,
    peaks: Real = _NO_PEAKS,
) -> Exits:
    """Solves each window from its `start` level. `peaks` are needed if the killing is measured from them."""
    lower, upper, is_whole = _on_chain(chain, lower, upper)
    if not lower.size:
        empty = np.zeros((0, chain.regimes, 1, killing.nodes), complex)
        return Exits(chain, lower, upper, is_whole, lower, empty, empty)
    solve = _birth_death_rows if chain.is_birth_death else _jump_rows
    layout = killing if isinstance(killing, LaidOut) else lay_out(chain, killing, lower, upper, start, peaks)
    return Exits(chain, lower, upper, is_whole, *solve(chain, layout, lower, upper, start))


def solve_peak_exits(chain: Chain, killing: Rate, tops: Indices) -> Exits:
    """The window of one period below each peak, started at the peak."""
    lower, upper = tops - chain.grid.cells + 1, tops + 1
    is_diffusion = chain.is_birth_death and not (chain.process.has_jumps or chain.is_papers)
    moves = killing.anchor == "peak" and not all(map(chain.grid.repeats_with, killing.breaks))
    if not (is_diffusion and moves and isinstance(killing, StepKilling)):
        return solve_exits(chain, killing, lower, upper, tops, chain.level(tops))
    lower, upper, is_whole = _on_chain(chain, lower, upper)
    rows = _as_rows(step_rates(chain), lower, upper, *fitted_exits(chain, killing, tops))
    return Exits(chain, lower, upper, is_whole, *rows)


def _on_chain(chain: Chain, lower: Indices, upper: Indices) -> tuple[Indices, Indices, Indices]:
    """The windows cut to the chain, and whether each keeps its trigger."""
    return np.maximum(lower, 0), np.minimum(upper, chain.size), lower >= 0


def step_rates(chain: Chain) -> tuple[Real, Real]:
    """A birth-death chain's rates up and down, by level."""
    rates = chain.rates if len(chain.rates) == chain.size else np.resize(chain.rates, (chain.size, 3))
    return np.maximum(rates[:, 2], 1e-120), np.maximum(rates[:, 0], 1e-120)


def _birth_death_rows(
    chain: Chain, layout: LaidOut, lower: Indices, upper: Indices, start: Indices
) -> tuple[Indices, Complex, Complex]:
    up, down = step_rates(chain)
    nodes = layout.table.shape[1]
    if layout.kinds.ndim == 1:
        spend((nodes + 4) * (25 * chain.size + 35 * lower.size))
        downs, ups = birth_death.exits_by_products(up, down, layout.table, layout.kinds, lower, upper, start)
    else:
        spend(2 * nodes * layout.kinds.size)
        downs, ups = birth_death.exits_by_elimination(
            up, down, layout.table, layout.kinds, layout.weights, lower, upper, start
        )
    return _as_rows((up, down), lower, upper, downs, ups)


def _as_rows(
    rates: tuple[Real, Real], lower: Indices, upper: Indices, downs: Complex, ups: Complex
) -> tuple[Indices, Complex, Complex]:
    """A birth-death chain's exit probability, over the rate of that last step, is its Green's row there."""
    up, down = rates
    for probabilities, last_rate in ((downs, down[lower, None]), (ups, up[upper - 1, None])):
        parts = probabilities.view(float)  # scaling the parts spares a complex product
        parts *= 1 / last_rate
    return np.arange(lower.size), downs[:, None, None], ups[:, None, None]


def _jump_rows(
    chain: Chain, layout: LaidOut, lower: Indices, upper: Indices, start: Indices
) -> tuple[Indices, Complex, Complex]:
    regimes, nodes, table = chain.regimes, layout.nodes, layout.table
    kinds, weights, longest = layout.kinds, layout.weights, int((upper - lower).max())
    if kinds.ndim == 1:
        kinds = kinds[np.minimum(lower[None, :, None] + np.arange(longest), chain.size - 1)]
        weights = np.ones((1, lower.size))
    is_new = np.ones(lower.size, bool)
    if len(chain.rates) == regimes:
        # Under a Lévy chain a window that looks like the one before has the same rows.
        looks = np.column_stack([upper - lower, start - lower, *kinds])
        is_new[1:] = (looks[1:] != looks[:-1]).any(axis=1)
    lower, upper, start = lower[is_new], upper[is_new], start[is_new]
    kinds, weights = kinds.compress(is_new, axis=1), weights.compress(is_new, axis=1)
    slots = longest * regimes
    if lower.size * regimes * slots * nodes > _MAX_ROW_ENTRIES:
        raise OverBudget
    if chain.is_levy and lower.size == 1 and np.ptp(kinds) == 0:
        unit = (np.arange(slots) == start[0] - lower[0]).astype(float)
        rows = solve_levy_window(chain, table[kinds[0, 0, 0]], unit, transposed=True)[None, None]
    elif kinds.shape[:2] == (1, 1) and slots > _LAPACK_SLOTS:
        rows = _direct_rows(chain, table[kinds[0, 0]], int(lower[0]), int(start[0]))
    else:
        changes = lower.size * (layout.kinds.ndim > 1) * np.count_nonzero(np.diff(table[kinds[0, 0], 0]))
        updates = regimes * (3 * int(upper[-1] - lower[0]) + changes + (len(kinds) - 1) * lower.size)
        work = updates * slots * (12 + 0.45 * slots)
        spend(nodes * work)
        bounds = (lower * regimes, upper * regimes, start * regimes)
        parts = [
            green_rows(chain.rates, np.ascontiguousarray(table[:, run]), kinds, weights, *bounds, regimes)
            for run in _in_steps(nodes, work)
        ]
        rows = np.concatenate(parts, axis=3)
    ports = min(slots, chain.band)
    from_top = np.maximum(((upper - lower) * regimes - 1)[:, None] - np.arange(ports), 0)
    ups = rows[np.arange(lower.size)[:, None, None], np.arange(regimes)[:, None], from_top[:, None]]
    return np.cumsum(is_new) - 1, np.ascontiguousarray(rows[:, :, :ports]), ups


def _in_steps(nodes: int, work_of_one: float) -> Iterator[slice]:
    """Runs of Laplace nodes, with a checkpoint before each."""
    count = max(int(_LONGEST_STEP / work_of_one), 1)
    for first in range(0, nodes, count):
        checkpoint()
        yield slice(first, first + count)


def _direct_rows(chain: Chain, killing: Complex, lower: int, start: int) -> Complex:
    """One window's Green's rows by a plain solve. `killing` is (levels, nodes)."""
    regimes, killing = chain.regimes, np.repeat(killing, chain.regimes, axis=0)
    slots, nodes = killing.shape
    if slots > _MAX_SLOTS:
        raise OverBudget
    spend(nodes * factoring_work(slots))
    generator = chain.generator(lower, lower + slots // regimes)
    units = np.eye(slots, regimes, (lower - start) * regimes)
    rows = []
    for rates in killing.T:
        checkpoint()
        rows.append(np.linalg.solve(np.diag(rates) - generator.T, units).T)
    return np.stack(rows, axis=2)[None]


def solve_levy_window(chain: Chain, killing: Complex, data: Real, transposed: bool = False) -> Complex:
    """Solves (killing − G)·u = data on a window of a Lévy chain, by Levinson's O(n²) recursion."""
    size, band = data.size, chain.band
    spend(killing.size * 6 * size**2)
    shared = min(size, band + 1)
    column, row = np.zeros((2, size), complex)
    column[:shared], row[:shared] = -chain.rates[0, band::-1][:shared], -chain.rates[0, band:][:shared]
    solutions = np.empty((size, killing.size), complex)
    for node, rate in enumerate(killing):
        column[0] = row[0] = rate - chain.rates[0, band]
        solutions[:, node] = solve_toeplitz((row, column) if transposed else (column, row), data)
    return solutions
