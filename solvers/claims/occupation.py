"""The time spent in a region before the first drawdown."""

import math
from dataclasses import dataclass

from solvers.claims.base import Claim
from solvers.killing import Anchor


@dataclass(frozen=True, kw_only=True)
class OccupationClaim(Claim):
    """E[exp(−rate · τ); the time in the region until the drawdown time τ is under `time_limit`].

    The region is where x less the anchor is strictly below `edge`, or else strictly above it. There is no
    maturity, so a negative rate can make the mean infinite. Today's drawdown is short of the trigger.
    """

    drawdown: float
    peak: float
    trough: float
    anchor: Anchor
    edge: float
    is_below: bool
    time_limit: float
    rate: float

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0 if self.rate >= 0 else math.inf
