"""How a transform's values become the numbers that were asked for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.accuracy.inversion import Inversion
from solvers.arrays import Complex, Real


@dataclass(frozen=True)
class Read:
    """Values, the error that more Laplace nodes would cut, and the error that nothing would."""

    values: Real
    tail: Real
    noise: Real


class Reading(ABC):
    """A linear map, so that it can be applied before or after extrapolation."""

    #: No event after this time matters. None if there is no such time.
    horizon: float | None
    #: Whether the caller would try again with more Laplace nodes.
    can_grow: bool

    @property
    @abstractmethod
    def shortest_time(self) -> float:
        """The time scale that a grid must resolve."""

    @abstractmethod
    def __call__(self, transform: Complex) -> Read: ...

    def each(self, transforms: Complex) -> Real:
        """The values of a stack of transforms."""
        return transforms

    def time_slope(self, transform: Complex) -> Real:
        """|t · df/dt|: how far a small relative error in time moves the values."""
        return np.abs(self(transform).values)


@dataclass(frozen=True)
class AsIs(Reading):
    """The transform itself. `fastest_rate` is the size of its largest killing rate."""

    fastest_rate: float
    horizon = None
    can_grow = False

    @property
    def shortest_time(self) -> float:
        return 4 / max(self.fastest_rate, 1e-9)

    def __call__(self, transform: Complex) -> Read:
        return Read(transform, np.zeros(transform.shape), 1e-10 * np.maximum(np.abs(transform), 1))


@dataclass(frozen=True)
class Inverted(Reading):
    """factors · the inverse of weigh(q) · transform(q)."""

    inversion: Inversion
    weigh: Callable[[Complex], Complex]
    factors: Real
    horizon: float | None
    can_grow: bool

    @property
    def shortest_time(self) -> float:
        return float(self.inversion.times.min())

    def __call__(self, transform: Complex) -> Read:
        parts = self.inversion(transform * self.weigh(self.inversion.nodes))
        return Read(*(self.factors[:, None] * part for part in parts))

    def each(self, transforms: Complex) -> Real:
        return self.factors[:, None] * self.inversion.values(transforms * self.weigh(self.inversion.nodes))

    def time_slope(self, transform: Complex) -> Real:
        return np.abs(self(transform * self.inversion.nodes[:, None]).values) * self.inversion.times[:, None]


def excess(errors: Real, values: Real, tolerance: float) -> float:
    """The worst error, as a multiple of what the tolerance allows. NaN counts as infinite."""
    pairs = zip(errors.ravel().tolist(), values.ravel().tolist(), strict=True)
    shares = [error / max(abs(value), 1.0) for error, value in pairs]
    return math.inf if math.isnan(sum(shares)) else max(shares) / tolerance
