"""Cell edges that follow a wanted size."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from solvers.arrays import Indices, Real

_HALF = np.concatenate([[0.0], np.geomspace(1e-10, 0.02, 44), np.linspace(0.05, 0.5, 16)])
_PROBES = np.concatenate([_HALF, 1 - _HALF[-2::-1]])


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
    probes = lows[:, None] + (highs - lows)[:, None] * _PROBES
    counts = np.zeros(probes.shape)
    middles = (probes[:, 1:] + probes[:, :-1]) / 2
    np.cumsum(np.diff(probes) / size(middles, owners[:, None]), axis=1, out=counts[:, 1:])
    totals = counts[:, -1]
    thinning = np.minimum(1.0, most / np.bincount(owners, totals))[owners]
    cells = np.maximum(np.ceil(totals * thinning - 0.2), 1).astype(int)
    # Stretch i covers the numbers from i to i + 1, so that one interpolation serves them all.
    stretches, firsts = np.repeat(np.arange(cells.size), cells), np.cumsum(cells) - cells
    marks = stretches + (np.arange(stretches.size) - firsts[stretches]) / cells[stretches]
    starts = np.interp(
        marks, (np.arange(cells.size)[:, None] + counts / totals[:, None]).ravel(), probes.ravel()
    )
    starts[firsts] = lows
    by_mesh = np.split(starts, np.cumsum(np.bincount(owners[stretches]))[:-1])
    return [np.append(edges, each[-1]) for edges, each in zip(by_mesh, fixed, strict=True)]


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
