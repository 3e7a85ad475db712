"""A payoff of the last price alone."""

import math
from dataclasses import dataclass

from solvers.claims.base import Claim
from solvers.features import Feature


@dataclass(frozen=True, kw_only=True)
class EuropeanClaim(Claim):
    """E[(sign · (S − strike))⁺] at maturity, in currency. Claims solved together differ in maturity."""

    sign: int
    strike: float
    maturity: float

    @property
    def features(self) -> Feature:
        return Feature.NONE

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, math.inf if self.sign > 0 else self.strike
