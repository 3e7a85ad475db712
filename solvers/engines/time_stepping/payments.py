"""How the probabilities of each date add up to a value."""

from functools import lru_cache

import numpy as np

from solvers.arrays import Real
from solvers.claims.base import DiscountedClaim
from solvers.claims.drawdown import DrawdownClaim
from solvers.curves import StepFunction
from solvers.schedules import Schedule


def present_values(claim: DrawdownClaim, payments: Real, endings: Real) -> Real:
    """The claim and the annuity, from each date's mean payment and its probability of claim number `last`."""
    discounts, annuities = _factors(claim.schedule, claim.rates)
    return np.array([payments @ discounts, annuities[-1] - endings @ (annuities[-1] - annuities)])


def ceilings(claim: DrawdownClaim) -> Real:
    """The most that `present_values` can be."""
    count = max(0, (claim.limit or claim.dates) - claim.first + 1)
    return np.array(
        [count * claim.largest_discount(claim.maturity), _factors(claim.schedule, claim.rates)[1][-1]]
    )


@lru_cache(maxsize=8)
def _factors(schedule: Schedule, rates: StepFunction) -> tuple[Real, Real]:
    """The discount factor and the annuity until each date."""
    times = schedule.times
    return np.exp(-rates.integral(times)), DiscountedClaim(rate_curve=rates).annuity(times)
