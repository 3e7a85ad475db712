"""Cell edges that follow a wanted size."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from solvers.arrays import Indices, Real
from solvers.compiled import kernel

_HALF = np.concatenate([[0.0], np.geomspace(1e-10, 0.02, 44), np.linspace(0.05, 0.5, 16)])
_PROBES = np.concatenate([_HALF, 1 - _HALF[-2::-1]])
_MIDDLES, _WIDTHS = (_PROBES[1:] + _PROBES[:-1]) / 2, np.diff(_PROBES)


def stretched(edges: Real, old: float, new: float) -> Real:
    """Edges below a peak of 0, with the one at the trigger −old moved to exactly −new."""
    return np.where(edges < -old, edges + old - new, np.where(edges < 0, edges / old * new, edges))


def graded(fixed: Real, size: Callable[[Real], Real], most: int) -> Real:
    """Edges that include `fixed`, with cells of about `size(x)`, widened if need be to add at most `most`."""
    return graded_together([fixed], lambda x, _: size(x), most)[0]


def graded_together(fixed: Sequence[Real], size: Callable[[Real, Indices], Real], most: int) -> list[Real]:
    """`graded` for many meshes in one pass. `size` is also told which mesh each row of x lies in."""
    owners = np.repeat(np.arange(len(fixed)), [each.size - 1 for each in fixed])
    lows, highs = np.concatenate([each[:-1] for each in fixed]), np.concatenate([each[1:] for each in fixed])
    sizes = size(lows[:, None] + (highs - lows)[:, None] * _MIDDLES, owners[:, None])
    steps = (highs - lows)[:, None] * _WIDTHS / sizes
    starts, cells = _cut(lows.astype(float), highs.astype(float), steps, owners, most)
    ends = np.bincount(owners, cells).cumsum().astype(int).tolist()
    return [
        np.append(starts[low:high], each[-1])
        for low, high, each in zip([0, *ends], ends, fixed, strict=False)
    ]


def around(
    zones: Sequence[tuple[float, float, float]], growth: float, scale: float
) -> Callable[[Real], Real]:
    """A `size`, from zones of (size, low end, high end). It grows with the distance from each."""
    sizes, lows, highs = np.array(zones).T[:, :, None, None]
    return lambda x: scale * (sizes + growth * np.maximum(np.maximum(lows - x, x - highs), 0.0)).min(axis=0)


@kernel
def _cut(lows: Real, highs: Real, steps: Real, owners: Indices, most: int) -> tuple[Real, Indices]:
    """The cells' lower edges, and their number in each stretch. `steps` has the cells between probes."""
    totals, by_mesh, cells = np.zeros(lows.size), np.zeros(owners[-1] + 1), np.empty(lows.size, np.int64)
    for i in range(lows.size):
        for k in range(steps.shape[1]):
            totals[i] += steps[i, k]
        by_mesh[owners[i]] += totals[i]
    for i in range(lows.size):
        cells[i] = max(math.ceil(totals[i] * min(1.0, most / by_mesh[owners[i]]) - 0.2), 1)
    starts, made = np.empty(cells.sum()), 0
    for i in range(lows.size):
        k, passed = 0, 0.0
        for cell in range(cells[i]):
            mark = totals[i] * cell / cells[i]
            while passed + steps[i, k] < mark:
                k, passed = k + 1, passed + steps[i, k]
            starts[made] = lows[i] + (highs[i] - lows[i]) * (
                _PROBES[k] + _WIDTHS[k] * (mark - passed) / steps[i, k]
            )
            made += 1
    return starts, cells


def joined(required: Iterable[float], wanted: Iterable[float], gap: float) -> Real:
    """`required`, and those of `wanted` that lie between them and leave no cell narrower than `gap`."""
    lowest, *ends = sorted(set(required))
    edges, extra = [lowest], sorted(wanted)
    for end in ends:
        for place in extra:
            if edges[-1] + gap < place < end - gap:
                edges.append(place)
        edges.append(end)
    return np.array(edges)
