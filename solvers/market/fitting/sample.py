"""Returns in the units that the search works in, grouped so that its cost does not grow with their number."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Indices, Real

#: Groups are this wide at the median, in standard deviations, and widen by this share of the distance.
_NARROWEST, _WIDENING = 0.004, 0.02


@dataclass(frozen=True)
class Sample:
    """`values` are (return − `centre`) / `scale`: from the median, in standard deviations.

    A group has its mean in `points` and its size in `counts`. `places` gives its lower bound among `edges`.
    """

    per_year: float
    centre: float
    scale: float
    values: Real
    points: Real
    counts: Indices
    edges: Real
    places: Indices

    @classmethod
    def of(cls, returns: Real, per_year: float) -> "Sample":
        centre, scale = float(np.median(returns)), float(returns.std())
        values = (returns - centre) / scale
        unit = _NARROWEST / _WIDENING
        codes = np.rint(np.arcsinh(values / unit) / _WIDENING).astype(int)
        lowest = codes.min()
        counts, sums = np.bincount(codes - lowest), np.bincount(codes - lowest, values)
        edges = unit * np.sinh((lowest - 0.5 + np.arange(len(counts) + 1)) * _WIDENING)
        places = np.flatnonzero(counts)
        return cls(
            per_year, centre, scale, values, sums[places] / counts[places], counts[places], edges, places
        )

    @property
    def reach(self) -> float:
        return float(np.abs(self.points).max())
