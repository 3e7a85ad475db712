"""Grids of log prices that repeat with the drawdown, so that y − a is a level whenever y is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Indices, Real
from solvers.lazy import cached_property

#: Levels closer than this fraction of the period are one level.
MERGE = 1e-9


@dataclass(frozen=True)
class Grid:
    """Levels numbered by all integers, with spot (x = 0) as number 0. `offsets` are those in [0, period).

    `snap` is how near a level a point must be to count as on it. `parts` is how often a base grid was cut.
    """

    period: float
    offsets: Real
    snap: float
    parts: int = 1

    @classmethod
    def uniform(cls, period: float, cells: int) -> "Grid":
        return cls(period, np.arange(cells) * (period / cells), 1e-9 * period / cells)

    @classmethod
    def of_segments(cls, edges: Real, cells: Sequence[int]) -> "Grid":
        """Each segment between `edges` is cut evenly into its number of cells."""
        parts = [
            edges[i] + np.arange(count) * ((edges[i + 1] - edges[i]) / count) for i, count in enumerate(cells)
        ]
        return cls(float(edges[-1]), np.concatenate(parts), 1.001 * MERGE * float(edges[-1]))

    def refined(self, parts: int) -> "Grid":
        """This grid with each cell cut evenly."""
        offsets = self.offsets[:, None] + self.steps[:, None] * (np.arange(parts) / parts)
        return Grid(self.period, offsets.ravel(), self.snap, parts)

    @property
    def cells(self) -> int:
        return self.offsets.size

    @cached_property
    def steps(self) -> Real:
        return np.append(self.offsets[1:], self.period) - self.offsets

    def repeats_with(self, distance: float) -> bool:
        """Whether every level of the base grid is this far from another, as on all its refinements."""
        moved = self.offsets[:: self.parts] + distance
        numbers = self.numbers(moved, upwards=True)
        return bool(((self.levels(numbers) - moved <= self.snap) & (numbers % self.parts == 0)).all())

    @cached_property
    def is_spaced(self) -> Indices:
        """For each place in the period, whether it stays when crowded levels are thinned out."""
        least, last = 0.04 * float(self.steps.max()), -math.inf
        stays = np.zeros(self.cells, bool)
        for place, offset in enumerate(self.offsets.tolist()):
            if offset - last >= least and self.period - offset >= least:
                stays[place], last = True, offset
        return stays

    def levels(self, numbers: Indices) -> Real:
        turns, places = np.divmod(numbers, self.cells)
        return turns * self.period + self.offsets[places]

    def numbers(self, x: Real | float, upwards: bool) -> Indices:
        """The number of the first level at or above each x, or else of the first at or below it."""
        turns, rest = divmod(x - self.snap if upwards else x + self.snap, self.period)
        places = self.offsets.searchsorted(rest, "right") - (not upwards)
        return np.asarray(turns * self.cells + places, np.int64)

    def at_or_below(self, x: float) -> int:
        return int(self.numbers(x, upwards=False))

    def at_or_above(self, x: float) -> int:
        return int(self.numbers(x, upwards=True))


def segment_edges(period: float, pinned: Sequence[float]) -> Real:
    """The points from 0 to `period` that put every pinned level on the grid."""
    edges = [0.0]
    for offset in sorted(level % period for level in pinned):
        if offset - edges[-1] > MERGE * period and period - offset > MERGE * period:
            edges.append(offset)
    return np.array([*edges, period])


def shared_out(edges: Real, step: float) -> tuple[int, ...]:
    """For each segment, the number of cells that comes nearest to `step`."""
    return tuple(max(round(length / step), 1) for length in np.diff(edges).tolist())
