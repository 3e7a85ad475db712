"""P: the first exit from an interval is one window, and a missing end is an endless layer."""

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import PassageTransform
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import ENDLESS, layered


def first_passage(claim: PassageTransform, system: PhaseSystem, effort: Effort) -> Complex:
    lower, upper, breaks = max(claim.lower, -ENDLESS), min(claim.upper, ENDLESS), claim.steps.breaks
    window = layered(system, breaks, claim.steps.rates, lower, upper)
    data = np.zeros((system.size, 1), complex)
    if claim.pays_above:
        data[: system.ups, 0] = _paid(claim, upper, 1, system.sizes[: system.ups])
    if claim.pays_below:
        data[system.ups :, 0] = _paid(claim, lower, -1, system.sizes[system.ups :])
    edges = np.concatenate([[lower], breaks[(lower < breaks) & (breaks < upper)], [upper]])
    layer = int(np.searchsorted(edges, 0.0)) - 1
    return system.today(window.inside(window.solve(data[None]), layer, -edges[layer], edges[layer + 1]))[:, 0]


def _paid(claim: PassageTransform, level: float, side: int, sizes: Complex) -> Complex:
    if claim.pay.vanilla is not None:
        return claim.pay.vanilla.after_overshoot(level, side, sizes)
    ((weight, power),) = claim.pay.terms
    return weight * np.exp(power * level) / (1 - power * sizes)
