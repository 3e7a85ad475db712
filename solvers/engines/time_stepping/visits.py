"""Where a state-dependent price is likely to be seen, so that meshes spend their cells there.

A coarse Markov chain gives the chances. Upwinding and implicit steps fatten its tails: the safe side.
"""

import math

import numpy as np

from solvers.arrays import Real
from solvers.engines.time_stepping.terrain import HIGHEST, Terrain

_STATES_A_SIDE = 70
_STEPS = 24


class Visits:
    """A rarity is minus the logarithm of a chance."""

    def __init__(self, terrain: Terrain, dates: int) -> None:
        horizon = dates * terrain.period
        core = min(float(terrain.deviation(np.zeros(1))[0]) * math.sqrt(dates), 0.5)
        below, above = (
            core * np.sinh(np.linspace(0, math.asinh(end / core), _STATES_A_SIDE + 1))
            for end in (terrain.floor, HIGHEST)
        )
        self._places = x = np.concatenate([below[:0:-1], above])
        rates = _rates(terrain, x) * horizon / _STEPS
        rates /= np.maximum(1.0, rates.sum(axis=1, keepdims=True) / 1e9)
        step = np.linalg.inv(np.diag(1 + rates.sum(axis=1)) - rates)
        law, share = np.eye(x.size)[_STATES_A_SIDE], np.zeros(x.size)
        for _ in range(_STEPS):
            law = law @ step
            share += np.abs(law) / _STEPS
        # A share of the time becomes a chance of a visit, given how brief a visit can be.
        variance = terrain.variance(x) + terrain.jump_variance(x)
        chances = share * np.minimum(dates, 10 + 4 * variance * horizon) + 1e-100
        self.floor_rarity = -math.log(10 * share[0] + 1e-100)
        chances[0] = 1e-100
        beyond = np.concatenate(
            [np.cumsum(chances[:_STATES_A_SIDE]), [1.0], np.cumsum(chances[:_STATES_A_SIDE:-1])[::-1]]
        )
        self._rarities = -np.log(np.minimum(beyond, 1.0))

    def rarity(self, x: Real) -> Real:
        """Of being seen at or beyond x, on its side of today's price, and not on the floor."""
        return np.interp(x, self._places, self._rarities)

    def extent(self, rarity: float) -> tuple[float, float]:
        """The range outside which a price is this rare."""
        likely = np.flatnonzero(self._rarities < rarity)
        low = 0 if self.floor_rarity < rarity else likely[0] - 1
        return float(self._places[low]), float(self._places[min(likely[-1] + 1, self._places.size - 1)])


def _rates(terrain: Terrain, x: Real) -> Real:
    """Jumps go to the nearest state. Steps to the neighbours make up the mean and the variance."""
    rates, moves = np.zeros((x.size, x.size)), x - x[:, None]
    mean, variance = terrain.drift(x), terrain.variance(x)
    if terrain.jump_sizes is not None:
        below = terrain.jump_cumulative((moves[:, 1:] + moves[:, :-1]) / 2)
        rates = terrain.jump_rate(x)[:, None] * np.maximum(np.diff(below, prepend=0.0, append=1.0), 0.0)
        mean = terrain.mean(x) - (rates * moves).sum(axis=1)
        variance = variance + np.maximum(terrain.jump_variance(x) - (rates * moves**2).sum(axis=1), 0.0)
    inner, down, up = np.arange(1, x.size - 1), np.diff(x)[:-1], np.diff(x)[1:]
    mean, variance = (
        mean[inner],
        np.maximum(variance[inner], np.maximum(mean[inner] * up, -mean[inner] * down)),
    )
    rates[inner, inner + 1] += (variance + mean * down) / (up * (up + down))
    rates[inner, inner - 1] += (variance - mean * up) / (down * (up + down))
    rates[[0, -1]] = 0.0
    np.fill_diagonal(rates, 0.0)
    return rates
