"""Claims that depend on the price and its peak: one window for each peak, joined by collocation in the peak.

v(m) is the value with the price at its peak m. Below m the value solves the exit problem from (m − a, m),
with v above the window and the claim below it, and its slope in the price meets v′(m) at the peak.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.reference.dynamics import FLOOR
from tests.reference.mesh import Panels, Point, graded, radau, subdivided
from tests.reference.window import Clock, Window


@dataclass(frozen=True)
class Claims:
    """Pays at the `last` drawdown, or with `every` at each one until then. `clock` takes the peak.

    Past the highest peak the model is frozen, or with `ends_at_top` nothing more is paid.
    """

    drawdown: float
    peak: float = 0.0
    last: int | None = 1
    every: bool = False
    recovery: bool = False
    awaiting: bool = False
    loss: bool = False
    clock: Callable = lambda peak: Clock()
    barrier: float | None = None
    perpetual: bool = False
    ends_at_top: bool = False


def highest_peak(setting, drawdown, origin, perpetual):
    """A peak that is out of reach: in the time, or, for a perpetual contract, before the first drawdown."""
    dynamics = setting.dynamics
    if not perpetual:
        return origin + min(dynamics.reach(setting.time, 1, setting.resolution.deviations, origin), 22)
    x = origin + np.append(0, np.geomspace(1e-3, 22, 200))
    regime = dynamics.regimes[0]
    tilt = (2 * regime.mean(x) / regime.total_variance(x) * drawdown).clip(-500, 500) + 1e-12
    survival = np.cumsum(np.diff(x) * (tilt / np.expm1(tilt))[1:] / drawdown)
    settled = (survival > 4 * setting.resolution.deviations) | (tilt[1:] > 30 * setting.resolution.deviations)
    return (x[1:][settled][0] if settled.any() else x[-1]) + dynamics.jump_reach(1)


class PeakSweep:
    def __init__(self, setting, claims):
        self.setting, self.claims = setting, claims
        self.floor = -math.inf if setting.dynamics.is_levy else FLOOR
        self.resets = claims.last != 1 and not claims.recovery
        self.waits = claims.awaiting or (claims.last != 1 and claims.recovery)
        self.peaks = Panels(self._peak_edges(), radau(setting.resolution.degree))
        self.today = int(np.argmin(abs(self.peaks.nodes - claims.peak)))
        self.windows = [self._windows(peak) for peak in self.peaks.nodes]
        self.work = sum(window.work for pair in self.windows for window in pair if window)

    def _peak_edges(self):
        setting, claims, dynamics = self.setting, self.claims, self.setting.dynamics
        a, low, high = claims.drawdown, claims.peak, claims.peak
        kinks = [
            Point(knot + n * a, 2 * min(a, setting.layer(knot))) for knot in dynamics.knots for n in (0, 1)
        ]
        if claims.barrier is not None:
            high = max(high, claims.barrier + a)
            for x in (claims.barrier, claims.barrier + a):
                point = setting.point(x, 0.25, at=claims.barrier)
                kinks.append(Point(x, min(point.layer, a), point.depth))
            kinks += setting.echoes(kinks[-2:], low, claims.barrier + a, (-1, 1))
        if not dynamics.is_levy:
            high = highest_peak(setting, a, claims.peak, claims.perpetual)
            kinks.append(Point(high, (high - low) / 6))  # resolves the layer that the cut leaves
            if self.resets:
                fall = dynamics.reach(setting.time, -1, setting.resolution.deviations)
                deepest = (claims.last or math.inf) * (a + dynamics.jump_reach(-1))
                low = max(-min(fall + a, deepest), FLOOR + 1e-3)
                kinks += [Point(FLOOR + n * a) for n in (1, 2, 3)]
        # A kink below the lowest peak still leaves its layer above it.
        layer = min((max(point.layer, low - point.x) for point in kinks if point.x < low), default=math.inf)
        kinks = [point for point in kinks if low <= point.x <= high]
        ends = {high: Point(high), claims.peak: Point(claims.peak), low: Point(low, layer)}.values()
        ends = [end for end in ends if all(end.x != point.x for point in kinks)]
        return graded(ends + kinks, dynamics.length)

    def _windows(self, peak):
        setting, claims, dynamics = self.setting, self.claims, self.setting.dynamics
        trigger, top, waiting = max(peak - claims.drawdown, self.floor), setting.point(peak), None
        outside = [x for x in self.peaks.edges if x > peak or (self.resets and x < trigger)]
        if self.waits:
            # The bottom is too deep to climb back from or, where that depends on the price, to reach.
            start, side = min(trigger, 0.0), 1 if dynamics.is_levy else -1
            depth = dynamics.reach(setting.time, side, setting.resolution.deviations, start)
            bottom = max(start - depth, self.floor)
            edges = setting.edges(Point(bottom), Point(peak, min(top.layer, claims.drawdown), top.depth))
            waiting = Window(setting, edges, outside)
            outside = [*outside, *edges]
        if claims.loss:
            outside = [*outside, *(trigger - np.array([0.5, 1.5, 3, 6, 11, 20]))]
        clock = claims.clock(peak)
        inside = setting.edges(setting.point(trigger), top, clock.breaks)
        if setting.has_front:
            # Ripples run ahead of a front, and die away only over many elements.
            inside = subdivided(inside, claims.drawdown / (4 * setting.resolution.degree))
        return Window(setting, inside, outside, clock), waiting

    def _on_peaks(self, weights, x):
        """Weights on values at the prices x, as weights on v."""
        return (
            (weights.transpose(0, 1, 3, 2) @ self.peaks.at(x))
            .transpose(0, 1, 3, 2)
            .reshape(*weights.shape[:2], -1)
        )

    def _after_recovery(self, q, waiting, rows):
        weights = waiting.reduce(q, rows)
        return self._on_peaks(weights[:, :, waiting.high :], waiting.x[waiting.high :])

    def _rows(self, q, peak, window, waiting):
        """The peak's equations and today's value, as weights on v, on v after a drawdown, and on cash."""
        weights = window.ends(q, 0.0)[:, window.count :]
        same = self._on_peaks(weights[:, :, window.high :], window.x[window.high :])
        fallen, x = weights[:, :, : window.low + 1], window.x[: window.low + 1]
        fallen = fallen * (peak - self.claims.drawdown >= self.floor - 1e-12)
        cash = fallen.sum(axis=3) @ (-np.expm1(x - peak) if self.claims.loss else np.ones(x.size))
        if waiting is None:
            return same, self._on_peaks(fallen, x), cash[..., None]
        rows = (fallen.transpose(0, 1, 3, 2) @ waiting.panels.at(x)).transpose(0, 1, 3, 2)
        return same, self._after_recovery(q, waiting, rows.reshape(*rows.shape[:2], -1)), cash[..., None]

    def transform(self, q):
        claims = self.claims
        rows = [self._rows(q, peak, *pair) for peak, pair in zip(self.peaks.nodes, self.windows, strict=True)]
        same, later, cash = (np.concatenate([row[part][:, :-1] for row in rows], axis=1) for part in range(3))
        if claims.ends_at_top:
            same[:, -1], later[:, -1], cash[:, -1] = np.eye(same.shape[2])[-1], 0.0, 0.0
        if claims.last is None:
            value = before = -np.linalg.solve(same + later, cash)
        else:
            solved = -np.linalg.solve(
                same, np.concatenate([cash, later], axis=2) if claims.last > 1 else cash
            )
            first, step = solved[..., :1], solved[..., 1:]
            before, value = np.zeros_like(first), first
            for _ in range(claims.last - 1):
                before, value = value, step @ value + claims.every * first
        if claims.awaiting:
            waiting = self.windows[self.today][1]
            return (self._after_recovery(q, waiting, waiting.value_at(0.0)) @ value)[:, 0, 0]
        same, later, cash = (part[:, -1:] for part in rows[self.today])
        return (same @ value + later @ before + (claims.every or claims.last == 1) * cash)[:, 0, 0]
