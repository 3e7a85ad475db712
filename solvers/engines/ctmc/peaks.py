"""The windows (y − a, y] below each peak y, which every drawdown quantity is built from."""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.killing import Rate
from solvers.claims.payoffs import Pay, bounded_exp
from solvers.engines.ctmc.chain import Chain
from solvers.engines.ctmc.exits import Exits, solve_exits, solve_peak_exits


def peak_level(chain: Chain, peak: float) -> int:
    """The level of today's peak. Rounding must not put spot on the trigger."""
    return min(chain.at_or_below(peak), chain.spot + chain.grid.cells - 1)


def peak_windows(chain: Chain, killing: Rate, lowest: int) -> Exits:
    """Windows for the peaks from `lowest` up, each started at its top."""
    return solve_peak_exits(chain, killing, np.arange(lowest, chain.size))


def one_window(chain: Chain, killing: Rate, top: int, start: int, anchor: float) -> Exits:
    tops = np.array([top])
    return solve_exits(
        chain, killing, tops - chain.grid.cells + 1, tops + 1, np.array([start]), np.array([anchor])
    )


def todays_window(peaks: Exits, killing: Rate, top: int, peak: float) -> Exits:
    """The window below today's peak, started at spot. At the peak it is already among `peaks`."""
    chain = peaks.chain
    if top == chain.spot and peak <= chain.grid.snap:
        index = top + 1 - int(peaks.upper[0])
        return peaks.part(slice(index, index + 1))
    return one_window(chain, killing, top, chain.spot, peak)


def paid_on_falling(exits: Exits, pay: Pay, peaks: Real | None = None) -> Complex:
    """The value of the payoff on leaving each window downwards. `peaks` default to the windows' tops."""
    chain = exits.chain
    if not pay.uses_peak:
        return exits.below(exits.spread(pay(chain.landings)))
    peaks = chain.level(exits.upper - 1) if peaks is None else peaks
    if pay.terms:
        return np.asarray(
            sum(
                weight
                * bounded_exp((pay.growth - power) * peaks)[:, None, None]
                * exits.below(exits.spread(bounded_exp(power * chain.landings)))
                for weight, power in pay.terms
            )
        )
    depths = exits.lower[:, None] + chain.reach - 1 - np.arange(chain.band) // chain.regimes
    values = pay(chain.landings[depths], peaks[:, None]) * exits.is_whole[:, None]
    return exits.below_each(np.repeat(values.astype(complex)[:, :, None], exits.nodes, axis=2))


class LevyWindows:
    """On a Lévy chain every peak looks alike, so a value at peak y is exp(growth · y) times that at peak 0.

    One window then replaces the recursion: V = paid / (1 − Σ upward exits · exp(growth · rise)).
    """

    def __init__(self, chain: Chain, killing: Rate, pay: Pay, depth: int, peak: float) -> None:
        self.fresh = self.today = one_window(chain, killing, chain.spot, chain.spot, 0.0)
        self.peak = float(chain.level(np.array(chain.spot + depth)))
        if peak > chain.grid.snap:
            self.today = one_window(chain, killing, chain.spot, chain.spot - depth, peak - self.peak)
        self.growing = self.fresh.spread(bounded_exp(pay.growth * chain.padded_levels))
        self.scale = np.exp(pay.growth * self.peak)

    def values(self, at_peak: Complex, from_spot: Complex) -> tuple[Complex, Complex]:
        """The values at a fresh peak of 0 and today, given what leaving downwards is worth from each."""
        fresh = at_peak[0, 0] / (1 - self.fresh.above(self.growing)[0, 0])
        return fresh, self.scale * (from_spot[0, 0] + self.today.above(self.growing)[0, 0] * fresh)

    def paying(self, pay: Pay) -> tuple[Complex, Complex]:
        return self.values(paid_on_falling(self.fresh, pay), paid_on_falling(self.today, pay))
