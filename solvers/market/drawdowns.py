"""The drawdowns that a series of prices went through."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solvers.arrays import Indices, Real


@dataclass(frozen=True)
class Episode:
    """A fall from a peak until the peak is regained. Places are rows of the series; None is not yet."""

    depth: float
    peak: int
    trough: int
    recovery: int | None


class Drawdowns:
    """Each price's running peak, and its `depths`: the fraction of that peak lost."""

    def __init__(self, prices: Real) -> None:
        self.prices = prices
        self.peaks = np.maximum.accumulate(prices)
        self.depths = (self.peaks - prices) / self.peaks
        # An episode is a run of rows under water. A price equal to the peak is not, so it ends one.
        edges = np.flatnonzero(np.diff(prices < self.peaks, prepend=False, append=False))
        self._starts, self._ends = edges[::2], edges[1::2]

    @property
    def episode_count(self) -> int:
        return len(self._starts)

    def deepest(self, count: int) -> list[Episode]:
        """The deepest first, and the earlier of equals. A trough that comes twice is dated by the first."""
        if not self.episode_count:
            return []
        depths = np.maximum.reduceat(self.depths, self._starts)
        return [self._episode(index) for index in np.argsort(-depths, kind="stable")[:count].tolist()]

    def longest(self, times: Real) -> tuple[Episode, float] | None:
        """The episode with the most time from its peak to its last row under water, and that time."""
        if not self.episode_count:
            return None
        durations = times[self._ends - 1] - times[self._starts - 1]
        # The earlier of equals, but for rounding.
        index = int((durations >= durations.max() * (1 - 1e-9)).argmax())
        return self._episode(index), float(durations[index])

    def _episode(self, index: int) -> Episode:
        start, end = int(self._starts[index]), int(self._ends[index])
        trough = start + int(self.prices[start:end].argmin())
        return Episode(float(self.depths[trough]), start - 1, trough, end if end < len(self.prices) else None)

    def downsampled_rows(self, points: int) -> Indices:
        """At most `points` rows to draw: the ends, and each stretch's highest, lowest and deepest."""
        count = len(self.prices)
        if count <= points:
            return np.arange(count)
        rows = [0, count - 1]
        edges = np.linspace(0, count, (points - 2) // 3 + 1).astype(int).tolist()
        for start, end in pairwise(edges):
            prices, depths = self.prices[start:end], self.depths[start:end]
            rows += [start + int(row) for row in (prices.argmax(), prices.argmin(), depths.argmax())]
        return np.unique(rows)
