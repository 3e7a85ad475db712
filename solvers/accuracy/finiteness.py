"""Tells a finite mean from an infinite one, where the equations alone would return a number for both."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.accuracy.engine import evaluate_transform
from solvers.arrays import Complex
from solvers.inputs import Numerics
from solvers.job import Job
from solvers.transform import Transform

_SHARES = np.linspace(1, 0, 25) ** 1.5


def stays_finite(job: Job, with_extra_killing: Callable[[Complex], Transform], safe: float) -> bool:
    """Whether a positive payoff's mean, finite with `safe` more killing, stays so as that is taken away.

    While it is finite it can only rise. Past a pole the equations' solution comes back from minus infinity.
    """
    rough = replace(job, numerics=Numerics(tolerance=1e-3), plan=None)
    solution = evaluate_transform(rough, with_extra_killing((safe * _SHARES).astype(complex)))
    values, errors = solution.values[:, 0].real, solution.errors[:, 0]
    slack = np.minimum(errors[1:] + errors[:-1], 1e-3 * np.abs(values[:-1])) + 1e-13
    return bool((np.diff(values) >= -slack).all())
