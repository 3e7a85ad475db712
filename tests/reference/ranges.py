"""Claims that depend on both extremes: one window for each range [trough, peak], joined by collocation.

The unknowns are the values with the price at the bottom and at the top of each range. A range is held by its
width and, where the model depends on the price, by the share of its growth that was downward.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.reference.mesh import Panels, Point, graded, lobatto, radau
from tests.reference.peaks import highest_peak
from tests.reference.window import Clock, Window


@dataclass(frozen=True)
class Race:
    """Pays `prizes[0]` if the drawdown comes first, else `prizes[1]`. `clock` takes the trough.

    With no drawup to race against, `level` is the drawup at which the clock starts or stops.
    """

    drawdown: float
    drawup: float
    trough: float
    peak: float
    prizes: tuple = (1.0, 0.0)
    clock: Callable = lambda trough: Clock()
    level: float | None = None


class RangeSweep:
    def __init__(self, setting, race):
        self.setting, self.race = setting, race
        self.both = min(race.drawdown, race.drawup)  # past this width only one extreme can move
        # A range of no width has no window. One this thin is soon forgotten, and refining thins it further.
        sliver = min(self.both, setting.layer(0.0)) * setting.resolution.depth
        sliver *= 1 if setting.dynamics.is_rough else 10
        self.trough, self.peak = (race.trough, race.peak) if race.peak > race.trough else (-sliver, sliver)
        self.narrowest = self.peak - self.trough
        degree = setting.resolution.degree - setting.dynamics.is_rough
        self.widths = Panels(self._width_edges(), radau(degree))
        varies = not setting.dynamics.is_levy and self.narrowest < self.both
        self.shares = Panels([0.0, 1.0] if varies else [0.0], lobatto(degree - 1))
        self.ranges = [self._range(w, share) for w in self.widths.nodes for share in self.shares.nodes]
        setting.spend((2 * len(self.ranges)) ** 3)
        self.windows = [self._window(*pair) for pair in self.ranges]
        self.work = sum(window.work for window in self.windows) + (2 * len(self.ranges)) ** 3

    def _width_edges(self):
        setting, race, dynamics = self.setting, self.race, self.setting.dynamics
        if race.level is None:
            kinks = [setting.point(x, 0.8, at=0.0) for x in (race.drawdown, race.drawup)]
        else:
            kinks = [setting.point(race.drawdown, 0.8, at=0.0)]
            kinks += [setting.point(x, 0.2, at=0.0) for x in (race.level, race.level + race.drawdown)]
        kinks = [Point(point.x, min(point.layer, self.both), point.depth) for point in kinks]
        points = [point for point in kinks if point.x > self.narrowest]
        if race.level is not None and not dynamics.is_levy:
            highest = highest_peak(setting, race.drawdown, self.peak, perpetual=True)
            points.append(Point(highest - self.trough + race.drawdown + race.level))
        first = setting.point(self.narrowest, 0.3 if self.narrowest < self.both / 10 else 0.0, at=0.0)
        widest = max((point.x for point in points), default=0.0)
        echoes = setting.echoes([Point(0.0, setting.layer(0.0)), *kinks], self.narrowest, widest, (-1, 1))
        edges = graded([first, *points, *(Point(echo.x, 3 * echo.layer) for echo in echoes)], dynamics.length)
        # Values depend on wider ranges only, so a barrier is singular from the narrow side alone.
        for point in points[:2] if race.level is None else points[:1]:
            edges = edges[(edges <= point.x) | (edges > point.x + point.layer / 30) | _among(edges, points)]
        return edges

    def _growth(self, width):
        return np.maximum(np.minimum(width, self.both) - self.narrowest, 0.0)

    def _range(self, width, share):
        if self.race.drawdown <= self.race.drawup:
            trough = self.trough - share * self._growth(width)
            return trough, trough + width
        peak = self.peak + (1 - share) * self._growth(width)
        return peak - width, peak

    def _interpolate(self, trough, peak):
        growth = np.maximum(self._growth(peak - trough), 1e-300)
        if self.race.drawdown <= self.race.drawup:
            share = (self.trough - trough) / growth
        else:
            share = 1 - (peak - self.peak) / growth
        weights = self.widths.at(peak - trough)[:, :, None] * self.shares.at(share)[:, None, :]
        return weights.reshape(weights.shape[0], -1)

    def _window(self, trough, peak):
        setting, race = self.setting, self.race
        low, high = max(trough, peak - race.drawdown), min(peak, trough + race.drawup)
        wider = self.widths.edges[self.widths.edges > peak - trough + 1e-12]
        outside = [*(trough + wider[wider <= race.drawup]), *(peak - wider[wider <= race.drawdown])]
        clock = race.clock(trough)
        inside = setting.edges(setting.point(low, 0.8), setting.point(high, 0.8), clock.breaks)
        return Window(setting, inside, outside, clock)

    def transform(self, q):
        race, count, size = self.race, self.windows[0].count, len(self.ranges)
        # Unknowns and equations run over range, end (bottom, top) and regime.
        matrix = np.zeros((q.size, size, 2 * count, size, 2, count), complex)
        known = np.zeros((q.size, size, 2 * count), complex)
        for index, ((trough, peak), window) in enumerate(zip(self.ranges, self.windows, strict=True)):
            weights = window.ends(q, 0.0).transpose(0, 1, 3, 2)
            rows = np.zeros((q.size, 2 * count + 1, size, 2, count), complex)
            down, up = np.arange(window.low, -1, -1), np.arange(window.high, window.x.size)
            lows = np.maximum(window.x[down], peak - race.drawdown)
            highs = np.minimum(window.x[up], trough + race.drawup)
            fired = [peak - trough >= level - 1e-12 for level in (race.drawdown, race.drawup)]
            for end, nodes, extremes in (
                (0, down, (lows, peak + 0 * lows)),
                (1, up, (trough + 0 * highs, highs)),
            ):
                spread = np.zeros((nodes.size, size)) if fired[end] else self._interpolate(*extremes)
                spread[slice(None) if fired[end] else 0] = np.arange(size) == index
                rows[:, :, :, end] = (weights[..., nodes] @ spread).transpose(0, 1, 3, 2)
            for end in np.flatnonzero(fired):
                equations = end * count + np.arange(count)
                rows[:, equations] = 0.0
                rows[:, equations, index, end, np.arange(count)] = 1.0
                known[:, index, equations] = race.prizes[end]
            matrix[:, index] = rows[:, :-1]
            if index == 0:
                today = rows[:, -1].reshape(q.size, -1)
        unknowns = today.shape[1]
        values = _back_substitute(
            matrix.reshape(q.size, unknowns, unknowns),
            known.reshape(q.size, unknowns, 1),
            math.prod((self.widths.pattern.size - 1, self.shares.nodes.size, 2, count)),
        )
        return (today * values[..., 0]).sum(axis=1)


def _among(edges, points):
    return np.isin(edges, [point.x for point in points])


def _back_substitute(matrix, known, block):
    """Solves a system in which each panel of widths depends only on itself and on wider ones."""
    values = np.zeros_like(known)
    for start in reversed(range(0, known.shape[1], block)):
        own = slice(start, start + block)
        values[:, own] = np.linalg.solve(matrix[:, own, own], known[:, own] - matrix[:, own] @ values)
    return values
