"""Meshes for a state-dependent process: one of peaks, and one of prices around each peak.

Both are kept relative to their peak, so a mesh still fits when spot or the peak moves a little. Cells are
wider where the price is seldom seen, by the same factor at every level: each level refines every region, so
the change between two levels shows the error of all of them.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.dates.contract import DatedClaims
from solvers.dates.elements import Space, radau
from solvers.dates.grading import graded, joined
from solvers.dates.terrain import STEEPEST, Terrain
from solvers.dates.visits import Visits

_MAX_DEGREE = 8
#: The value jumps at the peak whose trigger is the floor. A cell this wide takes the jump.
_SLIVER = 1e-7


@dataclass(frozen=True)
class PeakMesh:
    """`windows` holds the edges in price for each node of `peaks`, with elements of this `degree`."""

    peaks: Space
    windows: tuple[Real, ...]
    degree: int
    steepest: float


class PeakMesher:
    def __init__(
        self, terrain: Terrain, visits: Visits, claims: DatedClaims, peak: float, level: int
    ) -> None:
        self._terrain, self._visits, self._claims = terrain, visits, claims
        self._peak, self._level = peak, level
        self._rarity, self._fineness = 13.0 + 2 * level, 0.85**level
        self._kinks = terrain.sharpest_kinks(claims.maturity, round(5 * 1.5**level))
        self._lowest, self._highest = self._extent(self._rarity)

    def mesh(self) -> PeakMesh:
        level = self._level
        peaks = Space(self._peak_edges(), radau(min(2 + level, _MAX_DEGREE)))
        places = self._peak + peaks.nodes
        bottoms, tops = self._window_ends(places, peaks.node_at(0.0))
        # A node's errors spread over its cells, so it is as rare as the likeliest peak in them.
        at_edges = self._peak_rarity(peaks.edges)
        by_cell = np.minimum(at_edges[:-1], at_edges[1:])
        rarities = np.append(np.repeat(by_cell, peaks.degree), by_cell[-1])
        rarities[peaks.degree :: peaks.degree] = np.minimum(rarities[peaks.degree :: peaks.degree], by_cell)
        windows = tuple(
            map(self._window_edges, *(each.tolist() for each in (places, bottoms, tops, rarities)))
        )
        return PeakMesh(peaks, windows, min(3 + level, _MAX_DEGREE), STEEPEST * 1.4**level)

    def _extent(self, rarity: float) -> tuple[float, float]:
        """Each of the two estimates errs on the wide side, and each is the tighter for some models."""
        low, high = (
            float(self._terrain.travel(np.zeros(1), self._claims.maturity, side, rarity)[0])
            for side in (-1, 1)
        )
        seen_low, seen_high = self._visits.extent(rarity)
        return max(low, seen_low), min(high, seen_high)

    def _peak_rarity(self, offset: Real) -> Real:
        """Today's peak is certain, and a claim may reset it to any price between it and today's."""
        x = self._peak + offset
        return np.where((x >= 0) & (offset <= 0), 0.0, self._visits.rarity(x))

    def _peak_edges(self) -> Real:
        terrain, peak, drawdown = self._terrain, self._peak, self._claims.drawdown
        step, floor_step = terrain.deviation(np.array([peak, terrain.floor])).tolist()
        high = max(self._highest - peak, min(step, 1.0))
        required = [0.0, high]
        if self._claims.resets:
            required.append(max(min(self._lowest - peak, -drawdown), terrain.floor - peak))
        ledge = terrain.floor + drawdown - peak
        has_ledge = min(required) + 1e-5 < ledge < high - 1e-5 and abs(ledge) > 2 * _SLIVER
        if has_ledge:
            required += [ledge - _SLIVER, ledge + _SLIVER]
        bends = np.concatenate([self._kinks, self._kinks + drawdown]) - peak
        layers = 2.5 * np.tile(terrain.deviation(self._kinks), 2)

        def size(offset: Real) -> Real:
            x = peak + offset
            slope = np.maximum(terrain.slope(x), terrain.slope(x - drawdown))
            if self._claims.resets:
                # The value of a peak also depends on the prices that claims reset it to.
                slope = np.maximum(slope, terrain.slope(x - 2 * drawdown) / 2)
            slack = _slack(self._peak_rarity(offset))
            sizes = 1 / (slope / (0.45 * slack) + 1 / (0.7 + np.abs(offset)))
            if bends.size:
                near_bends = (layers + np.abs(offset[..., None] - bends)).min(axis=-1)
                sizes = np.minimum(sizes, slack * near_bends)
            if has_ledge:
                nearness = np.minimum(np.abs(offset - ledge), np.abs(x - terrain.floor))
                sizes = np.minimum(sizes, 3 * floor_step + 1.6 * nearness)
            return self._fineness * sizes

        fixed = joined(required, bends, min(step, drawdown) / 4 * 0.5**self._level)
        edges = graded(fixed, size, round(24 * 1.2**self._level))
        # Peaks cannot pass the ends, so values there are wrong. A cell of rare peaks keeps that from the rest.
        ends = [end for end, inner in (edges[:2], edges[:-3:-1]) if inner == 0]
        return np.union1d(edges, np.array(ends) / 2)

    def _window_ends(self, peaks: Real, today: int) -> tuple[Real, Real]:
        """An end only misprices the paths that reach it within a period, or that would recover from it."""
        terrain, claims = self._terrain, self._claims
        origins = np.maximum(peaks - claims.drawdown, terrain.floor)
        if claims.awaiting_recovery:
            origins[today] = min(origins[today], 0.0)
        rarity = self._rarity + math.log(claims.dates)
        bottoms = terrain.travel(origins, claims.period, -1, rarity)
        tops = terrain.travel(peaks, claims.period, 1, rarity)
        if claims.waits:
            bottoms = np.minimum(bottoms, terrain.travel(origins, claims.maturity, -1, self._rarity / 2))
        # Jumps need no room where the price never goes. The ends must still stand clear of the two steps.
        lowest = terrain.travel(np.minimum(origins, self._lowest), claims.period, -1, rarity, by_jumps=False)
        highest = terrain.travel(np.maximum(peaks, self._highest), claims.period, 1, rarity, by_jumps=False)
        bottoms, tops = np.maximum(bottoms, lowest), np.minimum(tops, highest)
        return np.minimum(bottoms - peaks, 0.0), np.maximum(tops - peaks, 1e-9)

    def _window_edges(self, peak: float, bottom: float, top: float, rarity: float) -> Real:
        terrain, claims = self._terrain, self._claims
        trigger = max(-claims.drawdown, bottom)
        ends = peak + np.array([trigger, 0.0, bottom])
        lower, upper, lowest = terrain.deviation(ends).tolist()
        # A drift carries the trigger's step across the window as a front, which widens as it goes.
        step = abs(float(terrain.drift(ends[1:2])[0])) * claims.period
        periods = min(max(-trigger / max(step, 1e-300), 1.0), claims.dates)
        front = max(3 * min(lower, upper) * math.sqrt(periods), -trigger / 10)
        on_floor = peak + bottom < terrain.floor + 1e-9

        stretch = min(_slack(np.array(rarity)), 1.5)

        def size(x: Real) -> Real:
            sizes = np.minimum(2.5 * upper + 1.5 * np.abs(x), 2.5 * lower + 1.5 * np.abs(x - trigger))
            sizes = np.minimum(sizes, front + 1.5 * np.maximum(np.maximum(x, trigger - x), 0.0))
            if on_floor:
                sizes = np.minimum(sizes, 4 * lowest + 2 * (x - bottom))
            slack = _slack(np.maximum(self._visits.rarity(peak + x), rarity))
            return self._fineness / (1 / (stretch * sizes) + (terrain.slope(peak + x) / 1.5 + 0.25) / slack)

        gap = min(lower, upper, claims.drawdown) / 8 * 0.5**self._level
        fixed = joined([bottom, trigger, 0.0, top], self._kinks - peak, gap)
        return graded(fixed, size, round(24 * 1.15**self._level))


def _slack(rarity: Real) -> Real:
    """How much wider a cell may be where the price is this rare."""
    return np.minimum(np.exp(0.12 * rarity), 4.0)
