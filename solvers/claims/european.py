"""A payoff of the last price alone."""

import math
from dataclasses import dataclass

from solvers.claims.base import Claim
from solvers.errors import require
from solvers.features import Feature
from solvers.models.process import Process
from solvers.results import Notice

NO_PARITY = Notice(
    "no_put_call_parity",
    "With an elasticity above 0 the price is no martingale: its mean falls short of the forward. This is the "
    "put's discounted mean payoff, but put–call parity fails, so no call's price follows from it.",
)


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
        "Above 0 the price is no martingale: its mean falls short of the forward, so a call has no "
        "single fair value. Use 0 or less, or price a put.",
    )
