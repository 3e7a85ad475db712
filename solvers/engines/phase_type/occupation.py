"""B, C and E: a killing that steps with the price, the drawdown or the drawup, until the first drawdown."""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.transforms import (
    DrawdownOccupationTransform,
    DrawupOccupationTransform,
    PriceOccupationTransform,
)
from solvers.engines.phase_type.marching import Effort, OuterWidths, march
from solvers.engines.phase_type.peaks import (
    grown,
    stationary,
    trigger_values,
    until_full_range,
    value_at_peak,
    value_today,
    window_below,
)
from solvers.engines.phase_type.scattering import ScatteringMatrix
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import Window, layered


def drawdown_occupation(claim: DrawdownOccupationTransform, system: PhaseSystem, effort: Effort) -> Complex:
    """Every peak looks alike, so one window stands for all."""
    window, growth = window_below(system, claim.steps, claim.drawdown, 0.0), claim.pay.growth
    solution = stationary(window, growth, trigger_values(system, claim.pay, claim.drawdown))
    return grown(growth, claim.peak) * system.today(window.at_depth(solution, claim.peak))[:, 0]


def price_occupation(claim: PriceOccupationTransform, system: PhaseSystem, effort: Effort) -> Complex:
    at_peak = value_at_peak(system, claim.steps, claim.drawdown, claim.pay, claim.peak, effort)
    if claim.peak == 0:
        return system.today(at_peak)[:, 0]
    window = window_below(system, claim.steps, claim.drawdown, claim.peak)
    at_trigger = trigger_values(system, claim.pay, claim.drawdown)
    return grown(claim.pay.growth, claim.peak) * value_today(window, claim.peak, at_peak, at_trigger)


def drawup_occupation(claim: DrawupOccupationTransform, system: PhaseSystem, effort: Effort) -> Complex:
    """Marches the values at the peak and at the trough down through the ranges between them."""
    a, killing, growth, ups = claim.drawdown, claim.steps, claim.pay.growth, system.ups

    def window_of(width: float) -> Window:
        return layered(system, killing.breaks, killing.rates, 0.0, width)

    # Values are per exp(growth · trough), with the trough at 0.
    value = np.empty((killing.nodes, system.size, 1), complex)
    value[:, :ups] = value_at_peak(system, killing, a, claim.pay, a, effort)
    value[:, ups:] = trigger_values(system, claim.pay, a)
    value *= grown(growth, a)
    width, events = claim.peak - claim.trough, [*killing.breaks[killing.breaks < a].tolist(), a]
    for lower, upper in zip(events[-2::-1], events[::-1], strict=False):
        if upper > width:
            end = max(lower, width)
            window = window_of((end + upper) / 2)
            windows, edges = ScatteringMatrix(window, 0.0, growth), effort.panels(lower, upper, end, window)
            value = march(windows, _stretching(window), edges, effort.stages, value)
    at_ends = value[:, :ups], value[:, ups:]
    if width < events[0]:
        return until_full_range(window_of(events[0]), growth, claim.peak, claim.trough, *at_ends)
    return grown(growth, claim.trough) * value_today(window_of(width), claim.peak, *at_ends)


def _stretching(window: Window) -> OuterWidths:
    """The outer layers of the window, as its top moves."""

    def widths(ranges: Real) -> tuple[Real, Real]:
        return np.full(ranges.size, window.widths[0]), ranges - sum(window.widths[:-1])

    return widths
