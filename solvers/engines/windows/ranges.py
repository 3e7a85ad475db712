"""A and E: the quantities that see the trough too, as an integral of sweeps over its final place.

Once the range of prices reaches the drawdown a, the trough l can no longer fall. What is left is u(x; l), the
value under the peak l + a with a fixed trough. Letting the trough fall by dl more changes the value only of
paths that creep down to l before they rise past l + a, and theirs by u′(l; l) · dl. So

value = u(0; trough) + ∫ creeping(l) · u′(l; l) dl, from peak − a to the trough.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import Complex, Flags, Real
from solvers.claims.killing import StepKilling
from solvers.claims.payoffs import CASH
from solvers.claims.race import RaceRule
from solvers.claims.transforms import DrawupOccupationTransform, RaceTransform
from solvers.engines.windows.drawdowns import open_sweep
from solvers.engines.windows.grading import around, peak_meshes
from solvers.engines.windows.meshes import Kinks, Meshes
from solvers.engines.windows.setting import Killing, Setting
from solvers.engines.windows.sweeps import Layout, Sweeps, Today
from solvers.numerics.distribution import gauss

OnRange = RaceTransform | DrawupOccupationTransform
#: Sweeps are solved this many at a time, which bounds the memory. Half as many, if their peaks go far.
_AT_ONCE, _AT_ONCE_WITH_JUMPS, _FAR = 12, 4, 10.0
_NEGLIGIBLE = 1e-14


def race_of(transform: OnRange) -> RaceRule:
    """Upside down if need be, so that the drawdown is the smaller level. E has no drawup to race against."""
    if isinstance(transform, RaceTransform):
        return transform.rule.mirrored() if transform.is_mirrored else transform.rule
    return RaceRule(
        drawdown=transform.drawdown,
        drawup=math.inf,
        peak=transform.peak,
        trough=transform.trough,
        drawdown_wins=True,
    )


def solve_range(setting: Setting, transform: OnRange) -> Complex:
    race, steps = race_of(transform), transform.steps
    troughs, weights = _final_troughs(setting, race, steps.breaks)
    creeping = [_creeping(setting, race, steps, troughs[some]) for some in _groups(setting, troughs.size)]
    weights = np.concatenate([np.ones((1, steps.nodes)), *creeping]) * np.append(1.0, weights)[:, None]
    troughs = np.append(race.trough, troughs)
    has_fallen, sizes = np.arange(troughs.size) > 0, np.abs(weights).max(axis=1)
    if not sizes.min() > _NEGLIGIBLE:
        # No slope is steeper than the thinnest layer there.
        matters = sizes > _NEGLIGIBLE * np.minimum(setting.motion.layers(troughs)[0], 1.0)
        troughs, weights, has_fallen = troughs[matters], weights[matters], has_fallen[matters]
    if setting.motion.has_jumps:
        troughs, weights, has_fallen = _condensed(setting, race, steps.breaks, troughs, weights, has_fallen)
    total, shared = np.zeros(steps.nodes, complex), _shared_peaks(setting, race, steps)
    for some in _groups(setting, troughs.size):
        values = _with_fixed_trough(setting, race, steps, troughs[some], has_fallen[some], shared)
        total += (weights[some] * values).sum(axis=0)
    return total[:, None] * sum(weight for weight, _ in transform.pay.terms)


def _groups(setting: Setting, count: int) -> list[slice]:
    size = _AT_ONCE_WITH_JUMPS if setting.motion.has_jumps else _AT_ONCE
    size = size // 2 if setting.top.peak > _FAR else size
    return [slice(first, first + size) for first in range(0, count, size)]


def _shared_peaks(setting: Setting, race: RaceRule, steps: StepKilling) -> tuple[Meshes, Complex] | None:
    """With no drawup in reach, peaks whose windows clear the killing's breaks have one v for every trough."""
    start = max(race.peak, race.trough + race.drawdown + steps.breaks.max(initial=0.0))
    lowest_trough = min(race.trough, race.peak - race.drawdown)
    if lowest_trough + race.drawup <= setting.top.peak or start >= setting.top.peak:
        return None
    killing = Killing(steps.rates[:, -1:], np.empty((1, 0)))
    sweep = open_sweep(setting, killing, race.drawdown, start, start, [])
    paid = sweep.exits.paying(CASH, setting.floor) * race.drawdown_wins
    return sweep.peaks, sweep.solve(sweep.exits.above(sweep.peaks), paid)[0][0, :, 0]


def _final_troughs(setting: Setting, race: RaceRule, breaks: Real) -> tuple[Real, Real]:
    """Gauss's points and weights, on cells that are graded towards where the integrand is not smooth."""
    motion, drawdown, resolution = setting.motion, race.drawdown, setting.resolution
    lows, highs = np.array([race.peak - drawdown]), np.array([race.trough])
    if lows[0] >= highs[0]:
        return np.empty(0), np.empty(0)
    ends = np.array([[-drawdown, 0.0, race.trough, *(race.trough + breaks - drawdown), *-breaks]])
    kinks = [
        _knots(setting, race, breaks),
        *around(motion, resolution, ends, motion.layers(0 * ends), highs - lows),
    ]
    meshes = Meshes.graded(lows, highs, kinks, resolution.fineness, resolution.in_peak, motion.thinnest)
    edges = meshes.edges[0]
    (points, weights), halves = gauss(resolution.degree - 1), np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (points + 1)).ravel(), (halves * weights).ravel()


def _knots(setting: Setting, race: RaceRule, breaks: Real) -> Kinks:
    """The troughs that put a level or a break on a knot of the model."""
    return np.subtract.outer(
        setting.motion.knots, [0.0, race.drawdown, race.drawup, *breaks]
    ).ravel(), math.inf


def _condensed(
    setting: Setting, race: RaceRule, breaks: Real, troughs: Real, weights: Complex, has_fallen: Flags
) -> tuple[Real, Complex, Flags]:
    """The same integral from fewer troughs. It is creeping that has layers: u′(l; l) changes only as the
    model does, so it is interpolated.
    """
    fallen, resolution = troughs[has_fallen], setting.resolution
    if fallen.size <= resolution.degree + 1:
        return troughs, weights, has_fallen
    kinks = [_knots(setting, race, breaks), (fallen[-1:], setting.extent.smooth_length)]
    mesh = Meshes.graded(fallen[:1], fallen[-1:], kinks, resolution.fineness, resolution.in_price, 0.0)
    if mesh.width >= fallen.size:
        return troughs, weights, has_fallen
    shares = mesh[np.zeros(fallen.size, int)].basis(fallen)
    troughs = np.append(troughs[~has_fallen], mesh.nodes)
    weights = np.concatenate([weights[~has_fallen], shares.T @ weights[has_fallen]])
    return troughs, weights, np.arange(troughs.size) >= troughs.size - mesh.width


def _with_fixed_trough(
    setting: Setting,
    race: RaceRule,
    steps: StepKilling,
    troughs: Real,
    has_fallen: Flags,
    shared: tuple[Meshes, Complex] | None,
) -> Complex:
    """u(0; l) for today's trough, and u′(l; l) for one that has fallen, as (troughs, Laplace nodes)."""
    motion, barriers, rates, breaks = setting.motion, troughs + race.drawup, steps.rates, steps.breaks
    peaks = np.maximum(troughs + race.drawdown, race.peak)
    starts, is_racing = np.minimum(peaks, barriers), barriers <= setting.top.peak
    highs = np.minimum(barriers, setting.top.peak if shared is None else shared[0].edges[0, 0])
    is_closed = is_racing | setting.top.is_final | (shared is not None)
    killing = Killing(rates, troughs[:, None] + breaks)
    kinks: list[Kinks] = [(starts[:, None], setting.extent.smooth_length)]
    if is_racing.any():
        ends = np.where(is_racing, highs, math.inf)[:, None]
        kinks += around(motion, setting.resolution, ends, motion.layers(highs[:, None]), highs - starts)
    meshes = peak_meshes(setting, starts, highs, killing, race.drawdown, kinks)
    today = Today(peaks - race.drawdown, starts, has_fallen)
    layout = Layout(setting, meshes, is_closed, killing, race.drawdown, today.lows, today)
    sweeps = Sweeps(motion, layout, rates)
    paid = sweeps.exits.paying(CASH, setting.floor) * race.drawdown_wins
    at_top = is_racing[:, None] * float(not race.drawdown_wins)
    if shared is not None:
        # Above its own peaks each v stays at its last value, so the shared one adds only its change.
        beyond, at_top = shared[0][np.zeros(len(paid), int)], shared[1][0]
        paid += (sweeps.exits.above(beyond) * (shared[1] - at_top)).sum(axis=1, keepdims=True)
    return sweeps.solve(sweeps.exits.above(sweeps.peaks), paid, at_top)[1][:, 0]


def _creeping(setting: Setting, race: RaceRule, steps: StepKilling, troughs: Real) -> Complex:
    """The discounted probability of making a fresh trough exactly at each l, before a rise past l + a."""
    highs, count, rates, breaks = troughs + race.drawdown, troughs.size, steps.rates, steps.breaks
    is_closed = np.ones(count, bool)
    if not breaks.size:
        killing, today = Killing(rates, np.empty((count, 0))), Today(troughs, highs, np.zeros(count, bool))
        alone = Meshes(highs.reshape(-1, 1), np.zeros(count, np.int64), setting.resolution.in_peak)
        layout = Layout(setting, alone, is_closed, killing, race.drawdown, troughs, today)
        return Sweeps(setting.motion, layout, rates).exits.ends[:, 0]
    # The killing follows the trough, so this is a sweep of its own, upside down.
    motion = setting.motion.mirrored()
    killing = Killing(rates[:, ::-1], np.tile(-breaks[::-1], (count, 1)), follows_peak=True)
    starts = np.full(count, -race.trough)
    places = np.column_stack([starts, -troughs, breaks - highs[:, None]])
    kinks = around(motion, setting.resolution, places, motion.layers(places), -troughs - starts)
    mirrored = replace(setting, motion=motion)
    meshes = peak_meshes(mirrored, starts, -troughs, killing, race.drawdown, kinks)
    today = Today(-highs, starts, np.zeros(count, bool))
    layout = Layout(mirrored, meshes, is_closed, killing, race.drawdown, -highs, today)
    sweeps = Sweeps(motion, layout, killing.rates)
    on_peaks = sweeps.exits.above(sweeps.peaks, sweeps.peaks.highs)
    return sweeps.solve(on_peaks, np.zeros_like(on_peaks[:, :1]), 1.0)[1][:, 0]
