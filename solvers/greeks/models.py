"""Derivatives through nearby models that come from elsewhere, as those of a new calibration do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.greeks.scenario import BaseScenario
from solvers.greeks.simulated import SimulatedScenario, combined
from solvers.greeks.stencils import Derivative, polynomial
from solvers.models.base import Model

_CENTRAL, _FORWARD = polynomial((0, 1, -1), 1), polynomial((0, 1), 1)


def central_slope(base: BaseScenario, models: Sequence[Model], step: float, scale: float) -> Derivative:
    """From the models at 0, `step` and −`step`. Its scatter is how far the slopes on the two sides differ."""
    is_simulated = base.outcome.sampling is not None
    base = SimulatedScenario.of(base, ()) if is_simulated else base.affordable(len(models))
    found = [base.value(replace(base.scenario, model=model)) for model in models]
    if not is_simulated:
        return base.differentiate(found, _CENTRAL, step, scale)
    slope, bend = (combined(found, np.array(weights) / step) for weights in ((0, 0.5, -0.5), (-1, 0.5, 0.5)))
    return Derivative(slope.value, abs(bend.value), slope.error)


def forward_slope(base: BaseScenario, model: Model, step: float) -> Derivative:
    """Towards a model that is `step` away, for a price that was not simulated."""
    return _FORWARD.apply([base.outcome, base.value(replace(base.scenario, model=model))], step)
