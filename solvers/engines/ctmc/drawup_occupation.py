"""E, by a recursion in the running minimum, for a killing that is measured from it."""

import numpy as np

from solvers.arrays import Complex, Indices
from solvers.budget import spend
from solvers.claims.killing import Rate, StepKilling
from solvers.claims.payoffs import Pay
from solvers.claims.transforms import DrawupOccupationTransform
from solvers.engines.ctmc.chain import STENCIL, Chain
from solvers.engines.ctmc.exits import Exits, solve_exits
from solvers.engines.ctmc.killing import lay_out_above
from solvers.engines.ctmc.layout import Layout
from solvers.engines.ctmc.peaks import peak_level, peak_windows


def layout(claim: DrawupOccupationTransform) -> Layout:
    breaks = claim.killing.breaks
    todays_breaks = claim.trough + breaks if claim.peak > claim.trough else ()
    pinned = (claim.peak, claim.trough, *todays_breaks, *claim.pay.kinks)
    trigger = claim.peak - claim.drawdown
    return Layout(claim.drawdown, pinned, trigger, peak=claim.peak, drawdowns=1, moving=tuple(breaks))


def solve(claim: DrawupOccupationTransform, chain: Chain) -> Complex:
    """Troughs are solved from the lowest up, since a trough can only fall."""
    recursion = _Recursion(chain, claim.killing, claim.pay, claim.peak, claim.trough)
    for level in range(recursion.lowest, recursion.trough):
        recursion.add_trough(level)
    return recursion.solve(recursion.trough, claim.trough, chain.spot, 1)[0, chain.start_regime][:, None]


class _Recursion:
    def __init__(self, chain: Chain, killing: Rate, pay: Pay, peak: float, trough: float) -> None:
        self.chain, self.killing = chain, killing
        self.peak, self.trough = peak_level(chain, peak), chain.at_or_above(trough)
        deepest = self.peak - chain.grid.cells + 1
        self.lowest = min(max(deepest, 0), self.trough)
        self.payoff = np.repeat(pay(chain.landings).astype(complex), chain.regimes)[:, None]
        # Below a chain that stops short of the trigger, nothing is paid.
        self.payoff[chain.states(-chain.reach, 0)] *= deepest >= 0
        # at_troughs[m − lowest, M − peak]: the value at a fresh trough m under the peak M, less the payoff.
        peaks = min(chain.grid.cells, chain.size - self.peak)
        self.at_troughs = np.zeros((self.trough - self.lowest, peaks, chain.regimes, killing.nodes), complex)
        # Peaks whose windows lie above every break have the same values over every trough.
        self.far_peaks = np.zeros((len(self.payoff), killing.nodes), complex)
        if isinstance(killing, StepKilling):
            far = peak_windows(chain, StepKilling.constant(killing.rates[:, -1]), self.peak)
            far.at_peaks(far.below(np.repeat(self.payoff, killing.nodes, axis=1)), self.far_peaks)

    def add_trough(self, level: int) -> None:
        chain = self.chain
        count = min(level + chain.grid.cells, chain.size) - self.peak
        values = self.solve(level, float(chain.level(np.array(level))), level, count)
        self.at_troughs[level - self.lowest, :count] = values - self.payoff[chain.states(level, level + 1)]

    def solve(self, level: int, trough: float, start: int, count: int) -> Complex:
        """Values at `start` under the lowest `count` peaks, as (peaks, regimes, nodes), over one trough."""
        whole, cells, nodes = self.chain, self.chain.grid.cells, self.killing.nodes
        first, end = max(level, 0), whole.size
        if isinstance(self.killing, StepKilling):
            clear = whole.at_or_above(trough + self.killing.breaks[-1]) + STENCIL + cells
            end = min(max(clear, self.peak + count), end)
        chain, states = whole.part(first, end), whole.states(first - whole.reach, end + whole.reach)
        rates, weights = lay_out_above(chain, self.killing, trough)
        spend(5e5 + 20 * rates.nodes * chain.padded_levels.size)
        payoff = np.repeat(self.payoff[states], rates.nodes, axis=1)
        near = min(max(level + cells - 1 - self.peak, 0), end - self.peak) * (level > self.lowest)
        lower_troughs = self.at_troughs[
            max(level - self.lowest - whole.reach, 0) : level - self.lowest, :near
        ]
        by_window = np.tile(lower_troughs[::-1, :, ::-1].swapaxes(0, 1), weights.size)

        def falling(tops: Indices, starts: Indices) -> tuple[Exits, Complex]:
            """Every landing is paid as a drawdown, and those that are only a new trough are put right."""
            exits = solve_exits(chain, rates, np.maximum(tops - cells + 1, level - first), tops + 1, starts)
            value, used = exits.below(payoff), min(near, tops.size)
            if used:
                changes = np.ascontiguousarray(by_window[:used]).reshape(used, -1, rates.nodes)
                value[:used] += exits.part(slice(used)).below_each(changes)
            return exits, value

        tops = np.arange(self.peak - first, chain.size)
        from_tops, paid = falling(tops, tops)
        at_peaks = from_tops.at_peaks(paid, np.tile(self.far_peaks[states], weights.size))
        from_start, paid = falling(tops[:count], np.full(count, start - first))
        values = paid + from_start.above(at_peaks)
        return weights @ values.reshape(count, whole.regimes, weights.size, nodes)
