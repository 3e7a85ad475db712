"""Bounds for a Brownian motion that falls so steadily that its law is a step, which no inversion resolves."""

import math

import numpy as np
from scipy.special import ndtr

from solvers.arrays import Real
from solvers.job import Job
from solvers.models.process import Process

#: The chance, exp(−this), of a longer rise against the drift.
_RARITY = 26.0
#: Beyond this ratio of the fall to its deviation, the bounds are closer than a Laplace inversion gets.
_STEADY = 2000.0


def is_steady(process: Process, horizon: float) -> bool:
    levy = process.regimes[0].levy
    if levy is None or len(process.regimes) > 1 or process.has_jumps:
        return False
    return -levy.mean * horizon > _STEADY * math.sqrt(levy.variance * horizon)


def steady_chances(job: Job, horizon: float, levels: Real) -> tuple[Real, Real]:
    """P(M ≥ level), and a bound on its error.

    M is at least the fall from today's peak to the last price. It is more by at most the first rise above
    the peak and the last from the lowest price, each no longer than an exponential of mean σ²/2|μ|.
    """
    levy, today = job.process.regimes[0].levy, job.market.log_peak
    assert levy is not None
    fall, deviation = -levy.mean * horizon, math.sqrt(levy.variance * horizon)
    rises = np.array([[0], [1 if today else 2], [2 * _RARITY]]) * deviation**2 / (2 * fall)
    least, likely, most = ndtr((today + fall + rises - levels) / deviation)
    return likely, np.maximum(most - likely, likely - least) + 2 * math.exp(-_RARITY)
