"""The coefficients of a state-dependent process, and the Lamperti transform that says how far it moves."""

import math

import numpy as np

from solvers.arrays import Real
from solvers.models.process import FLOOR, Levy, Process, ScaledJumps
from solvers.models.reach import reach, reaches
from solvers.numerics.distribution import Distribution

#: A period's drift may be this many times its deviation. Past that, the elements could not follow it.
STEEPEST = 8.0
HIGHEST = 60.0
#: Of a raised variance, however often jumps come.
_LEAST_SHARE = 1e-5


class LocalCoefficients:
    """Generator variance · g″/2 + drift · g′ + jump_rate · (E[g(x + y)] − g), for y of `jump_sizes`.

    `period` is the shortest step between dates.
    """

    def __init__(self, process: Process, period: float) -> None:
        self._dynamics, self.period, self.floor = process.regimes[0], period, max(process.floor, 10 * FLOOR)
        self.kinks = np.array(self._dynamics.kinks)
        self._jumps = _counted_jumps(process)
        self.jump_sizes: Distribution | None = None
        if self._jumps is not None:
            self._intensity, self._jump_mean = (self._jumps.law.beyond(1e-300, power) for power in (0, 1))
            self.jump_sizes = self._fit_jump_sizes(self._jumps)

        side = np.geomspace(1e-6, 1.0, 700)
        self._places = np.union1d(np.concatenate([self.floor * side, HIGHEST * side]), self.kinks)
        self._places = self._places[self._places >= self.floor]
        middles, steps = (self._places[1:] + self._places[:-1]) / 2, np.diff(self._places)
        # Distances in yearly deviations, from today's price outwards so that a still region costs no digits.
        lengths = np.clip(steps / np.sqrt(self.variance(middles)), 1e-9, 1e3)
        self._distances = np.concatenate([[0.0], np.cumsum(lengths)])
        self._distances -= np.interp(0.0, self._places, self._distances)
        # A coefficient's changes stop mattering once it is negligible, or crosses any window within a period.
        pace = np.log(np.minimum(self.deviation(self._places), 2.0))
        jumpiness = np.log(np.clip(self.jump_rate(self._places), 1e-3, 1e3 / period)) / 2
        self._slopes = np.maximum(np.abs(np.diff(pace)), np.abs(np.diff(jumpiness))) / steps
        self._bending = np.append(
            0.0, np.cumsum(1.5 * np.abs(np.diff(np.log(self.speed(self._places)))) + steps)
        )

    def jump_rate(self, x: Real) -> Real:
        if self._jumps is None:
            return np.zeros(np.shape(x))
        return self._intensity * self._jumps.activity(x)

    def jump_variance(self, x: Real) -> Real:
        return np.zeros(np.shape(x)) if self._jumps is None else self._jumps.variance(x)

    def mean(self, x: Real) -> Real:
        return self._dynamics.mean(x)

    def drift(self, x: Real) -> Real:
        """The speed between jumps."""
        mean = self.mean(x)
        return mean if self._jumps is None else mean - self._jump_mean * self._jumps.activity(x)

    def coefficients(
        self, x: Real, steepest: float = STEEPEST, extra_growth: float = 0.0
    ) -> tuple[Real, Real]:
        """The drift, and the Brownian variance, raised where the drift is steeper than a mesh allows."""
        drift = self.drift(x) + extra_growth
        pull = np.abs(drift) / steepest
        least = pull * np.minimum(pull * self.period, 1.0)
        return drift, np.maximum(self._dynamics.variance(x), least + 1e-30)

    def solved_coefficients(self, x: Real, steepest: float, extra_growth: float) -> tuple[Real, Real]:
        """Only the paths with no jump keep a front sharp, so the raise in variance fades with their share."""
        drift, raised = self.coefficients(x, steepest, extra_growth)
        if self._jumps is None:
            return drift, raised
        no_jump = np.exp(-self.period * self.jump_rate(x))
        own = np.maximum(self._dynamics.variance(x), _LEAST_SHARE * raised)
        return drift, own + no_jump * (raised - own)

    def variance(self, x: Real) -> Real:
        return self.coefficients(x)[1]

    def deviation(self, x: Real) -> Real:
        """The Brownian standard deviation of a period."""
        return np.sqrt(self.variance(x) * self.period)

    def speed(self, x: Real) -> Real:
        """The time that the price spends near x, up to a smooth factor, where that is not negligible."""
        return np.minimum(self.deviation(x), 50.0) ** -2

    def slope(self, x: Real) -> Real:
        """How fast the logarithms of the coefficients change with x."""
        return self._slopes[np.clip(np.searchsorted(self._places, x) - 1, 0, self._slopes.size - 1)]

    def distance(self, x: Real) -> Real:
        """The Lamperti transform ∫ dx / σ(x): the signed distance from spot, in yearly deviations."""
        return np.interp(x, self._places, self._distances)

    def stretched(self, x: Real, period: float) -> Real:
        """A coordinate whose unit is a period's deviation, or less where the coefficients change fast."""
        return np.interp(x, self._places, self._distances / math.sqrt(period) + self._bending)

    def unstretched(self, marks: Real, period: float) -> Real:
        return np.interp(marks, self._distances / math.sqrt(period) + self._bending, self._places)

    def travel(self, x: Real, time: float, side: int, rarity: float, by_jumps: bool = True) -> Real:
        """How far paths from x go to one side within `time`, but for a probability of about exp(−rarity)."""
        legs, origin = 4, x
        jumps = self._jumps if by_jumps else None
        for _ in range(legs):
            onward = self.distance(x) + side * math.sqrt(2 * rarity * time) / legs
            x = np.interp(onward, self._distances, self._places)
            drift = self.drift(x) if jumps is None else self.mean(x)
            x = np.clip(x + side * np.maximum(side * drift, 0.0) * time / legs, self.floor, HIGHEST)
            if jumps is not None:
                exposures = time * np.minimum(jumps.activity(x), 1e6)
                leaps = reaches((Levy(0.0, 0.0, jumps.law),), exposures, side, rarity)
                x = np.clip(x + side * leaps / legs, self.floor, HIGHEST)
        # However wild the volatility, the price itself has a mean, and Markov's inequality bounds its rise.
        growth = np.maximum(self.drift(origin) + self._dynamics.variance(origin) / 2, 0.0)
        return np.minimum(x, origin + rarity + np.minimum(growth, 5.0) * time)

    def sharpest_kinks(self, horizon: float) -> Real:
        """The kinks that bend the volatility most, where the price is likely to go, sharpest first."""
        below, at, above = (np.log(self.deviation(self.kinks + shift)) for shift in (-1e-7, 0.0, 1e-7))
        bends = np.abs(below - 2 * at + above) * 1e7
        scores = bends * np.exp(-np.minimum(self.distance(self.kinks) ** 2 / (8 * horizon), 50.0))
        order = np.argsort(-scores)
        return self.kinks[order[scores[order] > 1e-4]]

    def jump_cumulative(self, y: Real) -> Real:
        """The probability that a jump is y or less."""
        assert self._jumps is not None
        beyond = self._jumps.law.tail(np.where(y == 0, 1e-300, y), 0) / self._intensity
        return np.where(y < 0, beyond, 1 - beyond)

    def _fit_jump_sizes(self, jumps: ScaledJumps) -> Distribution:
        scale = math.sqrt(jumps.law.variance / self._intensity)
        low, high = (
            side * reach((Levy(0.0, 0.0, jumps.law),), 1 / self._intensity, side, 33.0) + side * 2 * scale
            for side in (-1, 1)
        )
        return Distribution.fit(self.jump_cumulative, np.array([low, 0.0, high]), scale)


def is_steep(process: Process, period: float) -> bool:
    """Whether the drift between jumps, at today's price, is more than the elements can follow."""
    dynamics, jumps, today = process.regimes[0], _counted_jumps(process), np.zeros(1)
    drift = dynamics.mean(today) - (
        0.0 if jumps is None else jumps.law.beyond(1e-300, 1) * jumps.activity(today)
    )
    fastest = np.abs(drift + np.array(process.term_structure.extra_growth.values)).max()
    return bool(fastest**2 * period >= STEEPEST**2 * dynamics.variance(today))


def _counted_jumps(process: Process) -> ScaledJumps | None:
    jumps = process.regimes[0].jumps
    assert jumps is None or isinstance(jumps, ScaledJumps)
    return jumps
