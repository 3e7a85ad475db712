"""Seeded simulation of one regime with a diffusion part and finitely many jumps."""

import numpy as np

from tests.reference.dynamics import FLOOR
from tests.reference.estimate import EFFORT, Reference

KIND = "simulation"


def mean_of(samples, doubtful=False):
    """The uncertainty is four standard errors, an outcome too rare to be drawn, and all `doubtful` paths."""
    noise = 4 * samples.std() / samples.size**0.5 + 5 / samples.size
    bias = np.mean(doubtful) * max(1.0, np.abs(samples).max())
    return Reference(samples.mean().item(), float(noise + bias), KIND)


class Paths:
    """Euler steps, which are exact for a Lévy model. `advance` also draws each step's extremes."""

    def __init__(self, dynamics, count, seed=1):
        self.regime, self.random = dynamics.regimes[0], np.random.default_rng(seed)
        self.x, self._length = np.zeros(count), dynamics.length
        if self.regime.jumps:
            self._sizes, self._cumulative = self.regime.jumps.table.cumulative()

    def step(self, time):
        self._diffuse(time)
        self._jump(time)

    def advance(self, time):
        """Takes a step, and returns its lowest and highest points, each from the bridge's exact law."""
        start, variance = self.x, self.regime.variance(self.x) * time
        self._diffuse(time)
        rises = np.sqrt((self.x - start) ** 2 + 2 * variance * self.random.exponential(size=(2, start.size)))
        low, high = (start + self.x - rises[0]) / 2, (start + self.x + rises[1]) / 2
        self._jump(time)
        return np.minimum(low, self.x), np.maximum(high, self.x)

    def outruns(self, time):
        """Which paths have coefficients that change too much within a step of `time`."""

        return self.regime.total_variance(self.x) * time > 0.1 * min(self._length, 1.5) ** 2

    def _diffuse(self, time):
        noise = np.sqrt(self.regime.variance(self.x) * time) * self.random.standard_normal(self.x.size)
        moved = self.x + self.regime.drift(self.x) * time + noise
        self.x = np.where(self.x > FLOOR, np.maximum(moved, FLOOR), FLOOR)

    def _jump(self, time):
        if self.regime.jumps:
            total = self._cumulative[-1]
            counts = self.random.poisson(
                (total * time * self.regime.activity(self.x)).clip(0, 50) * (self.x > FLOOR)
            )
            paths = np.repeat(np.arange(counts.size), counts)
            sizes = np.interp(self.random.uniform(0, total, paths.size), self._cumulative, self._sizes)
            self.x = np.maximum(self.x + np.bincount(paths, sizes, counts.size), FLOOR)


def _observed(dynamics, maturity, count):
    """Yields each date's log prices, and which paths have met a volatility too high for an Euler step."""
    between = -(-200 // count)
    paths, doubtful = Paths(dynamics, 6_000_000 // (between * count)), False
    between *= EFFORT.get()  # the uncertainty leaves out the steps' bias, so more work goes to them
    step = maturity / count / between
    for _ in range(count):
        for _ in range(between):
            paths.step(step)
            doubtful = doubtful | paths.outruns(step)
        yield paths.x, doubtful


def worst_on_dates(dynamics, peak, maturity, count):
    worst = peak
    for observed in _observed(dynamics, maturity, count):
        x, doubtful = observed
        peak = np.maximum(peak, x)
        worst = np.maximum(worst, peak - x)
    return -np.expm1(-worst), doubtful


def claims_on_dates(dynamics, claims, maturity, count, rate):
    peak, waiting, made, paid, last = claims.peak, claims.awaiting, 0, 0.0, claims.last or np.inf
    for date, observed in enumerate(_observed(dynamics, maturity, count), start=1):
        x, doubtful = observed
        waiting, peak = waiting & (x < peak), np.maximum(peak, x)
        event = ~waiting & (peak - x >= claims.drawdown)
        made = made + event
        due = event & ((made <= last) if claims.every else (made == last))
        paid = paid + due * np.exp(-rate * maturity * date / count) * (
            -np.expm1(x - peak) if claims.loss else 1.0
        )
        if claims.recovery:
            waiting = waiting | event
        else:
            peak = np.where(event, x, peak)
    return mean_of(paid, doubtful)


def _drawup_step(walk, trough, level, step):
    """A step's lowest and highest points, and by the trapezoid rule its time above a drawup of `level`."""
    before = walk.x - trough > level
    low, high = walk.advance(step)
    return low, high, step * (0.5 * before + 0.5 * (walk.x - np.minimum(trough, low) > level))


def drawup_occupation(dynamics, drawdown, trough, peak, level, below, above, paths=60_000, step=1 / 250):
    """E with f = 1, and the killing rates `below` and `above` a drawup of `level`."""
    walk, killed, values = Paths(dynamics, paths), 0.0, []
    while walk.x.size:
        low, high, time = _drawup_step(walk, trough, level, step)
        increase = below * step + (above - below) * time
        fallen = np.maximum(peak - low, high - walk.x) >= drawdown
        ended = fallen | (np.real(killed) > 12)
        values.append(fallen[ended] * np.exp(-(killed + increase / 2)[ended]))
        state = (walk.x, np.minimum(trough, low), np.maximum(peak, high), killed + increase)
        walk.x, trough, peak, killed = (part[~ended] for part in state)
    return mean_of(np.concatenate(values))


def drawup_occupation_exponential(dynamics, trough, level, q, p, payoff=np.ones_like, paths=10_000):
    """F, with the exponential time integrated out. `payoff` takes the log price."""
    walk, step, weight, value = Paths(dynamics, paths), 0.025 / p, 1.0, 0.0
    occupied, before = 0.0, payoff(np.zeros(1))
    while weight > 1e-3:
        low, _, time = _drawup_step(walk, trough, level, step)
        trough, occupied = np.minimum(trough, low), occupied + time
        after = np.exp(-q * occupied) * payoff(walk.x)
        value = value - weight * np.expm1(-p * step) * (before + after) / 2
        weight, before = weight * np.exp(-p * step), after
    return mean_of(value + weight * before)
