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
    discounts, annuity, forgone = _factors(claim.schedule, claim.rate, claim.rate_curve)
    return np.array([payments.dot(discounts), annuity - endings.dot(forgone)])


def ceilings(claim: DrawdownClaim) -> Real:
    """The most that `present_values` can be."""
    count = max(0, (claim.limit or claim.dates) - claim.first + 1)
    annuity = _factors(claim.schedule, claim.rate, claim.rate_curve)[1]
    return np.array([count * claim.largest_discount(claim.maturity), annuity])


@lru_cache(maxsize=8)
def _factors(schedule: Schedule, rate: float, curve: StepFunction | None) -> tuple[Real, float, Real]:
    """Each date's discount factor, the annuity until maturity, and its part after each date."""
    times = schedule.times
    annuities = DiscountedClaim(rate=rate, rate_curve=curve).annuity(times)
    logs = rate * times if curve is None else curve.integral(times)
    return np.exp(-logs), annuities.item(-1), annuities[-1] - annuities
