"""Q, B, C, Hₙ and Jₙ: the quantities that see the peak alone, each in one sweep."""

import numpy as np

from solvers.arrays import Complex
from solvers.budget import spend
from solvers.claims.drawdown import DrawdownRule
from solvers.claims.transforms import DrawdownOccupationTransform, DrawdownTransform, PriceOccupationTransform
from solvers.engines.windows.exits import Exits
from solvers.engines.windows.grading import peak_meshes, window_meshes
from solvers.engines.windows.meshes import Kinks
from solvers.engines.windows.setting import Killing, Setting
from solvers.engines.windows.sweeps import Layout, Sweeps, Today

AtDrawdowns = DrawdownTransform | DrawdownOccupationTransform | PriceOccupationTransform
#: A larger layout is cheap beside its solve, and is not worth a plan's memory.
_MOST_KEPT_NODES = 2000


def rule_of(transform: AtDrawdowns) -> DrawdownRule:
    if isinstance(transform, DrawdownTransform):
        return transform.rule
    return DrawdownRule(drawdown=transform.drawdown, peak=transform.peak)


def reaches_floor(setting: Setting, rule: DrawdownRule) -> bool:
    lowest_peak = -setting.extent.fall if rule.resets else rule.peak
    return lowest_peak - rule.drawdown < setting.floor


def solve_drawdowns(setting: Setting, transform: AtDrawdowns) -> Complex:
    rule, steps, floor = rule_of(transform), transform.steps, setting.deepening * setting.floor
    killing, drawdown = Killing(steps.rates, steps.breaks[None], steps.anchor == "peak"), rule.drawdown
    start, kinks = _lowest_peak(setting, rule)
    sweeps = open_sweep(setting, killing, drawdown, start, rule.peak, kinks)
    exits = sweeps.exits
    outputs = transform.outputs if isinstance(transform, DrawdownTransform) else [(transform.pay, 1, 1)]
    paid = np.concatenate([exits.paying(pay, floor) for pay, _, _ in outputs], axis=1)
    on_peaks, later = exits.above(sweeps.peaks), None
    if rule.waits:
        later = _recoveries(setting, sweeps, killing.rates, rule)
    elif rule.resets:
        later = exits.below(sweeps.peaks, floor)
    if reaches_floor(setting, rule):
        # A fall out of a window that the floor cuts short is no drawdown, and ends the path.
        is_cut = exits.highs < floor + drawdown * (1 - 1e-12)
        paid[is_cut] = 0.0
        if rule.resets and later is not None:
            later[is_cut] = 0.0
    if later is None:
        return sweeps.solve(on_peaks, paid)[1][0].T
    if rule.awaiting_recovery:
        on_peaks[-1], paid[-1] = 0.0, 0.0
    return _repeated(sweeps, on_peaks, later, paid, rule, [first for _, first, _ in outputs])


def _lowest_peak(setting: Setting, rule: DrawdownRule) -> tuple[float, list[Kinks]]:
    """Where the sweep starts. That cut, or the floor, leaves a kink that each drawdown carries upwards."""
    drawdown, start = rule.drawdown, -setting.extent.fall if rule.resets else rule.peak
    if reaches_floor(setting, rule):
        floors = np.unique([setting.floor, setting.deepening * setting.floor])
        places = np.add.outer(floors, drawdown * np.arange(1, 5 if rule.resets else 2)).ravel()
        # The window below a peak on the floor itself would have no width.
        return float(floors[0] + 1e-4 * drawdown) if rule.resets else start, [(places, drawdown)]
    if not rule.resets:
        return start, []
    copies = 3 if rule.last or rule.peak - start < 4 * drawdown else 1
    thicknesses = np.array([0.25, 1, 1][:copies]) * (rule.peak - start)
    return start, [(start + drawdown * np.arange(copies), thicknesses)]


def open_sweep(
    setting: Setting, killing: Killing, drawdown: float, start: float, peak: float, kinks: list[Kinks]
) -> Sweeps:
    """One sweep over all the peaks from `start` up, which reads the window below `peak`."""
    floor, layouts = setting.deepening * setting.floor, setting.extent.layouts
    levels = drawdown, start, peak, floor, *killing.breaks[0], setting.motion.dynamics.kinks
    if (layout := layouts.get(levels)) is None:
        is_closed, today, lowest = np.array([setting.top.is_final]), np.array([peak]), np.array([floor])
        kinks, top = [*kinks, (today, setting.extent.smooth_length)], np.array([setting.top.peak])
        peaks = peak_meshes(setting, np.array([start]), top, killing, drawdown, kinks)
        read = Today(np.maximum(today - drawdown, floor), today, np.zeros(1, bool))
        layout = Layout(setting, peaks, is_closed, killing, drawdown, lowest, read)
        if not layouts and layout.values.size < _MOST_KEPT_NODES:
            layouts[levels] = layout
    return Sweeps(setting.motion, layout, killing.rates)


def _recoveries(setting: Setting, sweeps: Sweeps, rates: Complex, rule: DrawdownRule) -> Complex:
    """The weights on v after a drawdown, by way of a deep window that is left only by regaining the peak."""
    motion, tops = setting.motion, sweeps.exits.highs
    bottom = max(min(rule.peak - rule.drawdown, 0.0) - setting.extent.fall, setting.deepening * setting.floor)
    is_waiting = sweeps.is_today & rule.awaiting_recovery
    lows, no_breaks = np.full(tops.size, bottom), np.empty((tops.size, 0))
    marks = np.where(is_waiting, 0.0, sweeps.exits.lows)
    waiting = window_meshes(motion, setting.resolution, lows, tops, no_breaks, marks)
    values = sweeps.exits.below(waiting)
    if rule.awaiting_recovery:
        values[-1] = waiting.basis(np.zeros(tops.size))[-1, :, None]
    return Exits(motion, waiting, no_breaks, rates, values, np.zeros((2, tops.size))).above(sweeps.peaks)


def _repeated(
    sweeps: Sweeps, on_peaks: Complex, later: Complex, paid: Complex, rule: DrawdownRule, firsts: list[int]
) -> Complex:
    """Works back from the last drawdown. Each output is paid from the drawdown that `firsts` gives it."""
    if rule.last is None and firsts == [1]:
        return sweeps.solve(np.add(on_peaks, later, out=later), paid)[1][0].T
    outputs, pays_from = len(firsts), np.array(firsts)
    fresh, today = sweeps.solve(on_peaks, np.concatenate([paid, later], axis=1))
    values = sweeps.solve(on_peaks + later, paid)[0] if rule.last is None else 0 * fresh[:, :, :outputs]
    fresh, today, values = (np.moveaxis(each[0], -1, 0) for each in (fresh, today[:, None], values))
    # A recovery that is awaited today comes before drawdown 1, and is paid nothing.
    counts = range(rule.last or max(firsts) - 1, 1 - rule.awaiting_recovery, -1)
    spend(len(counts) * (1e4 + 2 * fresh.size))
    step = np.ascontiguousarray(fresh[..., outputs:])
    for count in counts:
        values = step @ values + fresh[..., :outputs] * (count >= pays_from)
    return np.asarray(today[..., :outputs] * (pays_from == 1) + today[..., outputs:] @ values)[:, 0]
