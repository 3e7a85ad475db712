"""Hₙ and Jₙ: each drawdown starts the process afresh, at once or when the old peak is regained."""

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import DrawdownTransform
from solvers.engines.laplace.renewal import sum_renewals
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.peaks import stationary, trigger_values
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import HalfLine, Window


def nth_drawdown(claim: DrawdownTransform, system: PhaseSystem, effort: Effort) -> Complex:
    rule, growth, regimes = claim.rule, claim.pay.growth, system.regimes
    modes = system.modes(claim.steps.rates[:, 0])
    window = Window(system, [modes], np.array([[rule.drawdown]]))
    landing, entry = system.landing(growth), None
    if rule.waits:
        regained = HalfLine(modes, landing[: system.ups])
        restart = regained.values(slice(system.ups, None), rule.drawdown)
        entry = system.today(regained.values(slice(regimes), rule.peak))
    else:
        restart = np.exp(-growth * rule.drawdown) * landing[None, system.ups :]
    outputs = claim.outputs
    data = np.empty((*restart.shape[:2], regimes + len(outputs)), complex)
    data[:, :, :regimes] = restart
    for index, (pay, _, _) in enumerate(outputs):
        data[:, :, regimes + index] = trigger_values(system, pay, rule.drawdown)[:, 0]
    amplitudes = stationary(window, growth, data)
    fresh = (window.top()[:, :, :regimes] @ amplitudes)[0]
    if rule.awaiting_recovery:
        today = entry @ fresh
    elif rule.peak == 0:
        today = system.today(fresh)
    else:
        today = (window.at_depth(rule.peak) @ amplitudes)[0]
    return np.exp(growth * rule.peak) * sum_renewals(claim, fresh, today)
