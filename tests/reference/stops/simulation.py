"""Seeded paths of Bates's model, of which Heston's, Merton's and Black and Scholes's are cases."""

import math
from dataclasses import replace

import numpy as np

from tests.reference.simulation import mean_of
from tests.reference.volatility.simulation import Paths

_STEPS, _MOST_STEPS = 100, 3000


def value(model, stop, rate):
    """The change from steps twice as long is added to the uncertainty."""
    fine, coarse = (_estimate(model, stop, rate, stride) for stride in (1, 2))
    return replace(fine, uncertainty=fine.uncertainty + abs(fine.value - coarse.value))


def _estimate(model, stop, rate, stride):
    random, paths = np.random.default_rng(stride), Paths.start(model, 0.0, 0.0)
    count, paid = paths.x.size, []
    time, peak, date = np.zeros(count), np.full(count, stop.peak), np.full(count, stop.period or math.inf)
    for _ in range(_MOST_STEPS // stride):
        level = stop.under(peak)
        width = np.minimum(peak, stop.target) - level
        step = width**2 / (60 * paths.v + 10 * model.vol_of_vol * width + 1e-12)
        step = stride * np.minimum(
            step, min(stop.maturity / _STEPS, 0.1 / (model.kappa + model.intensity + 0.1))
        )
        step = np.minimum(step, np.minimum(date, stop.maturity) - time)
        paths.trough, paths.peak = paths.x, paths.x  # so that they become the step's own extremes
        paths.advance(model, step, random)
        time = time + step
        is_date = time > date * (1 - 1e-9)
        peak = np.maximum(peak, paths.peak if stop.period is None else np.where(is_date, paths.x, -math.inf))
        date = np.where(is_date, date + (stop.period or 0.0), date)
        fell, rose = (paths.trough <= level) | (paths.x <= stop.under(peak)), paths.peak >= stop.target
        ended = fell | rose | (time > stop.maturity * (1 - 1e-9))
        prize = (stop.prizes[0] * fell + stop.prizes[1] * rose) / np.where(fell & rose, 2, 1)
        paid.append((prize * np.exp(-rate * (time - step / 2)))[ended])
        paths, time, peak, date = paths.kept(~ended), time[~ended], peak[~ended], date[~ended]
        if not time.size:
            break
    unfinished = time.size / count if rate >= 0 or not time.size else math.inf
    return mean_of(np.concatenate([*paid, 0 * time]), unfinished)
