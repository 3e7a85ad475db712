"""Closed forms where the log price is normal once the number of jumps is known (Black–Scholes, Merton)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.engines.european.option import EPSILON, Option
from solvers.job import Job, Solution
from solvers.models.merton import NormalJumps
from solvers.models.process import Process
from solvers.results import Method

_NO_JUMPS = NormalJumps(0.0, 0.0, 0.0)
_POISSON_DEVIATIONS = 13
_POISSON_TAIL = 1e-35


def is_normal_mixture(process: Process) -> bool:
    levy = process.regimes[0].levy
    return len(process.regimes) == 1 and levy is not None and isinstance(levy.jumps, NormalJumps | None)


def mixture_values(job: Job, options: Sequence[Option]) -> list[Solution]:
    levy = job.process.regimes[0].levy
    assert levy is not None and isinstance(levy.jumps, NormalJumps | None)
    return [_solve(option, job.market.growth, levy.variance, levy.jumps or _NO_JUMPS) for option in options]


def _solve(option: Option, growth: float, variance: float, jumps: NormalJumps) -> Solution:
    """sign · (forward · P₁(exercise) − strike · P₀(exercise)), where Pₜ weights each path by Sᵗ."""
    checkpoint()
    maturity = option.maturity
    drift = growth - variance / 2 - jumps.intensity * math.expm1(jumps.mean + jumps.std**2 / 2)
    legs, error = [], 0.0
    for tilt, amount in enumerate((math.exp(option.log_strike), math.exp(growth * maturity))):
        expected_jumps = jumps.intensity * maturity * math.exp(tilt * (jumps.mean + jumps.std**2 / 2))
        counts, weights = _poisson(expected_jumps)
        variances = variance * maturity + counts * jumps.std**2
        # The tilt comes last, or a tiny variance would round differently in the two legs.
        distances = (drift * maturity + counts * jumps.mean - option.log_strike) + tilt * variances
        scores = option.sign * distances / np.sqrt(variances)
        chances = ndtr(scores)
        legs.append(amount * float(weights @ chances))
        # Rounding in the drift or the strike acts as a small move in spot, so it costs at most a leg's share.
        sizes = 4 + abs(option.log_strike) + (abs(drift) + abs(growth)) * maturity + expected_jumps
        rounding = 4 * EPSILON * (sizes + np.minimum(scores, 0.0) ** 2)
        error += amount * (float(weights @ (chances * rounding)) + (_POISSON_TAIL if expected_jumps else 0.0))
    value = np.array([max(option.sign * (legs[1] - legs[0]), 0.0)])
    return Solution(value, np.array([error]), value, Method("closed_form", {"terms": counts.size}))


def _poisson(mean: float) -> tuple[Real, Real]:
    """The counts that hold all but `_POISSON_TAIL` of a Poisson law, and their probabilities."""
    if mean < _POISSON_TAIL:
        return np.zeros(1), np.ones(1)
    spread = _POISSON_DEVIATIONS * math.sqrt(mean)
    counts = np.arange(max(math.floor(mean - spread), 0), math.ceil(mean + spread) + 40, dtype=float)
    logs = np.concatenate([[0.0], np.cumsum(np.log(mean / counts[1:]))])
    weights = np.exp(logs - logs.max())
    return counts, weights / weights.sum()
