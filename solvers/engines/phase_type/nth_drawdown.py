"""Hₙ and Jₙ: each drawdown starts the process afresh, at once or when the old peak is regained."""

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import DrawdownTransform
from solvers.engines.laplace.renewal import sum_renewals
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.peaks import stationary, trigger_values
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import ENDLESS, Window


def nth_drawdown(claim: DrawdownTransform, system: PhaseSystem, effort: Effort) -> Complex:
    rule, growth, regimes, ups = claim.rule, claim.pay.growth, system.regimes, system.ups
    layers, landing = [system.modes(claim.steps.rates[:, 0])], system.landing(growth)[None]
    if rule.waits:
        below_peak = Window(system, layers, [ENDLESS])
        regained = below_peak.solve(landing[:, :ups])
        restart = below_peak.at_depth(regained, rule.drawdown, range(ups, system.size))
    else:
        restart = np.exp(-growth * rule.drawdown) * landing[:, ups:] if growth else landing[:, ups:]
    outputs = claim.outputs
    data = np.empty((*restart.shape[:2], regimes + len(outputs)), complex)
    data[:, :, :regimes] = restart
    for column, (pay, _, _) in enumerate(outputs, regimes):
        data[:, :, column : column + 1] = trigger_values(system, pay, rule.drawdown)
    window = Window(system, layers, [rule.drawdown])
    solution = stationary(window, growth, data)
    fresh = window.at_depth(solution, 0.0)
    if rule.awaiting_recovery:
        today = system.today(below_peak.at_depth(regained, rule.peak)) @ fresh
    else:
        today = system.today(window.at_depth(solution, rule.peak) if rule.peak else fresh)
    total = sum_renewals(claim, fresh, today)
    return np.exp(growth * rule.peak) * total if growth else total
