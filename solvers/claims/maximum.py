"""The maximum drawdown: the largest log drawdown A until maturity, and the fraction M = 1 − exp(−A)."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.claims.base import Claim
from solvers.features import Feature
from solvers.schedules import Schedule

#: The default drawdowns are this many round numbers or more, up to one that has this probability.
_PLOTTED_POINTS, PLOTTED_PROBABILITY = 40, 1e-3


@dataclass(frozen=True, kw_only=True)
class OnDrawdown(Claim):
    """An undiscounted probability or fraction, which depends on the fall from the peak alone."""

    peak: float
    schedule: Schedule

    @property
    def today(self) -> float:
        """The log drawdown that counts from the start: today's, unless spot is no fixing."""
        return self.peak if self.schedule.fixings is None else 0.0

    @property
    def features(self) -> Feature:
        return self.schedule.features

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0


@dataclass(frozen=True, kw_only=True)
class ExceedanceClaim(OnDrawdown):
    """P(A ≥ level), for a level above `today`. Claims that are solved together differ in level."""

    level: float


@dataclass(frozen=True, kw_only=True)
class ExceedancesClaim(OnDrawdown):
    """P(A ≥ level) at each level. It repeats a batch of `ExceedanceClaim`s with no objects for each."""

    levels: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class LayerClaim(OnDrawdown):
    """The mean of the part of M that lies between two levels: ∫ P(M ≥ d) dd over their fractions.

    `lower` is today's drawdown or more, and `upper` may be infinite. Claims solved together differ in both.
    """

    lower: float
    upper: float

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, math.exp(-self.lower) - math.exp(-self.upper)


@dataclass(frozen=True, kw_only=True)
class RiskClaim(OnDrawdown):
    """E[M], E[A], M's quantile at each confidence, the tail mean at each, each drawdown d, and each P(M ≥ d).

    Today's drawdown counts. E[A] is given as 0 if the price can reach zero, since it is then infinite.
    """

    confidence: tuple[float, ...]
    drawdowns: tuple[float, ...] | None

    def points(self, rare_level: float) -> Real:
        """`drawdowns`, or else round fractions from today's to `rare_level`, of `PLOTTED_PROBABILITY`."""
        if self.drawdowns is not None:
            return np.array(self.drawdowns, float)
        today = -math.expm1(-self.today)
        gap = max(-math.expm1(-rare_level) - today, 1e-4) / _PLOTTED_POINTS
        scale = 10 ** -math.floor(math.log10(gap))
        step = max(unit for unit in (0.5, 1, 2, 5) if unit <= gap * scale)
        first, last = today * scale / step, (today + gap * _PLOTTED_POINTS) * scale / step
        points = step * np.arange(max(math.floor(first), 1), math.ceil(last) + 1) / scale
        return points[points < 1]
