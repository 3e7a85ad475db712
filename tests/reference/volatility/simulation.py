"""Seeded paths, for the contracts that follow the trough or a fixed price as well as the peak."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from tests.reference.simulation import mean_of

_PATHS, _STEPS = 20_000, 150
#: A contract with no expiry is followed for this many times `_STEPS`.
_LONGEST = 15


@dataclass
class Paths:
    """Log prices and their extremes. The variance is drawn from its exact law."""

    x: np.ndarray
    trough: np.ndarray
    peak: np.ndarray
    v: np.ndarray

    @classmethod
    def start(cls, model, trough, peak):
        return cls(*(np.full(_PATHS, value) for value in (0.0, trough, peak, model.v0)))

    def kept(self, alive):
        return Paths(self.x[alive], self.trough[alive], self.peak[alive], self.v[alive])

    def advance(self, model, step, random):
        """Takes a step, and returns the largest drawdown and drawup in it, from a Brownian bridge."""
        size, xi, decay = self.x.size, model.vol_of_vol, np.exp(-model.kappa * step)
        mean = model.theta + (self.v - model.theta) * decay
        if xi > 1e-6:
            unit = xi**2 * step * exprel(-model.kappa * step) / 4
            freedom = 4 * model.kappa * model.theta / xi**2
            v = unit * random.noncentral_chisquare(max(freedom, 1e-12), self.v * decay / unit)
            shock = (v - mean) * (1 + model.kappa * step / 2) / xi
        else:
            v, shock = mean, np.sqrt((self.v + mean) / 2 * step) * random.standard_normal(size)
        variance = (self.v + v) / 2 * step
        move = model.drift * step - variance / 2 + model.rho * shock
        move += np.sqrt((1 - model.rho**2) * variance) * random.standard_normal(size)
        widths = np.sqrt(move**2 + 2 * variance * random.exponential(size=(2, size)))
        low, high = self.x + (move - widths[0]) / 2, self.x + (move + widths[1]) / 2
        jumps = random.poisson(model.intensity * step, size)
        x = self.x + move + random.normal(jumps * model.jump_mean, np.sqrt(jumps) * model.jump_std)
        fall, rise = np.maximum(self.peak - low, high - x), np.maximum(high - self.trough, x - low)
        self.trough = np.minimum(self.trough, np.minimum(low, x))
        self.peak = np.maximum(self.peak, np.maximum(high, x))
        self.x, self.v = x, v
        return np.maximum(fall, self.peak - x), np.maximum(rise, x - self.trough)


def _steps(model, paths, longest, distance):
    """Each path's own step: a small share of the time in which it could cover `distance`, or revert."""
    covering = distance**2 / (60 * paths.v + 10 * model.vol_of_vol * distance + 1e-12)
    return np.minimum(covering, np.minimum(longest, 0.2 / max(model.kappa, 1e-9)))


def _unbiased(estimate):
    """Adds the change from steps twice as long to the uncertainty."""
    fine, coarse = estimate(1), estimate(2)
    return replace(fine, uncertainty=fine.uncertainty + abs(fine.value - coarse.value))


def race(model, race, maturity, rate):
    def estimate(stride):
        random, paths = np.random.default_rng(stride), Paths.start(model, race.trough, race.peak)
        time, paid, distance = np.zeros(_PATHS), [], min(race.drawdown, race.drawup)
        for _ in range(_LONGEST * _STEPS // stride):
            step = np.minimum(stride * _steps(model, paths, maturity / _STEPS, distance), maturity - time)
            fall, rise = paths.advance(model, step, random)
            fell, rose, time = fall >= race.drawdown, rise >= race.drawup, time + step
            ended = fell | rose | (time > maturity * (1 - 1e-9))
            prize = (race.prizes[0] * fell + race.prizes[1] * rose) / np.where(fell & rose, 2, 1)
            paid.append((prize * np.exp(-rate * (time - step / 2)))[ended])
            paths, time = paths.kept(~ended), time[~ended]
            if not time.size:
                break
        return mean_of(np.concatenate([*paid, 0 * time]), time.size / _PATHS)

    return _unbiased(estimate)


def occupation(model, drawdown, extremes, is_inside, limit, rate):
    """`is_inside` takes the paths. Steps are short inside the region, and may be longer outside it."""

    def estimate(stride):
        random, paths = np.random.default_rng(stride), Paths.start(model, *extremes)
        time, spent, paid = np.zeros(_PATHS), np.zeros(_PATHS), []
        for _ in range(_LONGEST * _STEPS // stride):
            step = stride * _steps(model, paths, limit / _STEPS + time / _STEPS, drawdown)
            before = is_inside(paths)
            fell = paths.advance(model, step, random)[0] >= drawdown
            time, spent = time + step, spent + step * (0.5 * before + 0.5 * is_inside(paths) * ~fell)
            ended = fell | (spent >= limit)
            paid.append(((spent < limit) * np.exp(-rate * (time - step / 2)))[ended])
            paths, time, spent = paths.kept(~ended), time[~ended], spent[~ended]
            if not time.size:
                break
        unfinished = np.exp(-rate * time).sum() if rate >= 0 or not time.size else math.inf
        return mean_of(np.concatenate([*paid, 0 * time]), unfinished / _PATHS)

    return _unbiased(estimate)
