"""Under a Lévy model. Continuous observation is the limit of ever more dates, with no transform in time."""

import math
from fractions import Fraction

import numpy as np
from scipy.interpolate import BarycentricInterpolator, CubicSpline
from scipy.signal import fftconvolve, lfilter
from scipy.special import log_ndtr, ndtr

from tests.reference import continuous
from tests.reference.estimate import refine
from tests.reference.laplace import invert
from tests.reference.window import Setting, TooDear, Window

_LEVELS = (1, 2, 4, 8, 16)
_BUDGET = 3e7
_MOST_DATES = 12_000


def _falls(dynamics, times, level):
    """P(X(t) < 0). Without diffusion, Gil-Pelaez's integral runs along a ray on which the drift decays."""
    regime, spread = dynamics.regimes[0], dynamics.spread(times[-1])
    angle, step = 0.0, 0.04 / level
    if regime.variance(np.zeros(())) == 0:
        steadiness = abs(regime.mean(np.zeros(()))) * times[-1] / spread
        angle = math.copysign(0.3 / max(steadiness / 4, 1), regime.exponent(np.array(1e9j / spread)).imag)
    exponents = regime.exponent(1j * np.exp(np.arange(-26, 30, step) + 1j * angle) / spread)
    exponents = exponents[np.cumsum(times[0] * exponents.real[::-1] > -40)[::-1] > 0]
    knots = times if times.size <= 100 * level else np.geomspace(times[0], times[-1], 100 * level)
    falls = [0.5 - (angle + step * np.exp(time * exponents).imag.sum()) / math.pi for time in knots]
    return np.array(falls) if knots is times else CubicSpline(np.log(knots), falls)(np.log(times))


def _stays_below_today(falls):
    survival = np.ones(falls.size + 1)
    for n in range(1, survival.size):
        survival[n] = falls[:n] @ survival[n - 1 :: -1] / n
    return survival


def _long_spell(first, fresh, dates):
    """Each new peak, early enough, may start the first long spell."""
    ends = np.zeros(dates - first.size + 2)
    ends[1 : first.size] = -np.diff(first)[: ends.size - 1]
    return first[-1] + fresh[-1] * lfilter([1.0], np.append(1.0, np.diff(fresh)[: ends.size]), ends).sum()


def _on_a_lattice(dynamics, peak, period, dates, level):
    """P(below the peak on each of the first n dates), for a walk with the peak midway between two points."""
    depth = dynamics.reach(period * dates, 1, 7.0)
    cell = peak / (level * math.ceil(3 * peak / dynamics.spread(period)))
    below, size = math.ceil(min(depth, dynamics.reach(period * dates, -1, 7.0)) / cell), round(peak / cell)
    longest_step = max(dynamics.reach(period, side, 8.0) for side in (-1, 1))
    points = 1 << math.ceil(math.log2(2 * (below + size) + 4 * longest_step / cell))
    if points > 2**21 or dates * (below + size) > 5 * _BUDGET:
        return None, math.inf
    u = 2 * math.pi * np.fft.rfftfreq(points, cell)
    step = np.exp(period * dynamics.regimes[0].exponent(-1j * u))
    # The first step is from spot, which is half a cell below a point.
    first, later = (
        np.fft.fftshift(np.fft.irfft(each, points)) for each in (step * np.exp(0.5j * u * cell), step)
    )
    middle, width = points // 2, below + size
    escapes = np.cumsum(later[::-1])[::-1][middle + width - np.arange(width)]
    mass, survival = first[middle - below : middle + size], [1.0, first[: middle + size].sum()]
    for _ in range(dates - 1):
        survival.append(survival[-1] - mass @ escapes)
        mass = fftconvolve(later[middle - width + 1 : middle + width], mass, "valid")
    return np.array(survival), dates * width


def on_dates(dynamics, peak, horizon, dates, length):
    """Of `length` dates in a row under water, or with None, of a recovery."""
    period, coarser = horizon / dates, {}

    def solve(level):
        fresh = length and _stays_below_today(_falls(dynamics, period * np.arange(1, length + 1), level))
        if not peak:
            return _long_spell(fresh, fresh, dates), 1e-10, 0
        for each in (level, 2 * level):
            if each not in coarser:
                coarser[each] = _on_a_lattice(dynamics, peak, period, length or dates, each)
        (rough, _), (fine, work) = coarser[level], coarser[2 * level]
        if fine is None:
            return 0.0, 0.0, math.inf
        first = (4 * fine - rough) / 3
        # A step that is sharper than the lattice converges too erratically for its changes to be trusted.
        sharpest = np.array(6j * math.pi * level / dynamics.spread(period))
        unseen = 1e-8 + 0.02 * abs(np.exp(period * dynamics.regimes[0].exponent(sharpest)))
        return _long_spell(first, fresh, dates) if length else 1 - first[-1], unseen, work

    return refine(solve, "lattice" if peak else "Spitzer's recursion", _LEVELS, _BUDGET / 5, is_steady=False)


def _passage(dynamics, peak, times, level):
    """P(the peak is regained by each time), the error of its inversion, and the work."""
    regime = dynamics.regimes[0]
    if dynamics.is_levy and len(dynamics.regimes) == 1 and regime.jumps is None:
        mean, variance = regime.mean(np.zeros(())), regime.variance(np.zeros(()))
        direct, mirrored = ((sign * mean * times - peak) / np.sqrt(variance * times) for sign in (1, -1))
        return ndtr(direct) + np.exp(2 * mean * peak / variance + log_ndtr(mirrored)), 1e-12, 0
    setting = Setting(dynamics, times.max(), level, 0.0)
    lowest = -dynamics.reach(times.max(), -1, setting.resolution.deviations)
    try:
        window = Window(setting, setting.edges(setting.point(lowest), setting.point(peak)))
    except TooDear:
        return np.zeros(times.size), math.inf, math.inf

    def transform(q):
        return window.reduce(q, window.value_at(0.0))[:, 0, window.high :].sum(axis=(1, 2))

    values, errors, terms = np.array([invert(transform, time) for time in times]).T
    # A drift with next to no noise carries a step down from the peak, which every degree blurs alike.
    rise = float(regime.drift(np.zeros(()))) * times.max()
    has_front = dynamics.is_levy and rise > 0 and regime.exponent(20j / rise).real * times.max() > -3
    return values, math.inf if has_front else errors.max(), window.work * terms.sum()


def recovery(dynamics, peak, horizon):
    def solve(level):
        values, error, work = _passage(dynamics, peak, np.array([horizon]), level)
        return values[0], error, work

    return refine(solve, continuous.KIND, continuous.LEVELS, continuous.BUDGET)


def _limit(values):
    """Of values on twice as many dates each time. Beyond the first order, the errors' powers are unknown."""
    values = 2 * np.array(values[1:]) - values[:-1]
    limits = [(abs(values[-1] - values[-2]), values[-1])]
    while values.size > 4:
        changes = np.diff(values)
        values = values[2:] - changes[1:] ** 2 / (np.diff(changes) + 1e-300)
        limits.append((np.abs(np.diff(values[-3:])).max(), values[-1]))
    change, value = min(limits)
    return value, 3 * change


def observed_continuously(dynamics, peak, horizon, duration):
    share = Fraction(duration / horizon).limit_denominator(200)
    assert math.isclose(share, duration / horizon)
    splits = 2 ** np.arange(math.floor(math.log2(_MOST_DATES / share.denominator)) + 1)[-8:]
    times = duration * np.arange(1, share.numerator * splits[-1] + 1) / (share.numerator * splits[-1])

    def solve(level):
        falls, error, work = _falls(dynamics, times, 1 + level), 0.0, 0
        if peak:
            knots = np.log(times[0] / duration) * (1 - np.cos(np.linspace(0, math.pi, 20 + 5 * level))) / 2
            passages, error, work = _passage(
                dynamics, peak, duration * np.exp(knots), continuous.LEVELS[level]
            )
            first = np.append(1, 1 - BarycentricInterpolator(knots, passages)(np.log(times / duration)))
        values = []
        for split in splits:
            stride = splits[-1] // split
            fresh = _stays_below_today(falls[stride - 1 :: stride])
            values.append(_long_spell(first[::stride] if peak else fresh, fresh, share.denominator * split))
        value, doubt = _limit(values)
        return value, doubt + error + 1e-9, work

    return refine(solve, "limit of dates", range(4), 5 * continuous.BUDGET)
