"""Cox's formula for CEV with beta < 0, absorbed at zero, in Schroder's noncentral chi-square form."""

import math

import numpy as np
from scipy.special import exprel

from solvers.arrays import Real
from solvers.engines.european.option import EPSILON, Option
from solvers.job import Job, Solution
from solvers.models.elastic import PowerLaw
from solvers.results import Method

#: SciPy's law slows and loses digits as its parameters grow, and returns 0 for some tails below the second.
_LARGEST_PARAMETER, LEAST_TAIL = 1e6, 1e-90


def cox(beta: float, variances: Real, moneyness: Real) -> tuple[Real, Real]:
    """Normalised time values, as in `black`, and their errors.

    `variances` are ∫ σ² dt along the path on which the price grows as its forward does.
    """
    from scipy.stats import ncx2  # 45 MB and half a second, which a server that needs no CEV should not pay

    freedom, forward, is_call = -1 / beta, 1 / (beta**2 * variances), moneyness >= 0
    out_of_reach = (np.sqrt(forward) + math.sqrt(freedom) + 30) ** 2
    strike = np.minimum(forward * np.exp(np.minimum(-2 * beta * moneyness, 300.0)), out_of_reach)
    near, far = np.minimum(forward, strike), np.maximum(forward, strike)
    ratio = np.exp(np.abs(moneyness))
    received = ncx2.sf(far, freedom + 2 * is_call, near)
    paid = ratio * ncx2.cdf(near, freedom + 2 * ~is_call, far)
    # The factor is empirical, against 40-digit arithmetic.
    rounding = 64 * EPSILON * (1 + np.sqrt(far + freedom)) * (1 - np.log(received + LEAST_TAIL))
    return received - paid, rounding * received + np.minimum(ratio * LEAST_TAIL, received + LEAST_TAIL)


def cev_value(job: Job, option: Option) -> Solution | None:
    """None if the process is not CEV, or if the formula cannot be trusted here, as with beta near 0."""
    dynamics, log_growth = job.process.regimes[0], job.market.growth * option.maturity
    if not isinstance(dynamics.variance, PowerLaw) or dynamics.jumps is not None:
        return None
    beta = dynamics.variance.exponent / 2
    variance = float(dynamics.variance(np.zeros(1))[0] * option.maturity) * float(
        exprel(2 * beta * log_growth)
    )
    if not (-beta * _LARGEST_PARAMETER > 1 and 1 / _LARGEST_PARAMETER < beta**2 * variance < 1e100):
        return None
    time_value, error = cox(beta, np.array([variance]), np.array([option.log_strike - log_growth]))
    ceiling = math.exp(min(log_growth, option.log_strike))
    intrinsic, rounding = option.intrinsic(job.market.growth)
    value, error = intrinsic + ceiling * np.maximum(time_value, 0.0), rounding + ceiling * error
    is_accurate = error[0] <= option.allowed_error(value[0], job.numerics.tolerance)
    return Solution(value, error, value, Method("closed_form", {"grids": []})) if is_accurate else None
