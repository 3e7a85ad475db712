"""Where a state-dependent price is likely to be seen, so that meshes spend their cells there.

A coarse Markov chain gives the probabilities. Upwinding and implicit steps fatten its tails: the safe side.
"""

import math

import numpy as np

from solvers.arrays import Real
from solvers.engines.time_stepping.local.coefficients import HIGHEST, LocalCoefficients
from solvers.models.term_structure import TermStructure
from solvers.schedules import Schedule

_STATES_A_SIDE = 70
_STEPS = 24


class Visits:
    """A rarity is minus the logarithm of a probability."""

    def __init__(self, local: LocalCoefficients, schedule: Schedule, structure: TermStructure) -> None:
        horizon, dates = schedule.maturity, schedule.dates or 1
        core = min(math.sqrt(float(local.variance(np.zeros(1))[0]) * horizon), 0.5)
        shifts = np.append(0.0, structure.shift(np.linspace(0, horizon, _STEPS + 1)[1:]))
        #: The range of what curves and dividends add to the log price.
        self.shifts = float(shifts.min()), float(shifts.max())
        below, above = (
            core * np.sinh(np.linspace(0, math.asinh(end / core), _STATES_A_SIDE + 1))
            for end in (local.floor, HIGHEST)
        )
        self._places = x = np.concatenate([below[:0:-1], above])
        rates = _rates(local, x) * horizon / _STEPS
        rates /= np.maximum(1.0, rates.sum(axis=1, keepdims=True) / 1e9)
        step = np.linalg.inv(np.diag(1 + rates.sum(axis=1)) - rates)
        law, occupation = np.eye(x.size)[_STATES_A_SIDE], np.zeros(x.size)
        for shift in np.diff(shifts).tolist():
            law = (_shifted(law, x, shift) if shift else law) @ step
            occupation += np.abs(law) / _STEPS
        # A fraction of the time becomes a probability of a visit, given how brief a visit can be.
        variance = local.variance(x) + local.jump_variance(x)
        probabilities = occupation * np.minimum(dates, 10 + 4 * variance * horizon) + 1e-100
        self.floor_rarity = -math.log(10 * occupation[0] + 1e-100)
        probabilities[0] = 1e-100
        beyond = np.concatenate(
            [
                np.cumsum(probabilities[:_STATES_A_SIDE]),
                [1.0],
                np.cumsum(probabilities[:_STATES_A_SIDE:-1])[::-1],
            ]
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


def _shifted(law: Real, x: Real, shift: float) -> Real:
    """A state's probability goes to the two nearest to where it moves. The floor keeps its own."""
    places = np.append(0.0, np.interp(x[1:] + shift, x, np.arange(x.size)))
    return np.asarray(law @ np.maximum(1 - np.abs(places[:, None] - np.arange(x.size)), 0.0))


def _rates(local: LocalCoefficients, x: Real) -> Real:
    """Jumps go to the nearest state. Steps to the neighbours make up the mean and the variance."""
    rates, moves = np.zeros((x.size, x.size)), x - x[:, None]
    mean, variance = local.drift(x), local.variance(x)
    if local.jump_sizes is not None:
        below = local.jump_cumulative((moves[:, 1:] + moves[:, :-1]) / 2)
        rates = local.jump_rate(x)[:, None] * np.maximum(np.diff(below, prepend=0.0, append=1.0), 0.0)
        mean = local.mean(x) - (rates * moves).sum(axis=1)
        variance = variance + np.maximum(local.jump_variance(x) - (rates * moves**2).sum(axis=1), 0.0)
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
