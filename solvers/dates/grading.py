"""Cell edges that follow a wanted size."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from solvers.arrays import Real

_HALF = np.concatenate([[0.0], np.geomspace(1e-10, 0.02, 56), np.linspace(0.04, 0.5, 24)])
_PROBES = np.concatenate([_HALF, 1 - _HALF[-2::-1]])


def graded(fixed: Real, size: Callable[[Real], Real], most: int) -> Real:
    """Edges that include `fixed`, with cells of about `size(x)`, widened if need be to add at most `most`."""
    probes = fixed[:-1, None] + np.diff(fixed)[:, None] * _PROBES
    density = np.diff(probes) / size((probes[:, 1:] + probes[:, :-1]) / 2)
    counts = np.zeros(probes.shape)
    np.cumsum(density, axis=1, out=counts[:, 1:])
    thinning = min(1.0, most / counts[:, -1].sum())
    edges = [fixed]
    for places, count in zip(probes, counts, strict=True):
        cells = math.ceil(count[-1] * thinning - 0.2)
        if cells > 1:
            edges.append(np.interp(np.arange(1, cells) * (count[-1] / cells), count, places))
    return np.sort(np.concatenate(edges))


def joined(required: Iterable[float], wanted: Iterable[float], gap: float) -> Real:
    """`required`, and those of `wanted` that lie between them and leave no cell narrower than `gap`."""
    kept = sorted(set(required))
    extra = np.sort(np.fromiter(wanted, float))
    edges = [kept[0]]
    for low, high in pairwise(kept):
        for place in extra[(extra > low) & (extra < high - gap)].tolist():
            if place > edges[-1] + gap:
                edges.append(place)
        edges.append(high)
    return np.array(edges)
