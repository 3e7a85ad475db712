"""How the probabilities of each date add up to a value."""

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim


def present_values(claim: DrawdownClaim, payments: Real, endings: Real) -> Real:
    """The claim and the annuity, from each date's mean payment and its probability of claim number `last`."""
    times = claim.schedule.times
    annuities = claim.annuity(times)
    lost = endings @ (annuities[-1] - annuities)
    return np.array([payments @ np.exp(-claim.rates.integral(times)), annuities[-1] - lost])


def ceilings(claim: DrawdownClaim) -> Real:
    """The most that `present_values` can be."""
    count = max(0, (claim.limit or claim.dates) - claim.first + 1)
    return np.array([count * claim.largest_discount(claim.maturity), float(claim.annuity(claim.maturity))])
