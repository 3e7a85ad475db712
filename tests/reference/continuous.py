"""Continuously observed contracts, by spectral elements and Laplace inversion."""

import math

import numpy as np

from tests.reference.estimate import refine
from tests.reference.laplace import invert
from tests.reference.mesh import LEVELS
from tests.reference.peaks import Claims, PeakSweep
from tests.reference.ranges import Race, RangeSweep
from tests.reference.window import Clock, Setting

KIND = "spectral elements"
#: Past this many operations (about a quarter of a second) a solve is not refined again.
BUDGET = 8e8


def solve(sweep, contract, setting, time):
    """One resolution's value, inversion error and work."""
    solver = sweep(setting, contract)
    most_terms = 216 if solver.work < 3e6 else 108 if solver.work < 2e7 else 54
    value, error, terms = invert(solver.transform, time, most_terms, setting.discount)
    return value, error, solver.work * terms


def expiring(dynamics, contract, maturity, discount):
    sweep = RangeSweep if isinstance(contract, Race) else PeakSweep

    def at(level):
        return solve(sweep, contract, Setting(dynamics, maturity, level, discount), maturity)

    return refine(at, KIND, LEVELS, BUDGET)


def occupation(dynamics, drawdown, trough, peak, region, level, limit, discount):
    """`level` is the region's edge: a log price, or a log distance from the peak or the trough."""
    measure, side = region.split("_")

    def clock(edge, sign):
        sign = sign if side == "above" else -sign
        return Clock(lambda x: 1.0 * (sign * (x - edge) > 0), (edge,))

    if measure == "drawup":
        sweep = RangeSweep
        contract = Race(
            drawdown, math.inf, trough, peak, clock=lambda low: clock(low + level, 1), level=level
        )
    elif measure == "drawdown":
        sweep, contract = (
            PeakSweep,
            Claims(drawdown, peak, clock=lambda high: clock(high - level, -1), perpetual=True),
        )
    else:
        sweep, contract = (
            PeakSweep,
            Claims(drawdown, peak, clock=lambda _: clock(level, 1), barrier=level, perpetual=True),
        )

    def at(resolution):
        return solve(sweep, contract, Setting(dynamics, limit, resolution, discount), limit)

    return refine(at, KIND, LEVELS, BUDGET)


def exceedance(dynamics, peak, maturity):
    """The chance of a log drawdown by maturity, as a function of its size and the index of a resolution."""

    def at(drawdown, index):
        return solve(PeakSweep, Claims(drawdown, peak), Setting(dynamics, maturity, LEVELS[index]), maturity)

    return at


def integrate_levels(chance, low, high, scale, kind, budget):
    """∫ chance(a) d(1 − exp(−a)) over log drawdowns from `low` to `high`, which vary on `scale`.

    The substitution a = low + scale · sinh(t)² crowds nodes at `low`, where a pure-jump law is singular.
    """
    end = math.asinh(math.sqrt((high - low) / scale))

    def at(index):
        points, weights = np.polynomial.legendre.leggauss(round((5 + 5 * end) * 1.3**index))
        t = end * (points + 1) / 2
        levels = low + scale * np.sinh(t) ** 2
        weights = weights * end / 2 * scale * np.sinh(2 * t) * np.exp(-levels)
        values, errors, work = np.array([chance(level, index) for level in levels]).T
        return weights @ values, weights @ errors, work.sum()

    return refine(at, kind, range(3), budget)
