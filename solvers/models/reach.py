"""How far Lévy regimes can move in a given time."""

import math

import numpy as np

from solvers.arrays import Real
from solvers.models.process import Levy


def reach(regimes: tuple[Levy, ...], time: float, side: int, rarity: float) -> float:
    """A move to this side within `time` that has a probability below exp(−rarity), by Chernoff's bound."""
    return float(reaches(regimes, np.array([time]), side, rarity)[0])


def reaches(regimes: tuple[Levy, ...], times: Real, side: int, rarity: float) -> Real:
    edge = min((side * levy.jumps.strip[side > 0] for levy in regimes if levy.jumps), default=math.inf)
    tilts = np.geomspace(1e-5, 1e13, 90)
    tilts = tilts / (1 + 1.02 * tilts / edge)
    with np.errstate(over="ignore", invalid="ignore"):
        growth = np.max([levy.exponent(side * tilts).real for levy in regimes], axis=0)
        return np.nanmin((rarity + times[:, None] * np.maximum(growth, 0.0)) / tilts, axis=1)
