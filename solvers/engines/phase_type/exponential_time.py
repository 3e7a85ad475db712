"""F: a particular solution in each of two layers, and the modes that join them.

Above each trough, (p + q·1{above the level} − L)·u = p·f.
"""

from dataclasses import replace

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import ExponentialTimeTransform
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import ENDLESS, Window
from solvers.errors import require


def exponential_time(claim: ExponentialTimeTransform, system: PhaseSystem, effort: Effort) -> Complex:
    growth, rates = claim.pay.growth, claim.steps.rates
    exponent = system.exponent(growth)
    rises = np.linalg.eigvals(exponent)
    require(
        growth.real <= 0 or rises.real.max() < rates[:, 1].real.min(),
        "quantity.payoff",
        "This payoff grows faster than p + q discounts it, so its mean is infinite. Raise p or q.",
    )
    if np.abs(rates[:, :1] - rises).min() > 1e-6 * claim.p:
        return _solved(claim, system, exponent)
    # The particular solution resonates with a mode, though F itself is smooth there.
    nudged = (replace(claim, killing=replace(claim.steps, rates=rates + s * claim.p)) for s in (-1e-5, 1e-5))
    return np.mean([_solved(each, system, exponent) for each in nudged], axis=0)


def _solved(claim: ExponentialTimeTransform, system: PhaseSystem, exponent: Complex) -> Complex:
    ((weight, growth),) = claim.pay.terms
    level, rates, height = float(claim.killing.breaks[0]), claim.steps.rates, -claim.trough
    # particular · exp(growth · x) solves each layer's equation, and meets the condition at the trough.
    identity = np.eye(system.regimes)
    particular = np.linalg.solve(
        rates.T[:, :, None, None] * identity - exponent, np.ones((system.regimes, 1))
    )
    jump = np.exp(growth * level) * (particular[1] - particular[0])
    data = system.landing(growth) @ jump
    data[:, system.ups : system.ups + system.regimes] *= growth
    window = Window(system, [system.modes(piece) for piece in rates.T], [level, ENDLESS])
    solution, layer = window.solve(data, system.size, bottom=growth), int(height > level)
    point = (height - level, ENDLESS) if layer else (height, level - height)
    by_phase = np.exp(-growth * height) * window.inside(solution, layer, *point)
    value = (system.today(by_phase) + system.today(particular[layer]))[:, 0]
    return weight * claim.p * value
