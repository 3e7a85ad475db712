"""Black's formula and its inverse, for the option that is out of the money.

`moneyness` is ln(strike / forward) and `deviation` is volatility · √maturity. A `share` is the option's time
value over the most that it can be, min(forward, strike), so it lies between 0 and 1.
"""

import math

import numpy as np
from scipy.special import erf, erfcx, erfinv, ndtr, ndtri

from solvers.arrays import Real

SMALLEST_SHARE, LARGEST_SHARE = 1e-300, 1 - 1e-12
_MOST_STEPS = 40


def black_share(moneyness: Real, deviation: Real) -> Real:
    distance = np.abs(moneyness)
    upper = deviation / 2 - distance / deviation
    wing = np.exp(-(upper**2) / 2) * _per_density(np.minimum(upper, 0.0), deviation) / math.sqrt(2 * math.pi)
    between = (erf(upper / math.sqrt(2)) + erf((deviation - upper) / math.sqrt(2))) / 2
    return np.where(upper < 0, wing, between - np.expm1(distance) * ndtr(upper - deviation))


def implied_deviation(moneyness: Real, shares: Real) -> Real:
    """Newton's method on ln(share), which is concave, so from a lower bound it rises straight to the root."""
    distance, shares = np.abs(moneyness), np.clip(shares, SMALLEST_SHARE, LARGEST_SHARE)
    score = ndtri(shares)
    # share ≤ N(d₁), and share ≤ that of the option at the money.
    deviation = np.maximum(score + np.sqrt(score**2 + 2 * distance), 2 * math.sqrt(2) * erfinv(shares))
    deviation = np.maximum(deviation, 1e-10)
    target = np.log(shares) + math.log(2 * math.pi) / 2
    for _ in range(_MOST_STEPS):
        upper = deviation / 2 - distance / deviation
        ratio = np.maximum(_per_density(upper, deviation), SMALLEST_SHARE)
        step = np.maximum((target + upper**2 / 2 - np.log(ratio)) * ratio, 0.0)
        deviation = deviation + step
        if (step <= 1e-7 * deviation).all():
            break
    return deviation


def _per_density(upper: Real, deviation: Real) -> Real:
    """The share over the normal density at d₁, which is also its slope in the deviation."""
    return math.sqrt(math.pi / 2) * (erfcx(-upper / math.sqrt(2)) - erfcx((deviation - upper) / math.sqrt(2)))
