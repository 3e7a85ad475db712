"""Continuous observation: the backward equation, stepped from each pillar or dividend to the one before.

The model needs a diffusion and finitely many jumps.
"""

import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.stats import binom

from tests.reference.volatility.continuous import (
    BUDGET,
    KIND,
    LEVELS,
    MOST_DENSE_UNKNOWNS,
    Equation,
    applied,
    today,
)
from tests.reference.volatility.drawdown import Drawdown
from tests.reference.volatility.model import Bates, VarianceGrid

__all__ = ["BUDGET", "KIND", "LEVELS", "solve"]

_DAMPING = 21.0
#: Bromwich's trapezoid rule, with Euler's summation of its last 14 terms.
_TERMS = np.arange(36)
_WEIGHTS = (-1.0) ** _TERMS * binom.sf(_TERMS - 22, 14, 0.5) * np.where(_TERMS, 1, 0.5)


def solve(model, timeline, claims, is_discounted, level):
    """One resolution's value, inversion error and work. `model` has no growth of its own."""
    maturity, a = timeline.maturity, claims.drawdown
    rise = max(timeline.growth(time) for time in np.linspace(0, maturity, 9))
    if isinstance(model, Bates):
        grid = VarianceGrid(model, maturity, level.variances, level.deviations)
        jumps, drift, climb = model.jumps, model.drift, model.climb(maturity, level.deviations)
    else:
        regime, here = model.regimes[0], np.zeros(())
        grid = _constant(regime.variance(here))
        jumps, drift = regime.jumps, float(regime.drift(here) + regime.variance(here) / 2)
        climb = model.reach(maturity, 1, level.deviations + 1)
    # A dividend leaves a kink where it just triggers a claim.
    kinks = [a - drop for drop in timeline.drops.values() if drop < a]
    drawdown = Drawdown(claims, jumps, climb + rise, level.degree, breaks=kinks)
    if jumps and drawdown.size * grid.nodes.size > MOST_DENSE_UNKNOWNS:
        return 0.0, math.inf, math.inf
    values, work = np.zeros((claims.last or 1, drawdown.size, grid.nodes.size)), 0.0
    times = sorted({0.0, maturity, *timeline.drops, *(time for time in timeline.pillars if time < maturity)})
    for start, end in reversed(list(pairwise(times))):
        if end in timeline.drops:
            drop = timeline.drops[end]
            rows = _last_dividend(drawdown, drop) if end == maturity else drawdown.after_drop(drop)
            values = applied(rows, claims, values)
        time = end - start
        growth, rate = (
            (curve(end) - curve(start)) / time for curve in (timeline.growth, timeline.discounting)
        )
        if timeline.variance:
            grid = _constant((timeline.variance(end) - timeline.variance(start)) / time)
        equation = Equation(drawdown, grid, drift + growth, rate * is_discounted, time)
        basis, reduced = equation.growth_from(values, min(level.krylov_steps, values.size - 1))
        q = (_DAMPING / 2 + 1j * np.pi * _TERMS) / time
        gains = (_WEIGHTS / q @ reduced(q)).real * math.exp(_DAMPING / 2) / time
        values, work = values + np.tensordot(gains, basis, 1), work + equation.work
    found = today(drawdown, grid, values)
    return found, 2e-8 * len(times) * max(1.0, abs(found)), work


def _last_dividend(drawdown, drop):
    """One at maturity leaves a step. The node on it takes each side's value by that element's width."""
    armed, step = drawdown.armed, drawdown.claims.drawdown - drop
    shares = 1.0 * (armed.nodes[:-1] > step)
    if step > 0:
        edge = np.argmin(abs(armed.edges - step))
        below, above = np.diff(armed.edges[edge - 1 : edge + 2])
        shares[edge * (armed.pattern.size - 1)] = above / (below + above)
    rows = drawdown.after_drop(drop)
    rows[: shares.size] *= shares[:, None]
    return rows


def _constant(variance):
    still = np.zeros((1, 1))
    return SimpleNamespace(nodes=np.array([variance]), generator=still, covariance=still, today=np.ones(1))
