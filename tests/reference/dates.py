"""Observation on dates: backward induction on a lattice, with the trigger midway between two points."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.interpolate import BarycentricInterpolator, BSpline
from scipy.linalg import expm

from tests.reference import simulation
from tests.reference.dynamics import FLOOR
from tests.reference.estimate import SHARP, refine
from tests.reference.peaks import Claims

KIND = "lattice on dates"
BUDGET = 8e8
#: A very heavy tail can need a longer lattice than memory holds. Its reference fails.
MOST_POINTS = 2_000_000


def date_count(product):
    return max(1, math.floor(product["maturity"] * product["observations_per_year"] + 0.5))


def claims_value(dynamics, claims, maturity, count, rate):
    if dynamics.is_levy:
        solve = _levy_ladder(dynamics, claims, maturity, count, rate)
        found = refine(solve, KIND, range(8), BUDGET, is_steady=False)
        return found.trusted_within(1e-2 * max(1.0, found.value))
    low, high = _price_range(dynamics, claims, maturity)
    calmest = dynamics.regimes[0].variance(np.linspace(low, high, 9) / 3).min()
    cells = max(3, math.ceil(claims.drawdown / (0.7 * math.sqrt(calmest * maturity / count))))
    sizes = [round(cells * 1.3**power) for power in range(10)]

    def work(cells):
        states = (cells + 0.5) * (high - low) / claims.drawdown
        return states**3 * (count * (claims.last or 1) * (1 + claims.recovery) + 20) / 8

    def solve(cells):
        return _state_dependent(dynamics, claims, maturity, count, rate, cells), work(cells)

    # The lattice samples the density of the jumps, so it cannot see one that is narrower than a cell.
    jumps = dynamics.regimes[0].jumps
    if work(sizes[3]) > 6 * BUDGET or (jumps and jumps.smooth < 0.5 * claims.drawdown / cells):
        return simulation.claims_on_dates(dynamics, claims, maturity, count, rate)
    found = refine(_ladder(solve, sizes, smooth=True), KIND, range(8), BUDGET / 2)
    # Kinks fall irregularly between lattice points, so two sizes can agree by chance.
    noise = SHARP * max(1.0, found.value) * bool(dynamics.knots)
    return replace(found, uncertainty=found.uncertainty + noise)


def exceedance(dynamics, peak, maturity, count):
    """As `continuous.exceedance`."""
    ladders = {}

    def at(drawdown, index):
        claims = Claims(drawdown, peak)
        return ladders.setdefault(drawdown, _levy_ladder(dynamics, claims, maturity, count, 0.0))(index)

    return at


def _ladder(solve, sizes, smooth):
    """Level i extrapolates in h² over a few sizes from the i-th. A singular step law is not extrapolated."""
    solved = {}

    def at(index):
        used = sizes[index : index + 3] if smooth else sizes[max(index - 1, 0) : index + 2]
        solved.update({size: solve(size) for size in used if size not in solved})
        values, work = np.array([solved[size] for size in used]).T
        if not smooth:
            # The values can turn, and two of them then agree by chance. So the change before counts too.
            changes = abs(np.diff(values))
            return values[-1], changes[0] / 3 + changes[-1] / 8 + 1e-9 * abs(values[-1]), work[-1]
        return (
            float(BarycentricInterpolator(1 / (np.array(used) + 0.5) ** 2, values)(0.0)),
            1e-9 * values[-1],
            work[-1],
        )

    return at


def _levy_ladder(dynamics, claims, maturity, count, rate):
    step = maturity / count
    # The finest length in one step's law, from where its characteristic function dies away.
    # Jumps of one size revive it, in spikes too thin for a grid of frequencies to find.
    sizes = [abs(size) for size, _ in dynamics.strides]
    revivals = np.outer(2 * math.pi / np.array(sizes), np.arange(1, 200))
    frequencies = np.union1d(np.geomspace(0.1, 1e5, 100), revivals[revivals < 1e5])
    alive = (
        np.max([regime.exponent(1j * frequencies).real for regime in dynamics.regimes], axis=0) * step > -8
    )
    cells = claims.drawdown * frequencies[alive][-1] / math.pi
    span = sum(dynamics.reach(step, side, 7.0) for side in (-1, 1)) / claims.drawdown
    affordable = min(300, max(8, 4e4 / span / len(dynamics.regimes) ** 2))
    smooth = cells < affordable
    first, ratio = (max(4, cells), 1.5) if smooth else (affordable, 2)
    sizes = [round(first * ratio**power) for power in range(11)]
    return _ladder(lambda n: _lindley(dynamics, claims, maturity, count, rate, n), sizes, smooth)


def _step_weights(dynamics, time, h, size, start):
    """The law of a step's fall on the lattice, from a lattice point and from `start`: (2, size, from, to).

    The law is spread by a cubic spline, and sharpened again so that three moments stay exact.
    """
    angle = 2 * np.pi * np.arange(size // 2 + 1) / size
    spectrum = np.zeros((2, angle.size, *dynamics.switching.shape), complex)
    top = np.max([regime.exponent(np.array(1j * np.pi / h)).real for regime in dynamics.regimes]) * time
    for alias in (0,) if top < -14 else (-2, -1, 0, 1):
        theta = angle + 2 * np.pi * alias
        spline = np.sinc(theta / (2 * np.pi)) ** 4 * (1 + 2 / 3 * np.sin(angle / 2) ** 2)
        law = dynamics.characteristic(1j * theta / h, time) * (1.0 if top < -14 else spline[:, None, None])
        spectrum += [law, law * np.exp(-1j * theta * start / h)[:, None, None]]
    return fft.irfft(spectrum, size, axis=1)


def _lindley(dynamics, claims, maturity, count, rate, cells):
    """D′ = max(D − ΔX, 0). Values are held by claims left, armed or waiting, drawdown, and regime."""
    h, time, regimes = claims.drawdown / (cells + 0.5), maturity / count, len(dynamics.regimes)
    waits = claims.awaiting or (claims.recovery and claims.last != 1)
    deepest = max(cells, math.ceil(dynamics.reach(maturity, 1, 5.5) / h) if waits else 0)
    rise, fall = (math.ceil(dynamics.reach(time, side, 7.0) / h) + 20 for side in (1, -1))
    if any(regime.jumps and regime.jumps.smooth for regime in dynamics.regimes):
        rise, fall = 2 * rise, 2 * fall  # several large jumps in one step must not wrap round the lattice
    rise = max(rise, deepest)
    size = fft.next_fast_len(rise + max(fall + math.ceil(claims.peak / h), deepest) + 1, real=True)
    if size > MOST_POINTS:
        return math.nan, math.inf
    weights = np.roll(_step_weights(dynamics, time, h, size, claims.peak), rise, axis=1) * math.exp(
        -rate * time
    )
    falls, d = np.arange(size) - rise, np.arange(deepest + 1)

    def tails(law, d):
        """From d: the chance of a new peak, of the trigger, and the mean amount paid."""
        beyond = np.cumsum(np.pad(law, ((0, deepest + 2), (0, 0), (0, 0)))[::-1], axis=0)[::-1]
        kept = np.pad(
            law.sum(axis=2) * np.exp(-h * falls.clip(-deepest))[:, None], ((0, deepest + 2), (0, 0))
        )
        kept = np.cumsum(kept[::-1], axis=0)[::-1][rise + cells + 1 - d] * np.exp(-h * d)[:, None]
        triggered = beyond[rise + cells + 1 - d]
        return beyond[0] - beyond[rise - d], triggered, triggered.sum(axis=2) - claims.loss * kept

    length = fft.next_fast_len(2 * deepest + 1, real=True)
    kernel = np.zeros((length, regimes, regimes))
    kernel[-np.arange(-deepest, deepest + 1)] = weights[0, rise - deepest : rise + deepest + 1]
    kernel, exits = fft.rfft(kernel, axis=0), tails(weights[0], d)
    left = claims.last or 1
    pays = np.ones(left) if claims.every else 1.0 * (np.arange(left) == 0)
    values = np.zeros((left, 1 + waits, deepest + 1, regimes))
    for date in range(count):
        following = values if claims.last is None else np.concatenate([0 * values[:1], values[:-1]])
        seen, at_peak = values.copy(), values[:, 0, 0]
        seen[:, 0, cells + 1 :] = following[:, -1, cells + 1 :] * claims.recovery
        seen[:, -1, 0] = (seen[:, -1, 0] + at_peak) / 2
        restart = following[:, 0, 0] * (not claims.recovery)
        if date < count - 1:
            spectrum = np.einsum("uij,nsuj->nsui", kernel, fft.rfft(seen, length, axis=2))
            values = fft.irfft(spectrum, length, axis=2)[:, :, : deepest + 1]
        else:
            values = np.einsum("dij,nsdj->nsi", weights[1, rise : rise + deepest + 1], seen)[:, :, None]
            exits = tails(weights[1], d[:1])
        values += np.einsum("dij,nj->ndi", exits[0], at_peak)[:, None]
        values[:, 0] += np.einsum("dij,nj->ndi", exits[1], restart) + pays[:, None, None] * exits[2]
    work = 400 * count * seen.size + 4e3 * size * regimes**2
    return values[-1, int(claims.awaiting), 0, dynamics.start], work


def _price_range(dynamics, claims, maturity):
    low = -dynamics.reach(maturity, -1, 5.5)
    return max(low, FLOOR), claims.peak + dynamics.reach(maturity, 1, 5.5)


def _smoothed(coefficient, x):
    """Kreiss's fourth-order average over the lattice, so that a kink between points keeps the order."""
    offsets = np.linspace(-3, 3, 121)
    spline = BSpline.basis_element(np.arange(-2, 3), extrapolate=False)
    weights = np.array([-1, 8, -1]) @ np.nan_to_num(spline(offsets + np.array([[-1], [0], [1]])))
    return coefficient(x[:, None] + (x[1] - x[0]) * offsets) @ weights / weights.sum()


def _transition(regime, x, time):
    """exp(time · G) for fourth-order differences. The price is held at the lattice's ends."""
    h, size = x[1] - x[0], x.size
    generator, inner = np.zeros((size, size)), np.arange(2, size - 2)
    variance = 1 / _smoothed(lambda x: 1 / regime.variance(x), x)
    drift = variance * _smoothed(lambda x: regime.mean(x) / regime.variance(x), x)
    if regime.jumps:
        steps = h * np.arange(-2 * size, 2 * size + 1)
        rates = h * regime.jumps.density(steps)
        drift = drift - regime.activity(x) * (rates @ steps)
        targets = (inner[:, None] + np.arange(-2 * size, 2 * size + 1)).clip(0, size - 1)
        np.add.at(generator, (inner[:, None], targets), regime.activity(x)[inner, None] * rates)
    for shift, slope, curve in ((-2, 1, -1), (-1, -8, 16), (1, 8, 16), (2, -1, -1)):
        generator[inner, inner + shift] += (drift * slope / h + variance * curve / h**2 / 2)[inner] / 12
    return expm(time * (generator - np.diag(generator.sum(axis=1))))


def _state_dependent(dynamics, claims, maturity, count, rate, cells):
    """Values are held by claims left, by armed or waiting, by peak, and by price."""
    h, time = claims.drawdown / (cells + 0.5), maturity / count
    low, high = _price_range(dynamics, claims, maturity)
    below = math.ceil((claims.peak - low) / h) + cells + 4
    x = claims.peak + h * np.arange(-below, math.ceil((high - claims.peak) / h) + 4)
    moves = _transition(dynamics.regimes[0], x, time).T * math.exp(-rate * time)
    depth = np.arange(x.size)[:, None] - np.arange(x.size)
    regained = np.sign(-depth) / 2 + 0.5
    amount, left = -np.expm1(-h * depth) if claims.loss else 1.0, claims.last or 1
    pays = (np.ones(left) if claims.every else 1.0 * (np.arange(left) == 0))[:, None, None]
    armed = waiting = np.zeros((left, x.size, x.size))
    for _ in range(count):
        at_peak = np.einsum("nii->ni", armed)[:, None]
        following = waiting if claims.recovery else at_peak
        if claims.last is not None:
            following = np.concatenate([0 * following[:1], following[:-1]])
        armed = (
            np.where(depth > cells, pays * amount + following, np.where(depth < 0, at_peak, armed)) @ moves
        )
        if claims.recovery:
            waiting = (regained * at_peak + (1 - regained) * waiting) @ moves
    near = np.sort(np.argsort(abs(x))[:10])
    today = (waiting if claims.awaiting else armed)[-1, below, near]
    return float(BarycentricInterpolator(x[near], today)(0.0))
