"""Meshes for a state-dependent process: one of peaks, and one of prices around each peak.

Both are kept relative to their peak, so a mesh still fits when spot or the peak moves a little. Cells are
wider where the price is seldom seen, by the same factor at every level: each level refines every region, so
the change between two levels shows the error of all of them.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.arrays import Indices, Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.local.coefficients import STEEPEST
from solvers.engines.time_stepping.local.setting import LocalSetting, rarity_at
from solvers.numerics.elements import Space, radau
from solvers.numerics.grading import graded, graded_together, joined, stretched

_MAX_DEGREE = 8
_SLIVER = 1e-7


@dataclass(frozen=True)
class PeakMesh:
    """`windows` holds the edges in price for each node of `peaks`, with elements of this `degree`."""

    peaks: Space
    windows: tuple[Real, ...]
    degree: int
    steepest: float

    def stretched(self, old: float, new: float) -> "PeakMesh":
        return replace(self, windows=tuple(stretched(edges, old, new) for edges in self.windows))


class PeakMesher:
    def __init__(self, setting: LocalSetting, claim: DrawdownClaim, level: int) -> None:
        self._setting, self._claim, self._level = setting, claim, level
        self._local, self._visits, self._peak = setting.local, setting.visits, setting.peak
        self._kinks = setting.sharpest_kinks(round(5 * 1.5**level))
        self._lowest = setting.extent(level)[0]

    def mesh(self) -> PeakMesh:
        level = self._level
        peaks = Space(self._peak_edges(), radau(min(3 + level, _MAX_DEGREE)))
        places = self._peak + peaks.nodes
        bottoms, tops = self._window_ends(places, peaks.node_at(0.0))
        # A node's errors spread over its cells, so it is as rare as the likeliest peak in them.
        at_edges = self._setting.peak_rarity(peaks.edges)
        by_cell = np.minimum(at_edges[:-1], at_edges[1:])
        rarities = np.append(np.repeat(by_cell, peaks.degree), by_cell[-1])
        rarities[peaks.degree :: peaks.degree] = np.minimum(rarities[peaks.degree :: peaks.degree], by_cell)
        windows = self._windows(places, bottoms, tops, rarities)
        return PeakMesh(peaks, windows, min(4 + level, _MAX_DEGREE), STEEPEST * 1.4**level)

    def _peak_edges(self) -> Real:
        local, peak, drawdown = self._local, self._peak, self._claim.drawdown
        step, floor_step = local.deviation(np.array([peak, local.floor])).tolist()
        high = self._setting.highest_peak(self._level)
        required = [0.0, high]
        if self._claim.resets or not self._setting.has_peak:
            required.append(max(min(self._lowest - peak, -drawdown), local.floor - peak))
        at_floor = floor_peak_edges(self._setting, drawdown, min(required), high)
        bends = np.concatenate([self._kinks, self._kinks + drawdown]) - peak
        layers = max(2.5, math.sqrt(self._claim.dates) / 2) * np.tile(local.deviation(self._kinks), 2)

        def size(offset: Real) -> Real:
            x = peak + offset
            slope = np.maximum(local.slope(x), local.slope(x - drawdown))
            if self._claim.resets:
                # The value of a peak also depends on the prices that claims reset it to.
                slope = np.maximum(slope, local.slope(x - 2 * drawdown) / 2)
            slack = slack_at(self._setting.peak_rarity(offset))
            sizes = 1 / (slope / (0.45 * slack) + 1 / (0.7 + np.abs(offset)))
            if bends.size:
                near_bends = (layers + np.abs(offset[..., None] - bends)).min(axis=-1)
                sizes = np.minimum(sizes, slack * near_bends)
            if at_floor:
                nearness = np.minimum(np.abs(offset - at_floor[0]), np.abs(x - local.floor))
                sizes = np.minimum(sizes, 3 * floor_step + 1.6 * nearness)
            return 0.85**self._level * sizes

        fixed = joined(required + at_floor, bends, min(step, drawdown) / 4 * 0.5**self._level)
        edges = graded(fixed, size, round(24 * 1.2**self._level))
        # A peak cannot pass the ends, so values there are wrong. A cell of rare peaks shields the rest.
        ends = [end for end, inner in (edges[:2], edges[:-3:-1]) if inner == 0]
        return np.union1d(edges, np.array(ends) / 2)

    def _window_ends(self, peaks: Real, today: int) -> tuple[Real, Real]:
        """An end only misprices the paths that reach it within a step, or that would recover from it."""
        local, claim, steps = self._local, self._claim, self._setting.steps
        step_end = partial(self._setting.step_end, level=self._level)
        origins = np.maximum(peaks - claim.drawdown, local.floor)
        if claim.awaiting_recovery:
            origins[today] = min(origins[today], 0.0)
        bottoms, tops = step_end(origins, steps.later, -1), step_end(peaks, steps.later, 1)
        if claim.schedule.fixings is not None or steps.first not in steps.later:
            # Today's step may start outside the window. It gets room for spot to be bumped too.
            spot, margin = np.zeros(1), 0.1 * claim.drawdown
            bottoms[today] = min(bottoms[today], step_end(spot - margin, (steps.first,), -1)[0])
            tops[today] = max(tops[today], step_end(spot + margin, (steps.first,), 1)[0])
        if claim.waits:
            deepest = local.travel(
                origins + self._visits.shifts[0], claim.maturity, -1, rarity_at(self._level) / 2
            )
            lowest = step_end(np.minimum(origins, self._lowest), steps.later, -1, by_jumps=False)
            bottoms = np.minimum(bottoms, np.maximum(deepest, lowest))
        return np.minimum(bottoms - peaks, 0.0), np.maximum(tops - peaks, 1e-9)

    def _windows(self, peaks: Real, bottoms: Real, tops: Real, rarities: Real) -> tuple[Real, ...]:
        local, claim, level = self._local, self._claim, self._level
        triggers = np.maximum(-claim.drawdown, bottoms)
        lower, upper, lowest = (local.deviation(peaks + x) for x in (triggers, 0.0, bottoms))
        narrowest = np.minimum(lower, upper)
        # A drift carries the trigger's step across the window as a front, which widens as it goes.
        crossing = -triggers / np.maximum(np.abs(local.drift(peaks)) * local.period, 1e-100)
        fronts = np.maximum(3 * narrowest * np.sqrt(np.clip(crossing, 1.0, claim.dates)), -triggers / 10)
        at_bottom = np.where(peaks + bottoms < local.floor + 1e-9, 4 * lowest, np.inf)
        # While the degree can rise, it does most of the refining.
        fineness = 0.85 * 0.93**level * 0.9 ** max(level + 4 - _MAX_DEGREE, 0)
        stretches = np.minimum(slack_at(rarities), 1.5)
        # Before a dividend the value has a step where the price would drop onto the trigger.
        width = float(np.median(lower))
        drops = {
            width * round(step[0].drop / width) for step in self._setting.steps.kinds if step[0].drop > width
        }

        def size(x: Real, i: Indices) -> Real:
            sizes = np.minimum(
                2.5 * upper[i] + 1.5 * np.abs(x), 2.5 * lower[i] + 1.5 * np.abs(x - triggers[i])
            )
            for drop in drops:
                sizes = np.minimum(sizes, 2.5 * lower[i] + 1.5 * np.abs(x - triggers[i] - drop))
            sizes = np.minimum(sizes, fronts[i] + 1.5 * np.maximum(np.maximum(x, triggers[i] - x), 0.0))
            sizes = np.minimum(sizes, at_bottom[i] + 2 * (x - bottoms[i]))
            slack = slack_at(np.maximum(self._visits.rarity(peaks[i] + x), rarities[i]))
            bending = (local.slope(peaks[i] + x) / 1.5 + 0.25) / slack
            return fineness / (1 / (stretches[i] * sizes) + bending)

        gaps = np.minimum(narrowest, claim.drawdown) / 16 * 0.5**level
        ends = np.column_stack([bottoms, triggers, np.zeros(peaks.size), tops])
        fixed = list(map(joined, ends.tolist(), (self._kinks - peaks[:, None]).tolist(), gaps.tolist()))
        return tuple(graded_together(fixed, size, round(27 * 1.15**level)))


def floor_peak_edges(setting: LocalSetting, drawdown: float, low: float, high: float) -> list[float]:
    """The value jumps at the peak whose trigger is the floor. If that is in range, a thin cell for it."""
    offset = setting.local.floor + drawdown - setting.peak
    is_in_range = low + 1e-5 < offset < high - 1e-5 and abs(offset) > 2 * _SLIVER
    return [offset - _SLIVER, offset + _SLIVER] if is_in_range else []


def slack_at(rarity: Real) -> Real:
    """How much wider a cell may be where the price is this rare."""
    return np.minimum(np.exp(0.12 * rarity), 4.0)
