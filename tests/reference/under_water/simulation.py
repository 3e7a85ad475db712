"""Seeded paths that keep the time of their last peak, under any model with finitely many jumps."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from tests.reference.dynamics import dynamics_of
from tests.reference.estimate import EFFORT
from tests.reference.simulation import Paths, mean_of
from tests.reference.volatility.model import Bates
from tests.reference.volatility.simulation import Paths as VariancePaths

_PATHS, _STEPS = 20_000, 200


class _Regimes:
    """Each step is in one regime, which may switch after it."""

    def __init__(self, market, model, seed):
        self._dynamics, self._random = dynamics_of(market, model), np.random.default_rng(seed)
        regimes = self._dynamics.regimes
        self._walks = [
            Paths(replace(self._dynamics, regimes=[each]), 0, [seed, i]) for i, each in enumerate(regimes)
        ]
        self._regime, self.doubtful = np.full(_PATHS, self._dynamics.start), np.zeros(_PATHS, bool)

    def advance(self, x, step):
        """The step's end, and its highest point."""
        self._switch(step / 2)
        end, high = np.empty_like(x), np.empty_like(x)
        for index, walk in enumerate(self._walks):
            within = self._regime == index
            walk.x = x[within]
            self.doubtful[within] |= walk.outruns(step)
            high[within], end[within] = walk.advance(step)[1], walk.x
        self._switch(step / 2)
        return end, high

    def _switch(self, time):
        if len(self._walks) > 1:
            odds = expm(time * self._dynamics.switching).cumsum(axis=1)[self._regime, :-1]
            self._regime = (self._random.random((_PATHS, 1)) > odds).sum(axis=1)


class _Variance:
    doubtful = False

    def __init__(self, market, model, seed):
        self._model, self._random = Bates.of(market, model), np.random.default_rng(seed)
        self._v = np.full(_PATHS, self._model.v0)

    def advance(self, x, step):
        paths = VariancePaths(x, x, x, self._v)
        paths.advance(self._model, step, self._random)
        self._v = paths.v
        return paths.x, paths.peak


def simulated(market, model, timeline, peak, duration):
    """Of a spell of `duration`, or with None, of a recovery. The change from longer steps counts as error."""
    is_curved = not isinstance(market.get("rate", 0.0), float) or "dividends" in market
    is_curved |= not isinstance(market.get("dividend_yield", 0.0), float) or timeline.variance is not None
    if is_curved:  # a path with no growth is carried along the forward
        market = {"spot": market["spot"], "drift": 0.0}
        model = model | {"sigma": 1.0} if timeline.variance else model
    clock, fixings = timeline.variance or float, timeline.fixings

    def estimate(steps):
        walk = (_Variance if "v0" in model else _Regimes)(market, model, steps)
        times = np.union1d(
            np.linspace(0, timeline.maturity, steps + 1)[:-1], [*timeline.drops, timeline.maturity]
        )
        times = np.union1d(times, fixings or ())
        x, peaks, since = np.zeros(_PATHS), np.full(_PATHS, peak), np.zeros(_PATHS)
        longest, has_recovered = np.zeros(_PATHS), np.zeros(_PATHS, bool)
        for start, end in pairwise(times):
            x, high = walk.advance(x, max(clock(end) - clock(start), 1e-14))
            if is_curved:
                growth = timeline.growth(end) - timeline.growth(start)
                x, high = x + growth - timeline.drops.get(end, 0.0), high + growth / 2
            if fixings is None or end in fixings:
                high, time = (high, (start + end) / 2) if fixings is None else (x, end)
                is_peak = high >= peaks
                if fixings is None:
                    longest = np.maximum(longest, time - since)
                peaks, since = np.maximum(peaks, high), np.where(is_peak, time, since)
                longest, has_recovered = np.maximum(longest, end - since), has_recovered | is_peak
        if duration is None:
            return mean_of(1.0 * has_recovered, walk.doubtful)
        return mean_of(1.0 * (longest >= duration * (1 - 1e-9)), walk.doubtful)

    steps = EFFORT.get() * max(_STEPS, math.ceil(20 * timeline.maturity / (duration or math.inf)))
    fine, coarse = estimate(2 * min(steps, 2000)), estimate(min(steps, 2000))
    return replace(fine, uncertainty=fine.uncertainty + abs(fine.value - coarse.value))
