"""How far Lévy regimes can move in a given time."""

import math
from functools import lru_cache

import numpy as np

from solvers.arrays import Real
from solvers.models.process import Levy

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
