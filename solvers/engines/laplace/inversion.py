"""The way from a transform's values to the numbers that were asked for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Complex, Real
from solvers.numerics.euler import EulerSummation


class Inverted(NamedTuple):
    """Values, the error that more Laplace nodes would cut, and the error that nothing would."""

    values: Real
    tail: Real
    noise: Real


class Inversion(ABC):
    """An affine map, so that it can be applied before or after extrapolation."""

    #: No event after this time matters. None if there is no such time.
    horizon: float | None
    #: Whether the caller would try again with more Laplace nodes.
    can_grow: bool

    @property
    @abstractmethod
    def shortest_time(self) -> float:
        """The time scale that a grid must resolve."""

    @abstractmethod
    def __call__(self, transform: Complex) -> Inverted: ...

    def each(self, transforms: Complex) -> Real:
        """The values of a stack of transforms."""
        return transforms

    def time_slope(self, transform: Complex) -> Real:
        """|t · df/dt|: how far a small relative error in time moves the values."""
        return np.abs(transform)


@dataclass(frozen=True)
class Identity(Inversion):
    """The transform itself. `fastest_rate` is the size of its largest killing rate."""

    fastest_rate: float
    is_real: bool = False
    horizon = None
    can_grow = False

    @property
    def shortest_time(self) -> float:
        return 4 / max(self.fastest_rate, 1e-9)

    def __call__(self, transform: Complex) -> Inverted:
        transform = transform.real if self.is_real else transform
        return Inverted(transform, np.zeros(transform.shape), 1e-10 * np.maximum(np.abs(transform), 1))


@dataclass
class TimeInversion(Inversion):
    """offsets + the inverse Laplace transform of weights · transform."""

    series: EulerSummation
    weights: Complex
    offsets: Real | float
    horizon: float | None
    can_grow: bool

    @property
    def shortest_time(self) -> float:
        return float(self.series.times.min())

    def __call__(self, transform: Complex) -> Inverted:
        values, tail, noise = self.series(transform * self.weights)
        return Inverted(self.offsets + values, tail, noise)

    def each(self, transforms: Complex) -> Real:
        return self.offsets + self.series.values(transforms * self.weights)

    def time_slope(self, transform: Complex) -> Real:
        slopes = self.series.values(transform * self.weights * self.series.nodes[:, None])
        return np.abs(slopes) * self.series.times[:, None]
