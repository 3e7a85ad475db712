"""Jump sizes from nothing but a measure's tails.

Sizes are cut into bins, and within each the law is the uniform one with the right mass, mean and variance.
The largest jumps are drawn, up to some rate. The rest become Brownian motion (Asmussen and Rosiński).
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend
from solvers.compiled import inlined
from solvers.models.process import Process, ScaledJumps

_SMALLEST, _LARGEST = 1e-11, 1e5
#: To resolve jumps of nearly one size, a bin with this share of the variance is split in 8, with its
#: neighbours, three times over.
_HEAVY, _SPLITS = 0.03, 3
#: The work of one value of a tail, beyond what its law counts itself.
_TAIL_WORK = 150.0
_SIDES = np.array([-1.0, 1.0])
#: The columns of a bin: the rate of the jumps beyond it, its own rate, its largest size and its width.
_BEYOND, _MASS, _OUTER, _WIDTH = range(4)


@dataclass(frozen=True)
class JumpTable:
    """`bins` is (regimes, laws, down and up, bins from the largest, columns).

    There is a law for each node if the sizes depend on the price, and otherwise one. Each node's jump measure
    is its law times its `activity`, which is (regimes, nodes).
    """

    bins: Real
    activity: Real

    @classmethod
    def of(cls, process: Process, nodes: Real, bins: int) -> "JumpTable":
        activity = np.ones((len(process.regimes), nodes.size))
        if not process.has_jumps:
            return cls(np.zeros((len(process.regimes), 1, 2, 1, 4)), activity)
        laws = [regime.jumps for regime in process.regimes]
        if all(law is None or isinstance(law, ScaledJumps) for law in laws):
            for index, law in enumerate(laws):
                if isinstance(law, ScaledJumps):
                    activity[index], laws[index] = law.activity(nodes), ScaledJumps(law.law, np.ones_like)
            nodes = np.zeros(1)
        edges = np.geomspace(_LARGEST, _SMALLEST, bins + 1)
        for law in filter(None, laws):
            for _ in range(_SPLITS):
                edges = _with_heavy_bins_split(edges, law.tail(np.zeros(1), _both_sides(edges), 2))
        tails = np.zeros((3, len(laws), nodes.size, 2 * edges.size))
        spend(_TAIL_WORK * tails.size)
        for index, law in enumerate(laws):
            if law is not None:
                tails[:, index] = [law.tail(nodes, _both_sides(edges), power) for power in range(3)]
        return cls(_matched_bins(edges, np.abs(tails).reshape(*tails.shape[:3], 2, -1)), activity)

    def largest(self, most: Real) -> tuple[Real, Real, Real]:
        """The largest jumps of each law, at a rate of at most `most` on each side, which is by regime.

        Gives their rate by law and side, and then ∫ y ν(dy) and ∫ y² ν(dy) over them by law.
        """
        beyond, mass, outer, width = np.moveaxis(self.bins, -1, 0)
        kept = np.clip(most[:, None, None, None] - beyond, 0.0, mass)
        width = width * kept / np.maximum(mass, 1e-300)
        mean = outer - width / 2
        squares = kept * (mean**2 + width**2 / 12)
        return kept.sum(axis=-1), (kept * mean).sum(axis=-1) @ _SIDES, squares.sum(axis=(-2, -1))

    @property
    def rates(self) -> Real:
        """Of all the jumps, by regime, law and side."""
        return self.bins[..., _MASS].sum(axis=-1)


@inlined
def jump_size(bins: Real, rate_beyond: float) -> float:
    """The inverse of one side's tail: the size that jumps exceed at this rate."""
    index, left = np.uint64(0), np.uint64(len(bins))
    while left > 1:
        half = left >> np.uint64(1)
        index += half * np.uint64(bins[index + half, _BEYOND] < rate_beyond)
        left -= half
    share = min((rate_beyond - bins[index, _BEYOND]) / bins[index, _MASS], 1.0)
    return bins[index, _OUTER] - share * bins[index, _WIDTH]


def _both_sides(sizes: Real) -> Real:
    return np.concatenate([-sizes, sizes])[None, :]


def _with_heavy_bins_split(edges: Real, second_moments: Real) -> Real:
    variances = np.diff(second_moments.reshape(2, -1)).sum(axis=0)
    heavy = np.flatnonzero(np.convolve(variances > _HEAVY * variances.sum(), np.ones(3), "same"))
    return np.union1d(edges, np.linspace(edges[heavy], edges[heavy + 1], 9))[::-1]


def _matched_bins(edges: Real, tails: Real) -> Real:
    """Rounding can put a nearly empty bin's moments anywhere, so they are held within the bin."""
    mass, first, second = np.maximum(np.diff(tails), 0.0)
    divisor = np.maximum(mass, 1e-200)
    mean = np.clip(first / divisor, edges[1:], edges[:-1])
    width = np.minimum(np.sqrt(12 * np.maximum(second / divisor - mean**2, 0.0)), -np.diff(edges))
    return np.stack([np.cumsum(mass, axis=-1) - mass, mass, mean + width / 2, width], axis=-1)
