"""The count of claims in a march, whose weights have a column for each number of them made so far."""

import math

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.compiled import kernel

NEGLIGIBLE = 1e-14
WORK_BETWEEN_CHECKS = 2e7


def counts_in_play(claim: DrawdownClaim, mean_claims: float) -> float:
    """Roughly how many different numbers of claims are possible on a date."""
    return min(claim.limit or claim.first, 8 + 12 * math.sqrt(min(mean_claims, claim.dates)))


@kernel
def tally(payment: float, probability: float, made: int, first: int, limit: int, result: Real) -> None:
    """Adds a date's claims, by paths that have `made` some before, to its payment and its endings."""
    result[0] += payment * (made + 1 >= first)
    result[1] += probability * (made + 1 == limit)


@kernel
def recount(later: Real, fewest: int, first: int, limit: int) -> tuple[Real, int]:
    """Drops the counts that have ended or are empty. With no `limit`, counting stops once claims pay."""
    low, high = 0, later.shape[1]
    if fewest + high > (limit or first):
        high -= 1
        if not limit:
            for state in range(later.shape[0]):
                later[state, high - 1] += later[state, high]
    while high - low > 1 and _is_empty(later, high - 1):
        high -= 1
    while high - low > 1 and _is_empty(later, low):
        low += 1
    weights = np.empty((later.shape[0], high - low))
    for state in range(later.shape[0]):
        for count in range(high - low):
            # The offset keeps weights from becoming subnormal, which is a hundred times slower.
            weights[state, count] = later[state, low + count] + 1e-100
    return weights, fewest + low


@kernel
def _is_empty(weights: Real, column: int) -> bool:
    total = 0.0
    for state in range(weights.shape[0]):
        total += abs(weights[state, column])
    return total < NEGLIGIBLE
