"""Black's formula and its inverse, in logarithms so that no strike is too far for them.

`moneyness` is k = ln(strike / forward) and `deviation` is volatility · √maturity. The normalised time value
is the out-of-the-money option over the most that it can be worth, min(forward, strike):
N(d₁) − exp(|k|) · N(d₂), with d₁,₂ = −|k| / deviation ± deviation / 2.
"""

import math

import numpy as np
from scipy.special import erfcx, erfinv, log_ndtr, ndtri_exp

from solvers.arrays import Real
from solvers.engines.european.option import EPSILON

#: Nearer to 1 than this, a normalised time value no longer tells its volatility.
LARGEST_TIME_VALUE = 1 - 1e-12
_MOST_STEPS = 40


def black(moneyness: Real, deviation: Real) -> tuple[Real, Real]:
    """The log of the normalised time value, and its derivative in the deviation."""
    d1 = deviation / 2 - np.abs(moneyness) / deviation
    # Each term over the normal density at d₁ is a Mills ratio, which cannot underflow.
    first, second = erfcx(-d1 / math.sqrt(2)), erfcx((deviation - d1) / math.sqrt(2))
    kept = np.maximum(1 - second / first, EPSILON)
    return log_ndtr(d1) + np.log(kept), math.sqrt(2 / math.pi) / (first * kept)


def implied_deviation(moneyness: Real, log_values: Real) -> Real:
    """Newton's method on `black`, which is concave, so from a lower bound it rises straight to the root."""
    distance, log_values = np.abs(moneyness), np.minimum(log_values, math.log(LARGEST_TIME_VALUE))
    # The value is at most N(d₁), and at most that of the option at the money.
    d1 = ndtri_exp(log_values)
    by_tail = 2 * np.maximum(d1, 0.0) + 2 * distance / (np.sqrt(d1**2 + 2 * distance) + np.abs(d1) + EPSILON)
    deviation = np.maximum(np.maximum(by_tail, math.sqrt(8) * erfinv(np.exp(log_values))), 1e-10)
    for _ in range(_MOST_STEPS):
        reached, slope = black(moneyness, deviation)
        step = np.maximum((log_values - reached) / slope, 0.0)
        deviation = deviation + step
        if (step <= 1e-7 * deviation).all():
            break
    return deviation
