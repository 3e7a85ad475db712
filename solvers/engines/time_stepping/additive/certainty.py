"""Claims whose dates are all but certain. A mesh would only blur them, and they need none."""

import math

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.payments import present_values
from solvers.models.process import Levy
from solvers.models.reach import reach

#: Noise of this many deviations has a probability below 1e-18.
_DEVIATIONS = 9.0


class Certainty:
    """For any claims with the peak and the equally spaced dates of `claim`."""

    def __init__(self, regimes: tuple[Levy, ...], claim: DrawdownClaim) -> None:
        self._regimes, self._gone, levy = regimes, claim.peak, regimes[0]
        # A fall may start on any date, and be followed by a claim on any other.
        self._rarity = 28 + 2 * math.log(claim.dates)
        # Jumps and other regimes only lengthen `reach`, which is slower to find than this.
        noise = math.sqrt(2 * self._rarity * levy.variance * claim.maturity)
        self._within_reach = noise - max(levy.mean, 0.0) * claim.maturity
        self._fall, self._noise = -levy.mean * claim.period, math.sqrt(levy.variance * claim.period)
        self._always_falls = (
            len(regimes) == 1 and levy.jumps is None and self._fall > _DEVIATIONS * self._noise
        )

    def values(self, claim: DrawdownClaim) -> Real | None:
        """As `present_values`, or None if the dates are not certain."""
        fall = claim.drawdown - self._gone * (not claim.awaiting_recovery)
        is_out_of_reach = fall > self._within_reach and fall > reach(
            self._regimes, claim.maturity, -1, self._rarity
        )
        if not (is_out_of_reach or self._always_falls):
            return None
        payments, endings = np.zeros((2, claim.dates))
        if is_out_of_reach or claim.awaiting_recovery:
            return present_values(claim, payments, endings)
        first = self._periods_to_fall(claim.drawdown - self._gone)
        later = self._periods_to_fall(claim.drawdown) if claim.resets else claim.dates
        if first is None or later is None:
            return None
        dates = np.arange(first - 1, claim.dates, later)[: claim.last]
        paid = dates[claim.first - 1 :]
        payments[paid] = 1.0
        if claim.pays_loss:
            fall = self._fall - self._noise**2 / 2
            payments[paid] = -np.expm1(-np.where(paid == first - 1, self._gone + first * fall, later * fall))
        endings[dates[-1:]] = dates.size == claim.last
        return present_values(claim, payments, endings)

    def _periods_to_fall(self, distance: float) -> int | None:
        periods = math.ceil(distance / self._fall)
        past = periods * self._fall - distance
        short = self._fall - past if periods > 1 else math.inf
        return periods if min(past, short) > _DEVIATIONS * self._noise * math.sqrt(periods) else None
