"""Uneven dates: backward induction on a periodic lattice, with the trigger midway between two points."""

import math
from functools import cache

import numpy as np
from scipy import fft
from scipy.interpolate import BarycentricInterpolator

from tests.reference.dates import KIND
from tests.reference.volatility.dates import BUDGET, CUT_POWER, LEVELS, Regimes
from tests.reference.volatility.model import Bates, VarianceGrid

__all__ = ["BUDGET", "KIND", "LEVELS", "solve"]


def solve(model, timeline, claims, is_discounted, level):
    """One resolution's value, extrapolated in the square of the lattice's step; an error; and its work."""
    variances, deviations, density = level
    times, maturity = np.array([0.0, *timeline.fixings]), timeline.maturity
    gaps = np.diff(times).round(12)
    cells = density * max(3.0, claims.drawdown / model.spread(maturity) * math.sqrt(maturity / gaps.min()))
    is_rough = not isinstance(model, Bates) and model.is_rough
    sizes = np.array([round(cells * ratio) for ratio in ((3, 6, 12) if is_rough else (1, 1.4, 2))])
    if isinstance(model, Bates):
        # Over a long gap the law depends steeply on the variance, and its nodes converge slowly.
        variances += 4 * (gaps.max() > 0.25)
        grid = VarianceGrid(model, maturity, variances, deviations, CUT_POWER)
        highest = 4 * math.pi * (sizes[-1] + 0.5) / claims.drawdown
        dynamics = {gap: Regimes(model, maturity, gap, grid, highest) for gap in set(gaps)}
    else:
        dynamics = dict.fromkeys(gaps, model)
    lattices = [_Lattice(dynamics, timeline, claims, size) for size in sizes]
    work = sum(lattice.work for lattice in lattices)
    if work > 10 * BUDGET:
        return 0.0, math.inf, math.inf
    values = [lattice.value(times, is_discounted) for lattice in lattices]
    if is_rough:  # a singular law is not extrapolated
        return values[-1], abs(values[-1] - values[-2]), work
    squares = 1 / (sizes + 0.5) ** 2
    found, rough = (float(BarycentricInterpolator(squares[n:], values[n:])(0.0)) for n in (0, 1))
    return found, abs(found - rough), work


class _Lattice:
    """Values are held by claims left, armed or waiting, drawdown, and regime. `dynamics` is keyed by gap."""

    def __init__(self, dynamics, timeline, claims, cells):
        self.dynamics, self.timeline, self.claims, self.cells = dynamics, timeline, claims, cells
        self.h = h = claims.drawdown / (cells + 0.5)
        gap, maturity = max(dynamics), timeline.maturity
        self.model = model = dynamics[gap]
        self.waits = claims.awaiting or (claims.recovery and claims.last != 1)
        growth = np.ptp([timeline.log_forward(time) for time in np.linspace(0, maturity, 9)])
        # A volatility curve can put all of its variance into one gap.
        longest = maturity if timeline.variance else gap
        rise, fall = (model.reach(longest, side, 7.0) + growth for side in (1, -1))
        deepest = max(claims.drawdown, claims.peak, (model.reach(maturity, 1, 5.5) + growth) * self.waits)
        self.top = math.ceil((rise - min(claims.peak, 0)) / h) + 20
        self.size = fft.next_fast_len(self.top + math.ceil((deepest + fall) / h) + 20, real=True)
        self.deepest, regimes = self.top + math.ceil(deepest / h), len(model.regimes)
        layers = (claims.last or 1) * (1 + self.waits)
        per_step = layers * regimes * (300 + 20 * regimes) + 300
        self.work = self.size * (len(timeline.fixings) * per_step + 1500 * len(dynamics) * regimes**2)
        self._angles = 2 * np.pi * np.arange(self.size // 2 + 1) / self.size
        self._laws, self._spectrum = cache(self._laws), cache(self._spectrum)

    def _laws(self, gap):
        """A step's characteristic function, at the lattice's frequencies and at their aliases."""
        z = 1j * (self._angles + 2 * np.pi * np.arange(-2, 2)[:, None]) / self.h
        return z, np.array([self.dynamics[gap].characteristic(row, gap) for row in z])

    def _spectrum(self, gap, shift, variance):
        """The law is spread by a cubic spline, and sharpened again so that three moments stay exact."""
        z, laws = self._laws(gap)
        if variance is not None:
            laws = np.exp(variance * (z * z - z) / 2)[..., None, None]
        spline = np.sinc(z.imag * self.h / (2 * np.pi)) ** 4 * (1 + 2 / 3 * np.sin(self._angles / 2) ** 2)
        return np.einsum("au,auij->uij", spline * np.exp(z * shift), laws).conj()

    def _expected(self, seen, start, end, is_discounted, offset=0.0):
        """The mean at `start` of what is `seen` at `end`, from `offset` below each lattice point."""
        timeline = self.timeline
        shift = timeline.log_forward(end) - timeline.log_forward(start) - offset
        variance = timeline.variance and round(timeline.variance(end) - timeline.variance(start), 14)
        spectrum = self._spectrum(np.round(end - start, 12), round(shift, 13), variance)
        moved = np.einsum("uij,nsuj->nsui", spectrum, fft.rfft(seen, axis=2))
        discount = math.exp(is_discounted * (timeline.discounting(start) - timeline.discounting(end)))
        return discount * fft.irfft(moved, self.size, axis=2)

    def _at_fixing(self, values):
        claims, top, fallen = self.claims, self.top, slice(self.top + self.cells + 1, None)
        values[:, :, self.deepest + 1 :] = 0  # too deep to recover from
        following = values if claims.last is None else np.concatenate([0 * values[:1], values[:-1]])
        at_peak, seen = values[:, :1, top : top + 1], values.copy()
        seen[:, :, :top] = at_peak
        seen[:, -1, top] = (values[:, -1, top] + values[:, 0, top]) / 2
        depths = self.h * (np.arange(self.size)[fallen, None] - top)
        pays = claims.every | (np.arange(len(values)) == 0)
        seen[:, 0, fallen] = (
            following[:, -1, fallen] if self.waits and claims.recovery else following[:, 0, top : top + 1]
        )
        seen[:, 0, fallen] += pays[:, None, None] * (-np.expm1(-depths) if claims.loss else 1.0)
        return seen

    def value(self, times, is_discounted):
        claims = self.claims
        values = np.zeros((claims.last or 1, 1 + self.waits, self.size, len(self.model.regimes)))
        for start, end in zip(times[-2:0:-1], times[:1:-1], strict=True):
            values = self._expected(self._at_fixing(values), start, end, is_discounted)
        if self.timeline.is_forward_start:
            seen = np.broadcast_to(values[:, :1, self.top : self.top + 1], values.shape)
        else:
            seen = self._at_fixing(values)
        values = self._expected(seen, 0.0, times[1], is_discounted, claims.peak)
        return values[-1, int(claims.awaiting), self.top, self.model.start]
