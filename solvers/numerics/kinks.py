"""Finds where a function that is given only as code bends or steps."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Real

#: A power of 2, so that searches from nearby centres try the same points and find the same places.
_SPACING, _REACH = 2.0**-10, 4.0
#: Each zoom spreads these points over the four intervals that were roughest.
_ZOOMS, _FINER = 6, np.arange(33)
#: The least change of slope that is a kink, and the least that is a step, over the function's size.
_BEND, _STEP = 1e-3, 1e3
#: A step gets a kink this far to either side, so that each side's cells see only its own value.
_HALF_STEP = 1e-7


def find_kinks(function: Callable[[Real], Real], centre: float, least_size: float) -> Real:
    """Ascending. Zooming in, fourth differences die out, except at a kink or a step.

    Changes are judged against the function's size there plus `least_size`.
    """

    def bends(x: Real, spacing: float) -> Real:
        values = np.broadcast_to(np.asarray(function(x.ravel()), float), x.size).reshape(x.shape)
        return np.nan_to_num(np.abs(np.diff(values, 4)) / (np.abs(values[..., 2:-2]) + least_size) / spacing)

    spacing = _SPACING
    x = spacing * np.arange(round((centre - _REACH) / spacing), round((centre + _REACH) / spacing))
    found = bends(x, spacing)
    starts = x[1:-5][(found[1:-1] > np.maximum(found[:-2], _BEND)) & (found[1:-1] >= found[2:])]
    if not starts.size:
        return starts
    for _ in range(_ZOOMS):
        spacing /= 8
        found = bends(starts[:, None] + spacing * _FINER, spacing)
        starts = starts + spacing * found.argmax(axis=1)
    places, sharpest = starts + 2 * spacing, found.max(axis=1)
    steps = places[sharpest > _STEP]
    return distinct(places[(sharpest > _BEND) & (sharpest <= _STEP)], steps - _HALF_STEP, steps + _HALF_STEP)


def distinct(*kinks: Real) -> Real:
    """Ascending, with those that were found twice given once."""
    places = np.sort(np.concatenate(kinks))
    return places[np.diff(places, prepend=-np.inf) > _HALF_STEP / 2]
