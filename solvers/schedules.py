"""When the price is observed."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.errors import require_between
from solvers.features import Feature
from solvers.lazy import cached_property

MAX_OBSERVATIONS_PER_YEAR = 100_000
#: Where a refusal of the dates points.
DATES_FIELD = "product.observations_per_year"


@dataclass(frozen=True)
class Schedule:
    """A monitoring schedule until `maturity`: continuous, on equally spaced dates, or at `fixings`.

    Today's price counts as observed, except with fixings. Spot may then be above the peak or past a trigger,
    and in a forward start the peak is −∞ and the trough +∞ until the first.
    """

    maturity: float
    per_year: float | None = None
    fixings: tuple[float, ...] | None = None

    @cached_property
    def dates(self) -> int | None:
        """The number of dates after today, the last at maturity. None if monitoring is continuous."""
        if self.fixings is not None:
            return len(self.fixings)
        return None if self.per_year is None else max(1, math.floor(self.maturity * self.per_year + 0.5))

    @property
    def times(self) -> Real:
        """The years until each date."""
        if self.fixings is not None:
            return np.array(self.fixings)
        return np.linspace(0, self.maturity, (self.dates or 0) + 1)[1:]

    @property
    def features(self) -> Feature:
        if self.fixings is not None:
            return Feature.FIXINGS
        return Feature.CONTINUOUS if self.per_year is None else Feature.DATES


def require_observations(per_year: float | None, field: str) -> None:
    if per_year is not None:
        require_between(
            per_year, 0.01, MAX_OBSERVATIONS_PER_YEAR, field, "252 is daily, 52 weekly and 12 monthly"
        )
