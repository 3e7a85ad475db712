"""The time spent in a region before the first drawdown."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex
from solvers.claims.base import DiscountedClaim
from solvers.claims.killing import Anchor, StepKilling
from solvers.claims.payoffs import CASH
from solvers.claims.transforms import Transform, occupation_transform
from solvers.features import Feature


@dataclass(frozen=True, kw_only=True)
class OccupationClaim(DiscountedClaim):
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

    @property
    def features(self) -> Feature:
        features = super().features | Feature.CONTINUOUS
        return features if self.anchor == "peak" else features | Feature.PRICE_LEVELS

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0 if min(self.rates.values) >= 0 else math.inf

    def transform(self, inside: Complex, outside: Complex) -> Transform:
        """The discount at the drawdown, with these killing rates in and out of the region."""
        rates = np.array([inside, outside] if self.is_below else [outside, inside]).T.copy()
        killing = StepKilling(np.array([self.edge]), rates, self.anchor, lower_on_break=not self.is_below)
        return occupation_transform(self.drawdown, self.peak, self.trough, killing, CASH)
