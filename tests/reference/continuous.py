"""Continuously observed contracts, by spectral elements and Laplace inversion."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from tests.reference.estimate import EFFORT, refine
from tests.reference.laplace import invert
from tests.reference.mesh import COARSE, LEVELS
from tests.reference.peaks import Claims, PeakSweep
from tests.reference.ranges import Race, RangeSweep
from tests.reference.window import Clock, Setting, TooDear

KIND = "spectral elements"
#: Past this many operations (about a quarter of a second) a solve is not refined again.
BUDGET = 8e8


def solve(contract, setting):
    """One resolution's value, inversion error and work."""
    try:
        solver = sweep_of(contract)(setting, contract)
    except TooDear:
        return 0.0, math.inf, math.inf
    work = solver.work / EFFORT.get()
    most_terms = 216 if work < 3e6 else 108 if work < 2e7 else 54 if work < 2e8 else 27
    least_terms = 27
    if EFFORT.get() > 1 and isinstance(contract, Claims) and contract.every:
        # Nearly regular claims make a staircase in time. Too few terms agree on a ramp through it.
        least_terms = most_terms = most_terms * (4 if work < 2e7 else 1)
    value, error, terms = invert(solver.transform, setting.time, most_terms, setting.discount, least_terms)
    return value, error, solver.work * terms


def expiring(dynamics, contract, time, discount):
    """The value of `contract` if its clock stops at `time`."""

    # Under pure jumps the value is singular at a trigger, so elements must be finer than today's gap to it.
    closeness = min(1.0, 100 * _gap(contract) / dynamics.spread(time))

    @cache
    def at(level):
        level = replace(level, depth=max(level.depth * closeness, 1e-10)) if dynamics.is_rough else level
        return solve(contract, Setting(dynamics, time, level, discount))

    if at(LEVELS[0])[2] <= 5 * BUDGET * EFFORT.get():
        return _doubted(refine(at, KIND, LEVELS, BUDGET), dynamics, time)
    # The first level is dear already, so a coarser one has to tell its error. Meshes this coarse do not yet
    # converge steadily: the error can be over twice their difference.
    found = refine(at, KIND, (COARSE, LEVELS[0]), BUDGET)
    return _doubted(replace(found, uncertainty=3 * found.uncertainty), dynamics, time)


def _doubted(found, dynamics, time):
    """A drift that outruns a diffusion carries a front, which can leave every degree wrong alike."""
    here = np.zeros(())
    has_front = any(0 < 100 * r.variance(here) < r.drift(here) ** 2 * time for r in dynamics.regimes)
    return found.trusted_within((3e-5 if has_front else 1e-3) * max(1.0, abs(found.value)))


def _gap(contract):
    rise = contract.drawup + contract.trough if isinstance(contract, Race) else math.inf
    return min(abs(contract.drawdown - contract.peak), rise)


def sweep_of(contract):
    return RangeSweep if isinstance(contract, Race) else PeakSweep


def occupation(drawdown, trough, peak, region, level):
    """A contract whose clock runs in `region`. `level` is a log price, or a log distance from an extreme."""
    measure, side = region.split("_")

    def clock(edge, sign):
        sign = sign if side == "above" else -sign
        return Clock(lambda x: 1.0 * (sign * (x - edge) > 0), (edge,))

    if measure == "drawup":
        return Race(drawdown, math.inf, trough, peak, clock=lambda low: clock(low + level, 1), level=level)
    if measure == "drawdown":
        return Claims(drawdown, peak, clock=lambda high: clock(high - level, -1), perpetual=True)
    return Claims(drawdown, peak, clock=lambda _: clock(level, 1), barrier=level, perpetual=True)


def escape_chance(dynamics, drawdown, peak):
    """A bound on the chance of never having the drawdown: that of passing the highest peak before it."""
    if dynamics.knots:  # past its last knot, a local volatility is constant
        return 0.0
    claims = Claims(drawdown, peak, clock=lambda _: Clock(np.zeros_like), perpetual=True, ends_at_top=True)
    falls = PeakSweep(Setting(dynamics, 1.0, LEVELS[1]), claims).transform(np.ones(1, complex))
    return 1.1 * abs(1 - falls[0].real.item())


def exceedance(dynamics, peak, maturity):
    """The chance of a log drawdown by maturity, as a function of its size and the index of a resolution."""

    def at(drawdown, index):
        return solve(Claims(drawdown, peak), Setting(dynamics, maturity, LEVELS[index]))

    return at


def integrate_levels(chance, low, high, scale, kind, budget):
    """∫ chance(a) d(1 − exp(−a)) over log drawdowns from `low` to `high`, which vary on `scale`.

    The substitution a = low + scale · sinh(t)² crowds nodes at `low`, where a pure-jump law is singular.
    """
    end = math.asinh(math.sqrt((high - low) / scale))
    # Few nodes can miss a narrow fall of the law alike in every rule, so more effort goes to the nodes.
    fewest = (5 + 5 * end) * EFFORT.get() ** 0.4

    def at(index):
        points, weights = np.polynomial.legendre.leggauss(round(fewest * 1.3**index))
        t = end * (points + 1) / 2
        levels = low + scale * np.sinh(t) ** 2
        weights = weights * end / 2 * scale * np.sinh(2 * t) * np.exp(-levels)
        found = []
        for level in levels:
            found.append(chance(level, index))
            if sum(work for _, _, work in found) > 20 * budget * EFFORT.get():
                return 0.0, math.inf, math.inf
        values, errors, work = np.array(found).T
        # Two rules can agree by chance on a law that falls like a step between their nodes.
        drops = -np.diff(values)
        unresolved = (drops * np.diff(levels))[drops > 0.6].sum()
        return weights @ values, weights @ errors + unresolved, work.sum()

    return refine(at, kind, range(3), budget)
