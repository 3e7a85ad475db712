"""What all the windows of one level of refinement share."""

from dataclasses import dataclass

from solvers.arrays import Complex, Real
from solvers.engines.windows.motion import Motion
from solvers.engines.windows.reach import Reach, Top
from solvers.numerics.elements import lobatto, radau


@dataclass(frozen=True)
class Resolution:
    """Each level has higher degrees and narrower cells."""

    level: int

    @property
    def fineness(self) -> float:
        return 0.6 * 1.12**self.level

    @property
    def in_price(self) -> Real:
        return lobatto(6 + self.level)

    @property
    def damping_width(self) -> float:
        """In variance / drift, the cell that passes on least of a layer: a zero of Padé's approximant."""
        return 0.665 * self.in_price.size - 0.34

    @property
    def in_peak(self) -> Real:
        return radau(5 + self.level)


@dataclass(frozen=True)
class Setting:
    """One level of refinement. Paths with a probability under exp(−`rarity`) are left out."""

    motion: Motion
    reach: Reach
    resolution: Resolution
    rarity: float
    top: Top
    floor: float
    #: How many times deeper the floor is put, to see whether it matters.
    deepening: float = 1.0


@dataclass(frozen=True)
class Killing:
    """`rates` between `breaks`, which are (sweeps, breaks): prices, or else distances from the peak."""

    rates: Complex
    breaks: Real
    follows_peak: bool = False
