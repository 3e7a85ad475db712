"""A trailing stop, by the recursion in the running maximum of `peaks.py`, downwards from the last peak.

Values are (nodes, phases, 2): the discounted probabilities of ending at the stop, and at the target.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import OverBudget, factoring_work, spend
from solvers.claims.stop import StopRule, StopTransform
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.peaks import at_ends, stationary, value_today
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import Window
from solvers.numerics import linear
from solvers.numerics.exponential import exponentials

_STOPPED, _REACHED = np.eye(2)
#: An amount's trail shrinks as the peak rises. It is held after the first of these rises in log price that
#: next to no path survives. After the last it is as thin as rounding.
_RISES = (12.0, 18.0, 27.0)
#: About what inverting in time magnifies a transform's error by.
_MAGNIFICATION = 1e4
#: Gauss's two points lie this far from the middle of a panel of length 1.
_GAUSS = 12**-0.5
_CHUNK_ENTRIES = 20_000


def trailing_stop(claim: StopTransform, system: PhaseSystem, effort: Effort) -> Complex:
    rule = claim.rule
    if rule.last_peak == rule.peak:
        return claim.outputs(system.today(_under_fixed_stop(system, claim.rates, rule, 0.0))[:, 0])
    at_peak = _at_peak(system, claim.rates, rule, effort)
    today = Window(system, [system.modes(claim.rates)], [rule.depth])
    return claim.outputs(value_today(today, rule.peak, at_peak, _stopped(system)))


def _at_peak(system: PhaseSystem, rates: Complex, rule: StopRule, effort: Effort) -> Complex:
    """The values on passing today's peak."""
    top, ups = rule.last_peak, system.ups
    if top == math.inf:
        if rule.amount:
            return _under_shrinking_trail(system, rates, rule, effort)
        return _under_held_trail(system, rates, rule, rule.peak)
    if top == rule.target:
        at_top = np.full((len(system.modes(rates).roots), ups, 2), _REACHED, complex)
    else:
        at_top = _under_fixed_stop(system, rates, rule, top)[:, :ups]
    return _descended(system, rates, rule, top, at_top, effort)


def _window(system: PhaseSystem, rates: Complex, rule: StopRule, peak: float) -> Window:
    return Window(system, [system.modes(rates)], rule.depths(np.array([peak])).tolist())


def _under_held_trail(system: PhaseSystem, rates: Complex, rule: StopRule, peak: float) -> Complex:
    """The values on passing `peak`, were the trail to keep its depth in log price from there on."""
    window = _window(system, rates, rule, peak)
    return window.top(stationary(window, 0.0, _stopped(system)))


def _under_shrinking_trail(system: PhaseSystem, rates: Complex, rule: StopRule, effort: Effort) -> Complex:
    """The trail is held from some peak on. The discounted probability of getting there bounds the error of
    that, and is carried in the place of the target, of which there is none.
    """
    allowed = 10**-effort.digits / (_MAGNIFICATION if rates.imag.any() else 1.0)
    for rise in _RISES:
        at_top = _under_held_trail(system, rates, rule, rule.peak + rise) + _REACHED
        values = _descended(system, rates, rule, rule.peak + rise, at_top, effort)
        if np.abs(values @ _REACHED).max() < allowed:
            return values * _STOPPED
    raise OverBudget


def _descended(
    system: PhaseSystem, rates: Complex, rule: StopRule, top: float, values: Complex, effort: Effort
) -> Complex:
    """From the values on passing `top` to those on passing today's peak."""
    ups = system.ups
    data = np.eye(system.size, ups + 2, dtype=complex)[None]
    data[:, ups:, ups:] = _stopped(system)

    def slopes(peak: float) -> Complex:
        window = _window(system, rates, rule, peak)
        return window.top(window.solve(data), 0.0)

    if not rule.amount:
        return _carried(values, [(rule.peak - top) * slopes(rule.peak)])
    edges = np.union1d(_edges(system, rule, top, effort), _late_edges(system, rates, rule, top, effort))
    panels = list(pairwise(edges[::-1].tolist()))
    chunk = max(_CHUNK_ENTRIES // (len(values) * ups**2), 1)
    for first in range(0, len(panels), chunk):
        steps = [step for panel in panels[first : first + chunk] for step in _half_steps(slopes, *panel)]
        values = _carried(values, steps)
    return values


def _half_steps(slopes: Callable[[float], Complex], start: float, end: float) -> tuple[Complex, Complex]:
    """The two exponents of a commutator-free Magnus method of the fourth order.

    Unlike collocation it lets every mode die at its own rate, which matters where the inversion magnifies a
    tiny transform. Its negative weight could make a mode grow in a long panel, which takes the mean alone.
    """
    step = end - start
    first, second = (slopes(start + step * (0.5 + side * _GAUSS)) for side in (-1, 1))
    mean, change = step * (first + second) / 4, step * _GAUSS * (second - first) * (abs(step) < 1)
    return mean - change, mean + change


def _carried(values: Complex, steps: Sequence[Complex]) -> Complex:
    """Through each step in turn, over which v′ = A·v + b for a length of 1. A step is [A | b]."""
    nodes, ups, size = steps[0].shape
    spend(2e5 + 4 * len(steps) * nodes * factoring_work(size))
    generators = np.zeros((len(steps), nodes, size, size), complex)
    generators[:, :, :ups] = steps
    for carried in exponentials(generators.reshape(-1, size, size)).reshape(generators.shape)[:, :, :ups]:
        values = carried[..., :ups] @ values + carried[..., ups:]
    return values


def _stopped(system: PhaseSystem) -> Complex:
    """The downward phases' values on passing the stop."""
    return np.full((1, system.size - system.ups, 2), _STOPPED, complex)


def _under_fixed_stop(system: PhaseSystem, rates: Complex, rule: StopRule, x: float) -> Complex:
    """The values on passing x in each phase, once the stop has ceased to move."""
    stop, ups = min(rule.lock, rule.stop if rule.last_peak == rule.peak else math.inf), system.ups
    width = rule.target - stop if rule.target < math.inf else 1.0
    if width > system.length and _were_parted(system, system.modes(rates).roots).any():
        system = replace(system, length=width, _known_modes={})  # a trace that this width does not show
    modes = system.modes(rates)
    if rule.target == math.inf:
        roots, shapes = _falling_roots(system, modes.roots), modes.shapes[:, :, ups:]
        amplitudes = linear.solve_scaled(shapes[:, ups:], _stopped(system))
        return shapes * np.exp(roots * (x - stop))[:, None] @ amplitudes
    window = Window(system, [modes], [width])
    solution = window.solve(at_ends(np.full((1, ups, 2), _REACHED), _stopped(system)))
    return window.inside(solution, 0, x - stop, rule.target - x, range(system.size))


def _were_parted(system: PhaseSystem, roots: Complex) -> Indices:
    """With next to no killing or drift, the modes part the two roots at 0 by a trace of killing."""
    return np.asarray(np.abs(roots[:, system.ups - 1 : system.ups + 1]).max(axis=1) * system.length < 3e-5)


def _falling_roots(system: PhaseSystem, roots: Complex) -> Complex:
    """A half-line shows any trace of killing, so it is undone: one root is 0, and the pair's sum stays."""
    ups, were_parted, falling = system.ups, _were_parted(system, roots), roots[:, system.ups :].copy()
    falling[were_parted, 0] = np.minimum(roots[were_parted, ups - 1 : ups + 1].sum(axis=1).real, 0.0)
    return falling


def _edges(system: PhaseSystem, rule: StopRule, top: float, effort: Effort) -> Real:
    """The panels' edges, which crowd towards today's peak. Any greater effort has more of them.

    The phases of small jumps follow only the last panels, so they need those shorter to keep the order.
    """
    nearest = min(rule.depth / 2, rule.peak - math.log(rule.amount))
    span = math.log1p((top - rule.peak) / nearest)
    digits = effort.digits
    if system.size == 2 and digits >= 5:
        digits -= 2  # a Brownian motion's one equation is not stiff
    count = math.ceil(span * 10 ** (digits / 4 - 1.15)) + max(round(2 * digits) - 6, 0)
    shares = np.linspace(1.0, 0.0, count + 1) ** (2 if system.ups > system.regimes else 1)
    return rule.peak + nearest * np.expm1(span * shares)


def _late_edges(system: PhaseSystem, rates: Complex, rule: StopRule, top: float, effort: Effort) -> Real:
    """More edges, for a stop that a strong drift puts off until the other panels have grown long.

    Its hazard is about κ·exp(−κ·depth), where κ is the decay of the slowest falling mode. These edges are
    evenly spaced in that exponent, wherever the hazard counts.
    """
    decay = float(np.abs(system.modes(rates).roots[:, system.ups].real).min())
    spacing = 4 * 10 ** (-effort.digits / 4)
    exponents = np.arange(1.0, math.log1p(decay) + math.log(10) * effort.digits, spacing)
    peaks = np.log(rule.amount * max(decay, 1.0) / exponents)
    return peaks[(rule.peak + 1 < peaks) & (peaks < top)]
