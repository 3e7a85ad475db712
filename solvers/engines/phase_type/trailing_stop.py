"""A trailing stop, by the recursion in the running maximum of `peaks.py`, downwards from the last peak.

Values are (nodes, phases, 2): the discounted probabilities of ending at the stop, and at the target.
"""

import math

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.stop import StopRule, StopTransform
from solvers.engines.phase_type.marching import Effort, march
from solvers.engines.phase_type.peaks import at_ends, stationary, value_today
from solvers.engines.phase_type.scattering import ScatteringMatrix
from solvers.engines.phase_type.system import Modes, PhaseSystem
from solvers.engines.phase_type.window import Window
from solvers.numerics import linear
from solvers.numerics.exponential import exponentials
from solvers.numerics.grading import graded

_STOPPED, _REACHED = np.eye(2)
#: An amount's trail shrinks as the peak rises. After a rise of this much in log price, it is held.
_LONGEST_RISE = 12.0
_MOST_PANELS = 200


def trailing_stop(claim: StopTransform, system: PhaseSystem, effort: Effort) -> Complex:
    rule, modes = claim.rule, system.modes(claim.rates)
    if rule.last_peak == rule.peak:
        return claim.outputs(system.today(_under_fixed_stop(system, modes, rule, 0.0))[:, 0])
    at_peak, today = _at_peak(system, modes, rule, effort), Window(system, [modes], [rule.depth])
    return claim.outputs(value_today(today, rule.peak, at_peak, _stopped(system)))


def _at_peak(system: PhaseSystem, modes: Modes, rule: StopRule, effort: Effort) -> Complex:
    """The values on passing today's peak."""
    top, ups, stopped = rule.last_peak, system.ups, _stopped(system)

    def window_at(peak: float) -> Window:
        return Window(system, [modes], rule.depths(np.array([peak])).tolist())

    def halves(peaks: Real) -> tuple[Real, Real]:
        half = rule.depths(peaks) / 2
        return half, half

    if top == math.inf:
        top = rule.peak + _LONGEST_RISE * (rule.amount > 0)
        last = window_at(top)
        at_top = last.top(stationary(last, 0.0, stopped))
    elif top == rule.target:
        at_top = np.full((len(modes.roots), ups, 2), _REACHED, complex)
    else:
        at_top = _under_fixed_stop(system, modes, rule, top)[:, :ups]
    if top == rule.peak:
        return at_top
    if rule.amount:
        windows = ScatteringMatrix(Window(system, [modes, modes], [0.0, 0.0]), 0.0)
        edges = _panels(system, modes, rule, top, effort)
        return march(windows, halves, edges, effort.stages, at_ends(at_top, stopped))[:, :ups]
    # The coefficients are constant, so one exponential of [[A, b], [0, 0]] takes the whole way.
    window, data = window_at(rule.peak), np.eye(system.size, ups + 2, dtype=complex)[None]
    data[:, ups:, ups:] = stopped
    generator = np.zeros((len(at_top), ups + 2, ups + 2), complex)
    generator[:, :ups] = window.top(window.solve(data), 0.0)
    carried = exponentials((rule.peak - top) * generator)[:, :ups]
    return carried[..., :ups] @ at_top + carried[..., ups:]


def _stopped(system: PhaseSystem) -> Complex:
    """The downward phases' values on passing the stop."""
    return np.full((1, system.size - system.ups, 2), _STOPPED, complex)


def _under_fixed_stop(system: PhaseSystem, modes: Modes, rule: StopRule, x: float) -> Complex:
    """The values on passing x in each phase, once the stop has ceased to move."""
    stop, ups = min(rule.lock, rule.stop if rule.last_peak == rule.peak else math.inf), system.ups
    if rule.target == math.inf:
        roots, shapes = _falling_roots(system, modes.roots), modes.shapes[:, :, ups:]
        amplitudes = linear.solve_scaled(shapes[:, ups:], _stopped(system))
        return shapes * np.exp(roots * (x - stop))[:, None] @ amplitudes
    window = Window(system, [modes], [rule.target - stop])
    solution = window.solve(at_ends(np.full((1, ups, 2), _REACHED), _stopped(system)))
    return window.inside(solution, 0, x - stop, rule.target - x)


def _falling_roots(system: PhaseSystem, roots: Complex) -> Complex:
    """From roots in descending order.

    With no killing and next to no drift, the modes part the two roots at 0 by a trace of killing. A half-line
    is long enough to show that, so it is undone: one of the two is 0, and their sum is unchanged.
    """
    ups, falling = system.ups, roots[:, system.ups :].copy()
    pair = roots[:, ups - 1 : ups + 1]
    were_parted = np.abs(pair).max(axis=1) * system.length < 3e-5
    falling[were_parted, 0] = np.minimum(pair[were_parted].sum(axis=1).real, 0.0)
    return falling


def _panels(system: PhaseSystem, modes: Modes, rule: StopRule, top: float, effort: Effort) -> Real:
    """Descending edges. They shrink towards the top, where the fast modes make a layer, and towards the peak
    at which the stop would be 0. No panel spans much of a wave that a steady rise carries from the top.
    """
    growth, pole = 0.7 + 5 / effort.digits, math.log(rule.amount)
    rising = modes.roots[:, : system.ups].ravel()
    layer = max(20 / effort.digits / np.abs(rising).max(), rule.depth * 10 ** (-0.5 * effort.digits))
    layer = min(layer, float(rule.depths(np.array(top))) * 20 / effort.digits)
    lasting = np.abs(rising.imag[rising.real * (top - rule.peak) < 2.3 * effort.digits])
    wavelength = 2 * math.pi / (lasting.max(initial=0.0) + 1e-30)

    def size(peaks: Real) -> Real:
        from_top = top - peaks + layer if top == rule.last_peak else math.inf
        from_below = np.minimum((peaks - pole) / 2, peaks - rule.peak + 0.4)
        return np.minimum(growth * np.minimum(from_top, from_below), growth * wavelength)

    return graded(np.array([rule.peak, top]), size, _MOST_PANELS)[::-1]
