"""A peak that moves on dates, under Black–Scholes: each step by the sine series of the heat equation."""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from tests.reference.estimate import refine
from tests.reference.mesh import Panels, Point, graded, lobatto

KIND = "sine series"
_BUDGET, _MOST_ENTRIES, _MOST_STEPS = 1e9, 1e7, 20_000


def value(dynamics, stop, rate):
    [regime], here = dynamics.regimes, np.zeros(())
    mean, variance = float(regime.mean(here)), float(regime.variance(here))
    return refine(lambda level: _solve(mean, variance, stop, rate, level), KIND, range(4), _BUDGET)


def _solve(mean, variance, stop, rate, level):
    """The value, what rounding and the end of the steps may hide, and the work."""
    deviation, is_perpetual = math.sqrt(variance * stop.period), stop.maturity == math.inf
    reach, time = (6.5 + level / 2) * deviation + abs(mean) * stop.period, min(stop.maturity, 1e9)
    far = min((6 + level / 2) * math.sqrt(variance * time) + max(mean, 0) * time, 4.0 + level)
    top = max(min(stop.target, stop.peak + far), stop.peak)
    ends = [Point(stop.peak, min(stop.width, 0.1)), Point(top, deviation if top == stop.target else math.inf)]
    ends += [Point(stop.locking, deviation)] if stop.peak < stop.locking < top else []
    peaks = Panels(graded(ends, 3 * math.sqrt(variance * time)), lobatto(5 + 2 * level))
    y = peaks.nodes[:, None]
    low, middle, high = stop.under(y), np.minimum(y, stop.target), np.minimum(y + reach, stop.target)
    count = math.ceil((1.8 + level / 4) * max((middle - low).max(), reach) / deviation) + 8
    if y.size * count * (count + y.size) > _MOST_ENTRIES:
        return 0.0, math.inf, math.inf
    points, weights = leggauss(count)
    under, over = (a + (b - a) * (points + 1) / 2 for a, b in ((low, middle), (middle, high)))
    starts, width, tilt = (
        np.hstack([under, 0 * y + middle * (y > stop.peak), middle]),
        high - low,
        mean / variance,
    )
    waves = np.pi * np.arange(1, 3 * width.max() / deviation + 5) / width
    fading = 2 / width * np.exp(-(variance * (waves**2 + tilt**2) / 2 + rate) * stop.period)

    def step(ends, lengths):
        first, second = (np.sin((x - low)[..., None] * waves[:, None]) for x in (starts, ends))
        moves = ends[:, None] - starts[..., None]
        kernel = (first * fading[:, None]) @ second.swapaxes(1, 2) * np.exp(tilt * moves)
        return np.where(abs(moves) < reach, kernel, 0.0) * (lengths * weights / 2)[:, None]

    def for_ever(x):
        """A solution of the backward equation that is the prize at each exit."""
        root = np.emath.sqrt(tilt**2 + 2 * rate / variance) + 1e-30

        def leaving(distance, sign):
            ratio = np.expm1(-2 * root * (width - distance)) / np.expm1(-2 * root * width)
            return (np.exp((sign * tilt - root) * distance) * ratio).real

        return stop.prizes[0] * leaving(x - low, -1) + stop.prizes[1] * (high == stop.target) * leaving(
            high - x, 1
        )

    staying, rising = step(under, middle - low), step(over, high - middle)
    paid = (
        for_ever(starts) - (staying @ for_ever(under)[..., None] + rising @ for_ever(over)[..., None])[..., 0]
    )
    rising = rising @ peaks.at(over.ravel()).reshape(*over.shape, -1)
    # The second column is the chance that the contract is still running.
    values = np.zeros((*paid.shape, 2)) + np.array([0, 1])
    steps = _MOST_STEPS if is_perpetual else round(stop.maturity / stop.period)
    work = 0
    for _ in range(steps):
        values = staying @ values[:, :-2] + rising @ values[:, -1]
        values[..., 0] += paid
        work += staying.size + rising.size
        if abs(values[0, -2, 1]) < 1e-10 or work > 3 * _BUDGET:
            is_perpetual = True
            break
    found, running = values[0, -2]
    rounding = 1e-14 * steps * math.exp(min(abs(tilt) * reach, 700))
    return found, rounding + is_perpetual * abs(running) * (1 if rate >= 0 else 1e3), work
