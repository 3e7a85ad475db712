"""The first drawdown of a state-dependent diffusion. As `peak_elements`, but with one density for all peaks.

That density is the dear part, so the law of the maximum drawdown shares it between its levels too.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.counting import WORK_BETWEEN_CHECKS
from solvers.engines.time_stepping.local.coefficients import LocalCoefficients
from solvers.engines.time_stepping.local.diffusion_step import StepDensity, band_width, step_density
from solvers.engines.time_stepping.local.diffusion_windows import (
    REWARDS,
    Grid,
    Windows,
    march_peaks,
    step_matrices,
)
from solvers.engines.time_stepping.local.peak_elements import PeakScheme
from solvers.engines.time_stepping.local.peak_mesh import floor_peak_edges, slack_at
from solvers.engines.time_stepping.local.setting import LocalSetting, rarity_at
from solvers.engines.time_stepping.local.steps import LocalStep, length_of
from solvers.engines.time_stepping.payments import present_values
from solvers.job import Job
from solvers.numerics.distribution import gauss
from solvers.numerics.elements import Space, barycentric_weights, lobatto, radau, to_series
from solvers.numerics.grading import graded, joined, stretched
from solvers.reuse import remembered

#: In steps' deviations: the grid's cells, and those at the ends of a window, which then grow by _GROWTH.
_GRID_CELL, _END_CELL, _GROWTH = 3.6, 5.0, 3.2
#: In steps' deviations. Past _WIDE, the trigger's meeting a kink hardly shows in the value.
_WIDE, _FAR = 35.0, 120.0
#: At this tolerance, cubics in the peak would only be a wasted mesh.
_SHARP = 1.5e-6
#: The least drawdown that a grid has room for.
_SHALLOW = 0.3
_SLIVER = 1e-7
_MAX_ENTRIES = 1e7


@dataclass(frozen=True)
class _PriceGrid:
    """So that a bump leaves them in place, the ends are measured from the peak, and the `inner` edges from
    the first kink, if there is one. `width` is that of a step's band.
    """

    bottom: float
    inner: tuple[float, ...]
    top: float
    degree: int
    width: int

    @property
    def size(self) -> int:
        return (len(self.inner) + 1) * self.degree + 1


@dataclass(frozen=True)
class DiffusionMesh:
    """`windows[peak]` are edges below that node of `peaks`. A step reaches `spanned` cells of peaks."""

    peaks: Space
    windows: Real
    terms: int
    spanned: int
    grid: _PriceGrid

    def stretched(self, old: float, new: float) -> "DiffusionMesh":
        return replace(self, windows=stretched(self.windows, old, new))


class DiffusionScheme(PeakScheme):
    """Solves any first drawdowns with the dates of `claim`."""

    def __init__(self, job: Job, claim: DrawdownClaim) -> None:
        super().__init__(job, claim)
        self._first_degree = 3 if job.numerics.tolerance > _SHARP else 4

    def mesh(self, claim: DrawdownClaim, level: int) -> DiffusionMesh:
        setting, drawdown = self._setting, claim.drawdown
        # With a far trigger, the value changes little with the peak, and much across the window.
        is_far = drawdown > _FAR * setting.deviation
        # Sizes are rounded, so that levels which are alike share a grid and, if they are wide, their peaks.
        rounded = 1.5 ** math.ceil(math.log(drawdown, 1.5))
        depth = _SHALLOW * 8.0 ** math.ceil(math.log(max(drawdown / _SHALLOW, 1.0), 8))
        grid = _price_grid(setting, depth, _GRID_CELL * (1.5 if is_far else 1.0), level)
        is_wide = _WIDE * setting.deviation < drawdown < (setting.peak - setting.local.floor) / 2
        degree = min(self._first_degree + level - is_far, 10)
        peaks, spanned = _peaks(setting, rounded if is_wide else drawdown, level, degree)
        places = setting.peak + peaks.nodes
        depths = np.minimum(drawdown, places - max(setting.peak + grid.bottom, setting.local.floor))
        windows = _window_edges(setting.local, places - depths, places, level) - places[:, None]
        windows[:, 0], windows[:, -1] = -depths, 0.0
        return DiffusionMesh(peaks, windows, min(self._first_degree + 1 + level + is_far, 11), spanned, grid)

    def states(self, claim: DrawdownClaim, mesh: DiffusionMesh) -> int:
        return mesh.peaks.size * ((mesh.windows.shape[1] - 1) * mesh.terms + 1)

    def work(self, claim: DrawdownClaim, mesh: DiffusionMesh) -> float:
        states, grid, kinds = self.states(claim, mesh), mesh.grid, len(self._setting.steps.kinds)
        entries = states * (states / mesh.peaks.size + mesh.spanned * mesh.peaks.degree)
        if grid.size * grid.width * (1 + kinds) + kinds * entries > _MAX_ENTRIES:
            return math.inf
        densities = len(set(self._steps.every_kind)) * grid.size * grid.width * grid.degree**2
        assembly = kinds * (2e4 * mesh.peaks.size + 0.3 * grid.width * entries)
        marching = claim.dates * (0.1 * entries + 50 * mesh.peaks.size)
        return 1e6 + densities + assembly + marching

    def values(self, claim: DrawdownClaim, mesh: DiffusionMesh) -> Real:
        setting, peaks, steps = self._setting, mesh.peaks, self._setting.steps
        grid, places = _grid(setting, mesh.grid), setting.peak + peaks.nodes
        windows = Windows(
            mesh.windows + places[:, None],
            gauss(mesh.terms)[0],
            setting.peak + peaks.edges,
            peaks.pattern,
            float(claim.drawdown),
            claim.pays_loss,
        )
        first, *later = (_density(setting, mesh.grid, step) for step in steps.every_kind)
        moments = (mesh.windows.shape[1] - 1) * mesh.terms
        # Today's step starts from spot, under the lowest peak, and may land on any peak.
        landed = np.empty((1, 1, REWARDS + moments + peaks.size))
        step_matrices(grid, first, windows, np.zeros(1), peaks.edges.size - 1, landed)
        weights, results = np.zeros((peaks.size, 1 + moments)), np.zeros((claim.dates, REWARDS))
        results[0], weights[0, 1:], weights[:, 0] = np.split(landed.ravel(), [REWARDS, REWARDS + moments])
        # Rows of whole vectors are multiplied faster.
        outcomes = 4 * math.ceil((REWARDS + moments + mesh.spanned * peaks.degree + 1) / 4)
        matrices = np.empty((len(later), peaks.size, 1 + moments, outcomes))
        for density, of_kind in zip(later, matrices, strict=True):
            checkpoint()
            step_matrices(grid, density, windows, places, mesh.spanned, of_kind)
        order, count = steps.order, 1 + int(5 * WORK_BETWEEN_CHECKS / (weights.size * moments))
        for done in range(0, order.size, count):
            checkpoint()
            march_peaks(matrices, order[done : done + count], peaks.degree, weights, results[1 + done :])
        return present_values(claim, results[:, 0], results[:, 1])


def _highest_peak(setting: LocalSetting, level: int) -> float:
    """It need not be very rare, since it goes on to stand for the peaks beyond it."""
    return setting.highest_peak(0.7 * level - 3)


def _anchor(setting: LocalSetting) -> float:
    return float(setting.local.kinks[0]) if setting.local.kinks.size else 0.0


def _space(setting: LocalSetting, grid: _PriceGrid) -> Space:
    bottom, top = max(setting.peak + grid.bottom, setting.local.floor), setting.peak + grid.top
    inner = np.array(grid.inner) + _anchor(setting)
    inner = inner[(inner > bottom + _SLIVER / 2) & (inner < top - _SLIVER / 2)]
    return Space(np.concatenate([[bottom], inner, [top]]), lobatto(grid.degree))


@remembered
def _grid(setting: LocalSetting, grid: _PriceGrid) -> Grid:
    space = _space(setting, grid)
    speed = setting.local.speed(space.nodes)
    weights = 2 * to_series(space.degree)[0]
    return Grid(space.edges, space.nodes, speed, space.pattern, weights, barycentric_weights(space.pattern))


@remembered
def _density(setting: LocalSetting, grid: _PriceGrid, step: LocalStep) -> StepDensity:
    checkpoint()
    return step_density(setting.local, _space(setting, grid), step, grid.width)


@lru_cache(maxsize=64)
def _price_grid(setting: LocalSetting, depth: float, cell: float, level: int) -> _PriceGrid:
    """For drawdowns up to `depth`."""
    local, steps, peak = setting.local, setting.steps.every_kind, setting.peak
    lowest = min(max(peak - depth, min(setting.extent(level + 3)[0], peak)), 0.0)
    bottom = float(setting.step_end(np.array([lowest]), steps, -1, level)[0])
    top = float(setting.step_end(np.array([peak + _highest_peak(setting, level)]), steps, 1, level)[0])
    shortest = min(map(length_of, steps))
    fixed = joined([bottom, top], local.kinks.tolist(), _SLIVER)
    marks = local.stretched(fixed, shortest)
    firsts = np.append(0, np.minimum(np.ceil(np.diff(marks) / cell), 1e4).cumsum()).astype(int)
    edges = local.unstretched(np.interp(np.arange(firsts[-1] + 1), firsts, marks), shortest)
    edges[firsts] = fixed
    space = Space(edges, lobatto(7 + level))
    width = max(band_width(local, space, step, rarity_at(level) + 3) for step in set(steps))
    inner = tuple((edges[1:-1] - _anchor(setting)).tolist())
    return _PriceGrid(
        -math.inf if bottom <= local.floor else bottom - peak, inner, top - peak, space.degree, width
    )


@lru_cache(maxsize=64)
def _peaks(setting: LocalSetting, drawdown: float, level: int, degree: int) -> tuple[Space, int]:
    """The mesh of peaks, and how many of its cells a step can reach."""
    edges = _peak_edges(setting, drawdown, level)
    ends = setting.step_end(setting.peak + edges[1:], setting.steps.later, 1, level) - setting.peak
    spanned = np.minimum(edges.searchsorted(ends), edges.size - 1) - np.arange(edges.size - 1)
    return Space(edges, radau(degree)), int(spanned.max())


def _peak_edges(setting: LocalSetting, drawdown: float, level: int) -> Real:
    """The value bends where the peak meets a kink. Where the trigger does, it bends by less, and the less
    the more steps the window is wide.
    """
    local, peak = setting.local, setting.peak
    step, high = setting.deviation, _highest_peak(setting, level)
    kinks = setting.sharpest_kinks(round(16 * 1.4**level)) - peak
    faintness = 3 * math.log(max(drawdown / (12 * step), 1.0))
    at_peak = kinks[setting.peak_rarity(kinks) < 5 + level]
    at_trigger = kinks[setting.peak_rarity(kinks + drawdown) + faintness < 5 + level / 2] + drawdown
    layer, at_floor = max(2.5 * step, drawdown / 3), floor_peak_edges(setting, drawdown, 0.0, high)

    def size(offset: Real) -> Real:
        slack = slack_at(setting.peak_rarity(offset))
        slope = np.maximum(local.slope(peak + offset), local.slope(peak + offset - drawdown))
        sizes = 1 / (slope / (0.45 * slack) + 1 / (0.15 * high + offset))
        if kinks.size:
            sizes = np.minimum(sizes, slack**2 * (layer + offset / 2))
        if at_floor:
            sizes = np.minimum(
                sizes, 3 * local.deviation(np.array([local.floor])) + 1.6 * np.abs(offset - at_floor[0])
            )
        return 1.4 * 0.92 ** max(level - 2, 0) * sizes

    # A step blurs each bend, so an edge nearby serves as well.
    gap = min(step, drawdown) * 0.7**level
    fixed = joined(joined([0.0, high, *at_floor], at_peak, gap / 4), at_trigger, gap)
    return graded(fixed, size, round(24 * 1.2**level))


def _window_edges(local: LocalCoefficients, bottoms: Real, peaks: Real, level: int) -> Real:
    """[peak, edge]. Every window has as many cells, which grow geometrically from both ends."""
    low, high = (local.stretched(x, local.period)[:, None] for x in (bottoms, peaks))
    layer = _END_CELL / (_GROWTH - 1)
    extents = np.log1p((high - low) / (2 * layer))
    cells = math.ceil(2 * extents.max() / math.log(_GROWTH) * 1.1 ** max(level - 3, 0))
    sides = np.linspace(-1, 1, cells + 1)
    depths = layer * np.expm1(extents * (1 - np.abs(sides)))
    return local.unstretched(np.where(sides < 0, low + depths, high - depths), local.period)
