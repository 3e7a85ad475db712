"""When the price is observed."""

import math
from dataclasses import dataclass

from solvers.errors import require_between
from solvers.features import Feature

MAX_OBSERVATIONS_PER_YEAR = 100_000
#: Where a refusal of the dates points.
DATES_FIELD = "product.observations_per_year"


@dataclass(frozen=True)
class Schedule:
    """A monitoring schedule until `maturity`: continuous, or on equally spaced dates, `per_year` a year."""

    maturity: float
    per_year: float | None = None

    @property
    def dates(self) -> int | None:
        """The number of dates after today, the last at maturity. None if monitoring is continuous."""
        return None if self.per_year is None else max(1, math.floor(self.maturity * self.per_year + 0.5))

    @property
    def features(self) -> Feature:
        return Feature.CONTINUOUS if self.per_year is None else Feature.DATES


def require_observations(per_year: float | None, field: str) -> None:
    if per_year is not None:
        require_between(
            per_year, 0.01, MAX_OBSERVATIONS_PER_YEAR, field, "252 is daily, 52 weekly and 12 monthly"
        )
