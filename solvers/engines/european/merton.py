"""Merton's series: Black's formula, averaged over the number of jumps. Black–Scholes has one term."""

import math

import numpy as np
from scipy.special import ndtr

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.engines.european.black import black
from solvers.engines.european.option import EPSILON, Option
from solvers.job import Solution
from solvers.models.merton import NormalJumps
from solvers.results import Method

_POISSON_DEVIATIONS = 13
_POISSON_TAIL = 1e-35


def merton_value(option: Option, growth: float, variance: float, jumps: NormalJumps | None) -> Solution:
    """A put is summed in units of the strike, and a call in units of the forward, under the share measure."""
    checkpoint()
    jumps, maturity = jumps or NormalJumps(0.0, 0.0, 0.0), option.maturity
    jump_growth = jumps.mean + jumps.std**2 / 2
    drift = growth - jumps.intensity * math.expm1(jump_growth)
    unit, tilt = (growth * maturity, jump_growth) if option.sign > 0 else (option.log_strike, 0.0)
    expected_jumps = jumps.intensity * maturity * math.exp(tilt)
    counts, weights = _poisson(expected_jumps)
    deviations = np.sqrt(variance * maturity + counts * jumps.std**2)
    out_of_money = option.sign * (option.log_strike - drift * maturity - counts * jump_growth)
    in_money = np.minimum(out_of_money, 0.0)
    terms = np.exp(black(out_of_money, deviations)[0] + in_money) - np.expm1(in_money)
    # Rounding in the drift or the strike acts as a small move in spot, so it costs at most N(d₁) times that.
    d1 = deviations / 2 - out_of_money / deviations
    sizes = 4 + abs(option.log_strike) + (abs(drift) + abs(growth)) * maturity + expected_jumps
    rounding = 8 * EPSILON * (sizes + counts * abs(jump_growth) + np.minimum(d1, 0.0) ** 2) * ndtr(d1)
    sums = [np.dot(weights, terms)], [np.dot(weights, rounding) + _POISSON_TAIL]
    value, error = math.exp(unit) * np.array(sums)
    return Solution(value, error, value, Method("closed_form", {"terms": counts.size}))


def _poisson(mean: float) -> tuple[Real, Real]:
    """The counts that hold all but `_POISSON_TAIL` of a Poisson law, and their probabilities."""
    if mean < _POISSON_TAIL:
        return np.zeros(1)[0], np.ones(1)[0]  # arithmetic on a lone number is quicker outside an array
    spread = _POISSON_DEVIATIONS * math.sqrt(mean)
    counts = np.arange(max(math.floor(mean - spread), 0), math.ceil(mean + spread) + 40, dtype=float)
    logs = np.concatenate([[0.0], np.cumsum(np.log(mean / counts[1:]))])
    weights = np.exp(logs - logs.max())
    return counts, weights / weights.sum()
