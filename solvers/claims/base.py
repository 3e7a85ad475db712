"""What every claim is."""

import math
from abc import ABC
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from solvers.arrays import Real
from solvers.curves import StepFunction
from solvers.features import Feature
from solvers.models.process import Process


class Claim(ABC):  # noqa: B024
    """A frozen dataclass of terms. Its docstring lists the values that solving it gives, the price first.

    Levels are distances in log price. `peak` ≥ 0 and `trough` ≤ 0 are the running extremes so far.
    """

    @property
    def features(self) -> Feature:
        return Feature.CONTINUOUS

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The least and the most that the first value can be, under any model. None for a complex one."""
        return 0.0, math.inf

    def require_finite(self, process: Process) -> None:  # noqa: B027
        """Refuses a process under which no engine could give the claim a value."""


@dataclass(frozen=True, kw_only=True)
class DiscountedClaim(Claim):
    """Its payments are discounted from their events: at `rate`, or along `rate_curve`, which starts at it."""

    rate: float = 0.0
    rate_curve: StepFunction | None = None

    @property
    def rates(self) -> StepFunction:
        return self.rate_curve or StepFunction((self.rate,))

    @property
    def features(self) -> Feature:
        return Feature.NONE if self.rate_curve is None else Feature.CURVES

    def largest_discount(self, maturity: float) -> float:
        """At least as much as 1, paid at any time until maturity, is worth today."""
        least = self.rate if self.rate_curve is None else min(self.rate_curve.values)
        return math.exp(max(-least, 0.0) * maturity)

    def annuity(self, times: Real | float) -> Real:
        """The value of 1 a year, paid continuously until each time."""
        if self.rate_curve is None:
            return np.asarray(times * exprel(-self.rate * times))
        rates = self.rate_curve
        starts = np.array([0.0, *rates.changes])
        lengths = np.clip(np.subtract.outer(times, starts), 0.0, np.diff(starts, append=np.inf))
        return np.asarray(lengths * exprel(-lengths * rates.values) @ np.exp(-rates.integral(starts)))
