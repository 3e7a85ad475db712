"""A: a drawdown against a fixed upper barrier, from where the range of prices first spans the drawdown."""

import math

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import RaceTransform
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.peaks import carried_down, grown, until_full_range, value_today
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import Window


def race(claim: RaceTransform, system: PhaseSystem, effort: Effort) -> Complex:
    rule, ((weight, growth),) = claim.rule, claim.pay.terms
    if claim.is_mirrored:
        system, rule, growth = system.mirrored(), rule.mirrored(), -growth
    a, ups = rule.drawdown, system.ups
    to_barrier = rule.drawup - max(rule.peak - rule.trough, a)
    # With the barrier below the peak, the race is a plain exit from the interval between the two triggers.
    width = a + min(to_barrier, 0.0)
    window = Window(system, [system.modes(claim.steps.rates[:, 0])], [width])
    # Values are per exp(growth · the window's bottom).
    phases, height = (range(ups, system.size), 0.0) if rule.drawdown_wins else (range(ups), width)
    paid = np.zeros((1, system.size, 1), complex)
    for phase in phases:
        paid[0, phase, 0] = (
            weight * grown(growth, height) / (1 - growth * system.sizes.item(phase) or math.nan)
        )
    at_peak, at_trigger = paid[:, :ups], paid[:, ups:]
    if to_barrier > 0:
        at_peak = carried_down(window, growth, at_trigger, to_barrier)(at_peak, effort)
    if rule.peak - rule.trough >= a:
        depth = rule.peak + width - a
        return grown(growth, rule.peak - a) * value_today(window, depth, at_peak, at_trigger)
    return until_full_range(window, growth, rule.peak, rule.trough, at_peak, at_trigger)
