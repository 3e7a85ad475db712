"""How far Lévy regimes, or a Brownian motion like a process, can move in a given time."""

import math
from functools import lru_cache

import numpy as np

from solvers.arrays import Real
from solvers.models.process import Levy

#: Rates, per horizon, to try in the bound P(there by T) ≤ exp(rate · T) · E[exp(−rate · time to get there)].
TRIAL_RATES = np.array([[0.0], [5.0], [15.0], [45.0], [400.0]])
_TILTS = np.geomspace(1e-5, 1e13, 90)


@lru_cache(maxsize=64)
def reach(regimes: tuple[Levy, ...], time: float, side: int, rarity: float) -> float:
    """A move to this side within `time` that has a probability below exp(−rarity), by Chernoff's bound."""
    return float(reaches(regimes, np.array([time]), side, rarity)[0])


def reaches(regimes: tuple[Levy, ...], times: Real, side: int, rarity: float) -> Real:
    edge = min((side * levy.jumps.strip[side > 0] for levy in regimes if levy.jumps), default=math.inf)
    tilts = _TILTS / (1 + 1.02 * _TILTS / edge)
    with np.errstate(over="ignore", invalid="ignore"):
        growth = np.maximum.reduce([levy.exponent(side * tilts).real for levy in regimes], axis=0)
        return np.fmin.reduce((rarity + times[:, None] * np.maximum(growth, 0.0)) / tilts, axis=1)


def passage_decay(mean: Real, variance: Real, rates: Real) -> Real:
    """How fast the probability of a rise decays with its height, for a Brownian motion killed at `rates`."""
    slope, root = mean / variance, _root(mean, variance, rates)
    return np.where(slope > 0, 2 * rates / variance / (root + np.abs(slope)), root - slope)


def drawdown_hazard(mean: Real, variance: Real, rates: Real, drawdown: float) -> Real:
    """What is added to `passage_decay` if paths also end at a drawdown of this size."""
    root = _root(mean, variance, rates)
    return 2 * root / np.expm1(np.minimum(2 * root * drawdown, 600.0))


def _root(mean: Real, variance: Real, rates: Real) -> Real:
    return np.sqrt((mean / variance) ** 2 + 2 * rates / variance) + 1e-100
