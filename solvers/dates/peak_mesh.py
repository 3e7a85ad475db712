"""Meshes for a state-dependent process: one of peaks, and one of prices around each peak.

Both are kept relative to their peak, so a mesh still fits when spot or the peak moves a little.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.dates.contract import DatedClaims
from solvers.dates.elements import Space, radau
from solvers.dates.grading import graded, joined
from solvers.dates.terrain import STEEPEST, Terrain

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


def peak_mesh(terrain: Terrain, claims: DatedClaims, peak: float, level: int) -> PeakMesh:
    rarity = 13.0 + 2 * level
    kinks = terrain.sharpest_kinks(claims.maturity, round(5 * 1.5**level))
    peaks = Space(_peak_edges(terrain, claims, peak, kinks, rarity, level), radau(min(2 + level, _MAX_DEGREE)))
    places = peak + peaks.nodes
    origins = np.maximum(places - claims.drawdown, terrain.floor)
    if claims.awaiting_recovery:
        origins[peaks.node_at(0.0)] = min(origins[peaks.node_at(0.0)], 0.0)
    # An end only misprices the paths that reach it within a period, or that would recover from it.
    step_rarity = rarity + math.log(claims.dates)
    bottoms = terrain.travel(origins, claims.period, -1, step_rarity)
    if claims.waits:
        bottoms = np.minimum(bottoms, terrain.travel(origins, claims.maturity, -1, rarity / 2))
    tops = terrain.travel(places, claims.period, 1, step_rarity)
    windows = tuple(
        _window_edges(terrain, claims, place, min(bottom - place, 0.0), max(top - place, 1e-9), kinks - place, level)
        for place, bottom, top in zip(places.tolist(), bottoms.tolist(), tops.tolist(), strict=True)
    )
    return PeakMesh(peaks, windows, min(3 + level, _MAX_DEGREE), STEEPEST * 1.4**level)


def _peak_edges(terrain: Terrain, claims: DatedClaims, peak: float, kinks: Real, rarity: float, level: int) -> Real:
    today, drawdown = np.zeros(1), claims.drawdown
    scale = math.sqrt(claims.maturity)
    step = float(terrain.deviation(today + peak)[0])
    high = max(terrain.travel(today, claims.maturity, 1, rarity)[0] - peak, min(step, 1.0))
    required = [0.0, high]
    if claims.resets:
        required.append(max(min(terrain.travel(today, claims.maturity, -1, rarity)[0] - peak, -drawdown), terrain.floor - peak))
    ledge = terrain.floor + drawdown - peak
    has_ledge = min(required) + 1e-5 < ledge < high - 1e-5 and abs(ledge) > 2 * _SLIVER
    if has_ledge:
        required += [ledge - _SLIVER, ledge + _SLIVER]
    floor_step = float(terrain.deviation(today + terrain.floor)[0])

    def size(offset: Real) -> Real:
        x = peak + offset
        remoteness = np.abs(terrain.distance(x)) / scale
        slope = np.maximum(terrain.slope(x), terrain.slope(x - drawdown))
        if claims.resets:
            # The value of a peak also depends on the prices that claims reset it to.
            slope = np.maximum(slope, terrain.slope(x - 2 * drawdown) / 2)
        sizes = 1 / (slope / (0.35 + 0.1 * np.minimum(remoteness, 8.0) ** 1.5) + 1 / (0.7 + np.abs(offset)))
        if has_ledge:
            nearness = np.minimum(np.abs(offset - ledge), np.abs(x - terrain.floor))
            sizes = np.minimum(sizes, 3 * floor_step + 1.6 * nearness)
        return 0.85**level * sizes

    fixed = joined(required, np.concatenate([kinks, kinks + drawdown]) - peak, min(step, drawdown) / 4)
    return graded(fixed, size, round(24 * 1.2**level))


def _window_edges(
    terrain: Terrain, claims: DatedClaims, peak: float, bottom: float, top: float, kinks: Real, level: int
) -> Real:
    trigger = max(-claims.drawdown, bottom)
    ends = peak + np.array([trigger, 0.0, bottom])
    lower, upper, lowest = terrain.deviation(ends).tolist()
    # A drift carries the trigger's step across the window as a front, which widens as it goes.
    step = abs(float(terrain.drift(ends[1:2])[0])) * claims.period
    periods = min(max(-trigger / max(step, 1e-300), 1.0), claims.dates)
    front = max(3 * min(lower, upper) * math.sqrt(periods), -trigger / 10)
    on_floor = peak + bottom < terrain.floor + 1e-9

    def size(x: Real) -> Real:
        sizes = np.minimum(2.5 * upper + 1.5 * np.abs(x), 2.5 * lower + 1.5 * np.abs(x - trigger))
        sizes = np.minimum(sizes, front + 1.5 * np.maximum(np.maximum(x, trigger - x), 0.0))
        if on_floor:
            sizes = np.minimum(sizes, 4 * lowest + 2 * (x - bottom))
        return 0.85**level / (1 / sizes + terrain.slope(peak + x) / 1.5 + 0.25)

    fixed = joined([bottom, trigger, 0.0, top], kinks, min(lower, upper, claims.drawdown) / 8)
    return graded(fixed, size, round(24 * 1.15**level))
