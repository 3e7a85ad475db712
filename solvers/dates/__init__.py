"""Contracts observed on equally spaced dates."""

import math
from dataclasses import dataclass

from solvers.arrays import Real
from solvers.errors import Unpriceable
from solvers.job import Job, Solution


@dataclass(frozen=True)
class DatedClaims:
    drawdown: float
    maturity: float
    per_year: float
    first: int
    last: int | None
    recovery: bool
    awaiting_recovery: bool
    pays_loss: bool
    rate: float


def date_count(maturity: float, per_year: float) -> int:
    return max(1, math.floor(maturity * per_year + 0.5))


def claims_on_dates(job: Job, claims: DatedClaims) -> Solution:
    raise Unpriceable("product.observations_per_year", "Leave it out to observe continuously.")


def exceedance_on_dates(job: Job, levels: Real, horizon: float, per_year: float) -> Solution:
    raise Unpriceable("product.observations_per_year", "Leave it out to observe continuously.")


def warm_up() -> None:
    """Compiles or loads every kernel."""
