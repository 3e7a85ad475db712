"""One Galerkin window for each peak, joined by collocation in the peak, as in `peaks.py`."""

import math
from dataclasses import replace

import numpy as np

from tests.reference.estimate import Reference, refine
from tests.reference.laplace import invert
from tests.reference.mesh import COARSE, LEVELS, Panels, Point, graded, radau
from tests.reference.window import Setting, TooDear, Window

KIND = "spectral elements"
BUDGET = 1e9


def value(dynamics, stop, rate):
    today, far_up = dynamics.regimes[0].variance(np.array([0.0, 10.0]))
    if stop.maturity == stop.target == math.inf and rate <= 0 and far_up < 1e-2 * today:
        # The price may escape the stop for ever, through a front that no mesh here resolves.
        return Reference(0.0, math.inf, KIND)
    crossing = stop.width**2 / dynamics.spread(1.0) ** 2
    time = stop.maturity if stop.maturity < math.inf else min(10 * crossing, 1 / (abs(rate) + 1e-9))
    # Under pure jumps the value is singular at an exit, so elements must be finer than today's gap to it.
    closeness = min(1.0, 100 * min(-stop.under(stop.peak), stop.target) / dynamics.spread(time))

    def at(level):
        level = replace(level, depth=max(level.depth * closeness, 1e-10))
        try:
            sweep = Sweep(Setting(dynamics, time, level, rate), stop)
        except TooDear:
            return 0.0, math.inf, math.inf
        if stop.maturity == math.inf:
            return sweep.transform(np.zeros(1))[0].real, 1e-9, 10 * sweep.work
        found, error, terms = invert(sweep.transform, time, 108 if sweep.work < 3e7 else 27, rate)
        return found, error, terms * sweep.work

    found = refine(at, KIND, (COARSE, *LEVELS), BUDGET)
    # Levels this far apart have not begun to converge, and coarse ones can be out by twice their change.
    return replace(found, uncertainty=2 * found.uncertainty if found.uncertainty < 3e-4 else math.inf)


class Sweep:
    def __init__(self, setting, stop):
        self.setting, self.stop = setting, stop
        if stop.peak >= stop.target:
            self.peaks, self.tops = Panels([stop.target], radau(2)), [stop.target]
        else:
            self.peaks = Panels(self._peak_edges(), radau(setting.resolution.degree))
            self.tops = self.peaks.nodes[: None if self._is_held else -1]
        self.windows = [self._window(top) for top in self.tops]
        self.work = sum(window.work for window in self.windows)

    @property
    def _is_held(self):
        """Whether every higher peak is taken to be like the last. Otherwise that one ends the contract."""
        stop = self.stop
        return stop.target == stop.lock == math.inf and (
            self.setting.dynamics.is_levy or stop.maturity < math.inf
        )

    def _peak_edges(self):
        setting, stop, dynamics = self.setting, self.stop, self.setting.dynamics
        low, high, deviations = stop.peak, stop.target, setting.resolution.deviations
        if self._is_held and dynamics.is_levy and not stop.amount:
            return [low]
        if high == math.inf:
            reach = (
                dynamics.reach(stop.maturity, 1, deviations, low) if stop.maturity < math.inf else math.inf
            )
            shrinks = stop.amount and stop.lock == math.inf
            high = low + min(
                reach, deviations if shrinks else 3 * deviations if dynamics.length < 4 else deviations**2
            )
        layer = min(stop.width, setting.layer(low))
        first = Point(low, min(2 * stop.width, low - math.log(stop.amount) if stop.amount else math.inf, 1.0))
        last = setting.point(high) if high == stop.target else Point(high, (high - low) / 6)
        last = (
            replace(last, layer=min(last.layer, high - float(stop.under(high))))
            if high == stop.target
            else last
        )
        passing = [math.log((math.exp(knot) + stop.amount) / stop.kept) for knot in dynamics.knots]
        kinks = [Point(x, 4 * layer) for x in (*dynamics.knots, *passing)]
        kinks += [Point(stop.locking, layer), *setting.echoes([last], low, high)]
        return graded([first, last, *(each for each in kinks if low < each.x < high)], dynamics.length)

    def _window(self, top):
        setting, bottom = self.setting, float(self.stop.under(max(top, self.stop.peak)))
        outside = [x for x in self.peaks.edges if x > top]
        return Window(setting, setting.edges(setting.point(bottom), setting.point(top)), outside)

    def transform(self, q):
        count, (at_stop, at_target) = self.windows[0].count, self.stop.prizes
        on_peaks, cash = [], []
        for window in self.windows:
            weights = window.ends(q, 0.0)[:, count:]
            above = weights[:, :, window.high :].swapaxes(2, 3) @ self.peaks.at(window.x[window.high :])
            on_peaks.append(above.swapaxes(2, 3).reshape(q.size, count + 1, -1))
            cash.append(at_stop * weights[:, :, : window.low + 1].sum(axis=(2, 3)))
        # Today's value is the first window's last row, and the others are the peaks' equations.
        matrix = np.concatenate([*(each[:, :-1] for each in on_peaks), on_peaks[0][:, -1:]], axis=1)
        known = np.concatenate([*(each[:, :-1] for each in cash), cash[0][:, -1:]], axis=1)
        if not self._is_held:
            known, matrix = known + at_target * matrix[..., -count:].sum(axis=2), matrix[..., :-count]
        if not matrix.shape[2]:
            return known[:, -1]
        values = -np.linalg.solve(matrix[:, :-1], known[:, :-1, None])
        return known[:, -1] + (matrix[:, -1:] @ values)[:, 0, 0]
