"""A payoff of the last price alone."""

import math
from dataclasses import dataclass

from solvers.claims.base import Claim
from solvers.errors import require
from solvers.features import Feature
from solvers.models.process import Process


@dataclass(frozen=True, kw_only=True)
class EuropeanClaim(Claim):
    """E[(sign · (S − strike))⁺] at maturity, in currency. Claims solved together may differ in all."""

    sign: int
    strike: float
    maturity: float

    @property
    def features(self) -> Feature:
        return Feature.NONE

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, math.inf if self.sign > 0 else self.strike


def require_martingale(process: Process) -> None:
    require(
        process.bubble_field is None,
        process.bubble_field or "",
        "Above 0 the price is no martingale: its mean falls short of the forward, so a european has no "
        "single fair value. Use 0 or less.",
    )
