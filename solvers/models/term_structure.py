"""What changes with time in a process: its growth, its volatility, and drops at dividends."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvers.arrays import Real
from solvers.curves import StepFunction
from solvers.features import Feature
from solvers.times import SAME_TIME

_ZERO, _ONE = StepFunction((0.0,)), StepFunction((1.0,))


@dataclass(frozen=True)
class Segment:
    """From `start` to `end` nothing changes. At `end` the log price falls by `drop`, before any fixing."""

    start: float
    end: float
    extra_growth: float
    variance_scale: float
    drop: float


@dataclass(frozen=True)
class TermStructure:
    """How a process departs from its regimes, which are those of today.

    `extra_growth` adds to the growth of the price. `variance_scale` multiplies the Brownian variance, with
    the growth held. `dividends` are ascending times, each with the fall of the log price then.
    """

    extra_growth: StepFunction = _ZERO
    variance_scale: StepFunction = _ONE
    dividends: tuple[tuple[float, float], ...] = ()

    @property
    def features(self) -> Feature:
        features = Feature.DIVIDENDS if self.dividends else Feature.NONE
        return (
            features | Feature.CURVES
            if self.extra_growth.changes or self.variance_scale.changes
            else features
        )

    def until(self, horizon: float) -> "TermStructure":
        """Without what comes too late to matter, which may leave it flat."""
        dividends = tuple(each for each in self.dividends if each[0] <= horizon + SAME_TIME)
        growth, scale = self.extra_growth.until(horizon), self.variance_scale.until(horizon)
        return replace(self, extra_growth=growth, variance_scale=scale, dividends=dividends)

    def shift(self, times: Real | float) -> Real:
        """What the extra growth and the dividends have added to the log price by each time."""
        paid, drops = np.reshape(self.dividends, (-1, 2)).T
        return np.asarray(
            self.extra_growth.integral(times) - (np.subtract.outer(times, paid) >= -SAME_TIME) @ drops
        )

    def averaged(self, horizon: float) -> Segment:
        """One segment that gives the log price the same mean and variance at the horizon."""
        growth, scale = self.shift(horizon) / horizon, self.variance_scale.integral(horizon) / horizon
        return Segment(0.0, horizon, float(growth), float(scale), 0.0)

    @property
    def in_the_end(self) -> Segment:
        """What holds for ever after the last change."""
        return Segment(math.inf, math.inf, self.extra_growth.values[-1], self.variance_scale.values[-1], 0.0)

    def segments(self, horizon: float, cuts: tuple[float, ...] = ()) -> list[Segment]:
        """The segments until the horizon, which are also cut at `cuts`."""
        times = (
            *cuts,
            *self.extra_growth.changes,
            *self.variance_scale.changes,
            *(each[0] for each in self.dividends),
        )
        edges = [0.0]
        for time in sorted(times):
            if edges[-1] + SAME_TIME < time < horizon - SAME_TIME:
                edges.append(time)
        return [
            Segment(
                start,
                end,
                float(self.extra_growth.after((start + end) / 2)),
                float(self.variance_scale.after((start + end) / 2)),
                sum(drop for time, drop in self.dividends if start + SAME_TIME < time <= end + SAME_TIME),
            )
            for start, end in pairwise([*edges, horizon])
        ]


FLAT = TermStructure()
