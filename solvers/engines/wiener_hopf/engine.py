"""Refines the probabilities of long spells under water, and of a recovery, until they settle."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import limited_to
from solvers.claims.under_water import RecoveryClaim, UnderWaterClaim
from solvers.engines.base import Engine
from solvers.engines.wiener_hopf import continuous
from solvers.engines.wiener_hopf.dates import RandomWalk
from solvers.engines.wiener_hopf.quadrature import DAMPING
from solvers.errors import Unsolved
from solvers.features import MARKOV_ADDITIVE, Feature
from solvers.job import Job, Solution
from solvers.models.process import Levy
from solvers.numerics.refinement import Estimate, error_from_slow_changes, refine
from solvers.results import Method
from solvers.schedules import DATES_FIELD

MAX_DATES = 1_000_000
_RESOLUTIONS = 72 * 1.4 ** np.arange(11)
#: What aliasing and rounding leave, however fine the rules: in power series, and in Laplace inversions.
_SERIES_NOISE, _INVERSION_NOISE = 2e-11, 10 * math.exp(-DAMPING)
#: A simulation does better than this.
_WORST_ERROR = 0.01


class WienerHopfEngine(Engine):
    name = "wiener_hopf"
    claims = (UnderWaterClaim, RecoveryClaim)
    handles = Feature.AUTO | Feature.CONTINUOUS | Feature.DATES | (MARKOV_ADDITIVE & ~Feature.REGIMES)

    def solve(self, job: Job, claims: Sequence[UnderWaterClaim | RecoveryClaim]) -> list[Solution]:
        return [self._solved(job, claim) for claim in claims]

    def budgets(self, job: Job, claim: UnderWaterClaim | RecoveryClaim) -> float:
        return 1.0 if isinstance(claim, RecoveryClaim) else 2.0

    def _solved(self, job: Job, claim: UnderWaterClaim | RecoveryClaim) -> Solution:
        levy, tolerance = job.process.regimes[0].levy, job.numerics.tolerance
        assert levy is not None
        if (claim.schedule.dates or 0) > MAX_DATES:
            message = (
                f"Time under water takes at most {MAX_DATES:,} dates. Use fewer, or observe continuously."
            )
            raise Unsolved(DATES_FIELD, message)
        probabilities = (
            partial(_recovery, levy, claim)
            if isinstance(claim, RecoveryClaim)
            else partial(_long_spells, levy, claim)
        )
        noise = _SERIES_NOISE if claim.schedule.dates and not claim.peak else _INVERSION_NOISE
        with np.errstate(all="ignore"), limited_to(job.budget):
            best = refine(_estimates(probabilities, noise), max(tolerance, 2 * noise))
        if best is None or best.relative_error > max(tolerance, _WORST_ERROR):
            raise Unsolved(
                "model",
                "Under this model the time under water is too nearly certain, or has too many dates, to be "
                "solved. Use fewer dates or a larger volatility.",
            )
        return Solution(best.values, best.errors, best.lower_order, Method(self.name))


def _estimates(probabilities: Callable[[float], Complex], noise: float) -> Iterator[Estimate]:
    """The imaginary parts must settle too: at a step in time or level, the real ones only seem to."""
    history: list[Real] = []
    for resolution in _RESOLUTIONS.tolist():
        history.append(probabilities(resolution))
        if len(history) >= 3:
            values = np.clip(history[-1].real, 0.0, 1.0)
            errors = error_from_slow_changes(history, False) + np.abs(history[-1].real - values) + noise
            yield Estimate(values, errors, history[-2].real)


def _long_spells(levy: Levy, claim: UnderWaterClaim, resolution: float) -> Complex:
    horizon, dates = claim.schedule.maturity, claim.schedule.dates
    probabilities, fits = np.zeros(len(claim.durations), complex), claim.thresholds <= horizon
    if not fits.any():
        return probabilities
    if dates is None:
        durations = np.minimum(claim.durations, horizon)[fits].tolist()
        probabilities[fits] = continuous.long_spells(levy, claim.peak, horizon, durations, resolution)
    else:
        lengths = np.minimum(np.ceil(claim.thresholds[fits] / horizon * dates), dates).astype(int)
        walk = RandomWalk(levy, horizon / dates, resolution)
        probabilities[fits] = walk.long_spells(claim.peak, lengths, dates)
    return probabilities


def _recovery(levy: Levy, claim: RecoveryClaim, resolution: float) -> Complex:
    horizon, dates = claim.schedule.maturity, claim.schedule.dates
    if dates is None:
        return np.array([1 - continuous.stays_below(levy, claim.peak, horizon, resolution)])
    return 1 - RandomWalk(levy, horizon / dates, resolution).stays_below(claim.peak, dates)[-1:]
