"""The paper's five transforms under a diffusion, from the two solutions ψ⁺ and ψ⁻ of (k − G)ψ = 0.

Arrays have the states on their first axis, and the Laplace nodes `q` on their last.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_banded

from benchmarks.baseline.chain import BirthDeath, Complex, steps_to
from benchmarks.paper import DRAWUP, RATE, Case

States = NDArray[np.int_] | int


@dataclass(frozen=True)
class Passage:
    rising: Complex
    falling: Complex

    @classmethod
    def of(cls, chain: BirthDeath, killing: Complex) -> "Passage":
        """`killing` has a rate for each node, or for each state and node."""
        killing = np.broadcast_to(killing, (chain.up.size, killing.shape[-1]))
        ends = np.zeros((chain.up.size, 2))
        ends[-1, 0] = ends[0, 1] = 1
        solutions = []
        for rates in killing.T:
            diagonal = rates + chain.up + chain.down
            diagonal[[0, -1]] = 1
            bands = [-np.roll(chain.up, 1), diagonal, -np.roll(chain.down, -1)]
            solutions.append(solve_banded((1, 1), bands, ends))
        return cls(*np.stack(solutions, axis=-1).swapaxes(0, 1))

    def exits(self, lower: States, start: States, upper: States) -> tuple[Complex, Complex]:
        """The discounted chances of reaching `lower` first, and `upper` first."""

        def cross(high: States, low: States) -> Complex:
            return self.rising[high] * self.falling[low] - self.rising[low] * self.falling[high]

        whole = cross(upper, lower)
        return cross(upper, start) / whole, cross(start, lower) / whole


def race(chain: BirthDeath, case: Case, size: int, q: Complex) -> Complex:
    """A, by Algorithm 1. The sweep starts at the highest peak that has not fired the drawup."""
    step = case.drawdown / size
    passage = Passage.of(chain, q)
    drawup = math.ceil(steps_to(DRAWUP, step))
    troughs = case.troughs(size)
    trough = chain.spot + max(troughs)
    # A at the peak last swept, for each minimum.
    values = np.zeros((trough + 1, q.size), complex)
    for peak in reversed(range(chain.spot, trough + drawup)):
        bottom = peak + 1 - size
        minima = np.arange(bottom, trough + 1)
        sinks, climbs = passage.exits(minima - 1, minima, peak + 1)
        climbs *= values[minima]
        # The value on a new minimum. One step below the window, the drawdown has come.
        at_minimum = np.ones((minima.size + 1, q.size), complex)
        for low in range(minima.size):
            at_minimum[low + 1] = sinks[low] * at_minimum[low] + climbs[low]
        sinks, climbs = passage.exits(minima - 1, peak, peak + 1)
        values[minima] = sinks * at_minimum[:-1] + climbs * values[minima]
        old = slice(peak + 1 - drawup, bottom)
        drawdown, new_peak = passage.exits(bottom - 1, peak, peak + 1)
        values[old] = drawdown + new_peak * values[old]
    return np.array(list(troughs.values()), complex) @ values[[chain.spot + level for level in troughs]]


def price_occupation(chain: BirthDeath, case: Case, size: int, q: Complex) -> Complex:
    """B, by Algorithm 2."""
    step = case.drawdown / size
    is_below = np.arange(chain.up.size) - chain.spot < steps_to(case.level, step)
    peaks = _peaks(chain)
    return _swept(*Passage.of(chain, RATE + is_below[:, None] * q).exits(peaks - size, peaks, peaks + 1))


def drawdown_occupation(chain: BirthDeath, case: Case, size: int, q: Complex) -> Complex:
    """C, by Algorithm 3. Each peak has its own tridiagonal system, and all are eliminated together."""
    step = case.drawdown / size
    peaks = _peaks(chain)
    drawdown, climb = np.ones((peaks.size, q.size), complex), np.zeros((peaks.size, q.size), complex)
    for depth in reversed(range(size)):
        up, down = chain.up[peaks - depth, None], chain.down[peaks - depth, None]
        pivot = 1 / (RATE + q * (depth > steps_to(case.level, step)) + up + down * (1 - climb))
        drawdown *= down * pivot
        climb = up * pivot
    return _swept(drawdown, climb)


def insurance(chain: BirthDeath, case: Case, size: int, q: Complex) -> Complex:
    """H, from the paper's (I − P)·H = P̃, solved as the banded system that it is."""
    peaks = np.arange(size, chain.up.size - 1)
    drawdowns, climbs = Passage.of(chain, q + RATE).exits(peaks - size, peaks, peaks + 1)
    bands, values = np.zeros((size + 2, peaks.size), complex), []
    for drawdown, climb in zip(drawdowns.T, climbs.T, strict=True):
        bands[0, 1:], bands[1], bands[-1, :-size] = -climb[:-1], 1, -drawdown[size:]
        values.append(solve_banded((size, 1), bands, drawdown, check_finite=False)[chain.spot - size])
    return np.array(values)


def insurance_with_recovery(chain: BirthDeath, case: Case, size: int, q: Complex) -> Complex:
    """J, by the paper's recursion for diffusions."""
    passage, peaks = Passage.of(chain, q + RATE), _peaks(chain)
    drawdown, climb = passage.exits(peaks - size, peaks, peaks + 1)
    repeats = 1 / (1 - drawdown * passage.rising[peaks - size] / passage.rising[peaks])
    return _swept(drawdown * repeats, climb * repeats)


def _peaks(chain: BirthDeath) -> NDArray[np.int_]:
    return np.arange(chain.spot, chain.up.size - 1)


def _swept(pays: Complex, climbs: Complex) -> Complex:
    """V at the first peak, where V(peak) = pay + climb · V(next peak)."""
    return pays[0] + (np.cumprod(climbs[:-1], axis=0) * pays[1:]).sum(axis=0)
