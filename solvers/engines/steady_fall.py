"""Bounds for a Brownian motion that falls so steadily that its law is a step, which no inversion resolves."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from solvers.claims.maximum import ExceedanceClaim
from solvers.engines.base import Engine
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.results import Method

#: The probability, exp(−this), of a longer rise against the drift.
_RARITY = 26.0
#: Beyond this ratio of the fall to its deviation, the bounds are closer than a Laplace inversion gets.
_STEADY = 2000.0


class SteadyFallEngine(Engine):
    """A is at least the fall from today's peak to the last price. It is more by at most the first rise above
    the peak and the last from the lowest price, each no longer than an exponential of mean σ²/2|μ|.
    """

    name = "steady_fall"
    claims = (ExceedanceClaim,)
    handles = Feature.AUTO | Feature.CONTINUOUS

    def is_worth_trying(self, job: Job, claim: ExceedanceClaim, best: Solution | None) -> bool:
        fall, deviation = _fall(job, claim)
        return fall > _STEADY * deviation

    def solve(self, job: Job, claims: Sequence[ExceedanceClaim]) -> list[Solution]:
        today, (fall, deviation) = claims[0].peak, _fall(job, claims[0])
        rises = np.array([[0], [1 if today else 2], [2 * _RARITY]]) * deviation**2 / (2 * fall)
        solutions = []
        for claim in claims:
            least, likely, most = ndtr((today + fall + rises - claim.level) / deviation)
            errors = np.maximum(most - likely, likely - least) + 2 * math.exp(-_RARITY)
            solutions.append(Solution(likely, errors, likely, Method(self.name), is_final=True))
        return solutions


def _fall(job: Job, claim: ExceedanceClaim) -> tuple[float, float]:
    """The mean and the standard deviation of the fall until maturity."""
    levy, maturity = job.process.regimes[0].levy, claim.schedule.maturity
    assert levy is not None
    return -levy.mean * maturity, math.sqrt(levy.variance * maturity)
