"""What all the windows of one level of refinement share."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from solvers.arrays import Complex, Real
from solvers.engines.windows.motion import Motion
from solvers.engines.windows.reach import Top
from solvers.numerics.elements import lobatto, radau


@dataclass(frozen=True)
class Resolution:
    """Each level has higher degrees and narrower cells. Where knots crowd the cells, lower degrees serve."""

    level: int
    is_crowded: bool

    @property
    def fineness(self) -> float:
        return (0.9 if self.is_crowded else 0.6) * 1.12**self.level

    @property
    def degree(self) -> int:
        return (4 if self.is_crowded else 6) + self.level

    @property
    def in_price(self) -> Real:
        return lobatto(self.degree)

    @property
    def in_peak(self) -> Real:
        return radau(self.degree - 1)

    @property
    def damping_width(self) -> float:
        """In variance / drift, the cell that passes on least of a layer: a zero of Padé's approximant."""
        return 0.665 * self.degree + 0.325


@dataclass(frozen=True)
class Extent:
    """The range of prices that one level holds, for a claim whose peak is `origin`.

    `fall` is how far down a reset or a wait for recovery goes. Cells of peaks grow from `smooth_length`.
    `layouts` keeps the first sweep's meshes by its levels, for a bump that moves none of those.
    """

    origin: float
    top: Top
    fall: float
    smooth_length: float
    layouts: dict[Hashable, Any] = field(default_factory=dict, compare=False)

    def moved_to(self, origin: float) -> "Extent":
        if origin == self.origin:
            return self
        top = Top(self.top.peak + origin - self.origin, self.top.is_final, self.top.leak)
        return Extent(origin, top, self.fall, self.smooth_length)


@dataclass(frozen=True)
class Setting:
    """One level of refinement."""

    motion: Motion
    resolution: Resolution
    extent: Extent
    floor: float
    #: How many times deeper the floor is put, to see whether it matters.
    deepening: float = 1.0

    @property
    def top(self) -> Top:
        return self.extent.top


@dataclass(frozen=True)
class Killing:
    """`rates` between `breaks`, which are (sweeps, breaks): prices, or else distances from the peak."""

    rates: Complex
    breaks: Real
    follows_peak: bool = False
