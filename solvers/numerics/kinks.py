"""Finds where a function that is given only as code bends, steps or turns steeply."""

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
#: The kinks that stand for a smooth but steep turn, in its widths.
_AROUND_TURN = np.array([-9.0, -3.0, -1.0, 1.0, 3.0, 9.0])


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
    widths = sharpest = np.full(starts.size, np.inf)
    for _ in range(_ZOOMS):
        spacing, before = spacing / 8, sharpest
        found = bends(starts[:, None] + spacing * _FINER, spacing)
        starts, sharpest = starts + spacing * found.argmax(axis=1), found.max(axis=1)
        # A turn's fourth difference is about 4·(spacing / width)⁴.
        widths = np.where(sharpest > _BEND, (4 * spacing**3 / np.maximum(sharpest, _BEND)) ** 0.25, widths)
    places, is_kink = starts + 2 * spacing, sharpest > np.maximum(_BEND, before / 30)
    is_step, is_turn = is_kink & (sharpest > _STEP), ~is_kink & (widths < np.inf)
    steps = places[is_step]
    turns = _around_turns(places[is_turn], widths[is_turn])
    return distinct(places[is_kink & ~is_step], steps - _HALF_STEP, steps + _HALF_STEP, turns)


def _around_turns(places: Real, widths: Real) -> Real:
    """One turn is found at several places, of which the steepest counts."""
    kept: list[int] = []
    for turn in np.argsort(widths):
        if not (np.abs(places[kept] - places[turn]) < 3 * widths[turn]).any():
            kept.append(turn)
    return (places[kept, None] + widths[kept, None] * _AROUND_TURN).ravel()


def distinct(*kinks: Real) -> Real:
    """Ascending, with those that were found twice given once."""
    places = np.sort(np.concatenate(kinks))
    return places[np.diff(places, prepend=-np.inf) > _HALF_STEP / 2]
