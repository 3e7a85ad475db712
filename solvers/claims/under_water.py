"""Time under water: how long the price stays below its running peak. A price at the peak has regained it."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.claims.maximum import OnDrawdown
from solvers.claims.on_path import DRAWDOWNS, UNDER_WATER, PathRule, State, new_state

#: A spell that falls short of a duration by this share of it has lasted as long, but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class UnderWaterClaim(OnDrawdown):
    """For each duration, the probability that a spell below the peak has lasted that long by maturity.

    A spell runs from the last observation at the peak, or from today, to the latest one below it.
    """

    durations: tuple[float, ...]

    @property
    def thresholds(self) -> Real:
        """The shortest spells that count as lasting the durations."""
        return np.array(self.durations) * (1 - _ROUNDING)

    def on_path(self) -> tuple[PathRule, State]:
        rule = PathRule(UNDER_WATER, time_limit=float(max(self.durations)))
        return rule, new_state(peak=self.peak, worst=float(self.thresholds.min()) * (1 - _ROUNDING))


@dataclass(frozen=True, kw_only=True)
class RecoveryClaim(OnDrawdown):
    """The probability that a peak above spot is regained by maturity."""

    def on_path(self) -> tuple[PathRule, State]:
        """A count of drawdowns that awaits a recovery, and has none to count after it."""
        return PathRule(DRAWDOWNS, drawdown=math.inf), new_state(peak=self.peak, is_waiting=True)
