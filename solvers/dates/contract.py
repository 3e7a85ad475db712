"""What is priced on dates, and how the chances of each date add up to a value."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from solvers.arrays import Real

FIELD = "product.observations_per_year"
MAX_DATES = 100_000


def date_count(maturity: float, per_year: float) -> int:
    """The number of equally spaced dates after today, the last at maturity."""
    return max(1, math.floor(maturity * per_year + 0.5))


@dataclass(frozen=True)
class DatedClaims:
    """The claims numbered `first` to `last` (None: no limit) on a drawdown of this log distance.

    Each pays 1, or with `pays_loss` 1 − S/peak, discounted at `rate`.
    """

    drawdown: float
    maturity: float
    per_year: float
    first: int
    last: int | None
    recovery: bool
    awaiting_recovery: bool
    pays_loss: bool
    rate: float

    @property
    def dates(self) -> int:
        return date_count(self.maturity, self.per_year)

    @property
    def period(self) -> float:
        return self.maturity / self.dates

    @property
    def limit(self) -> int | None:
        """`last`, or None if there are too few dates to reach it."""
        return None if self.last is None or self.last > self.dates else self.last

    @property
    def waits(self) -> bool:
        """Whether time spent waiting for the old peak can bear on the value."""
        return self.recovery and (self.awaiting_recovery or self.last != 1)

    @property
    def resets(self) -> bool:
        """Whether what follows a reset of the peak can bear on the value."""
        return not self.recovery and self.last != 1

    def values(self, payments: Real, endings: Real) -> Real:
        """The claims and the annuity, from each date's mean payment and its chance of claim number `last`."""
        times = self.period * np.arange(1, self.dates + 1)
        annuities = times * exprel(-self.rate * times)
        lost = endings @ (annuities[-1] - annuities)
        return np.array([payments @ np.exp(-self.rate * times), annuities[-1] - lost])

    def ceilings(self) -> Real:
        """The most that `values` can be."""
        count = max(0, (self.limit or self.dates) - self.first + 1)
        dearest = math.exp(-self.rate * (self.period if self.rate > 0 else self.maturity))
        return np.array([count * dearest, self.maturity * exprel(-self.rate * self.maturity)])
