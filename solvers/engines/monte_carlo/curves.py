"""Curves and dividends, as what holds in each of a path's cells."""

import numpy as np

from solvers.arrays import Real
from solvers.curves import StepFunction
from solvers.models.term_structure import TermStructure
from solvers.times import SAME_TIME

#: The columns of `by_cell`: a `Segment`'s terms, and those of a rule's state that discount along a curve.
EXTRA_GROWTH, VARIANCE_SCALE, DROP, EXTRA_RATE, RATE_INTERCEPT = range(5)


def with_changes(stops: Real, structure: TermStructure, rates: StepFunction) -> Real:
    """Adds a stop at each pillar and dividend before the last stop, unless one is there already."""
    pillars = (*structure.extra_growth.changes, *structure.variance_scale.changes, *rates.changes)
    times = np.array([*pillars, *(time for time, _ in structure.dividends)])
    times = times[times < stops[-1]]
    is_new = stops[np.searchsorted(stops, times - SAME_TIME)] > times + SAME_TIME
    return np.union1d(stops, times[is_new])


def by_cell(stops: Real, structure: TermStructure, rates: StepFunction) -> Real:
    middles = stops - np.diff(stops, prepend=0.0) / 2
    paid, drops = np.reshape(structure.dividends, (-1, 2)).T
    # A dividend falls before the fixing of its day, however their times round.
    cells = np.searchsorted(stops, paid - SAME_TIME)
    intercepts = np.cumsum([0.0, *(-np.diff(rates.values) * rates.changes)])
    return np.column_stack(
        [
            structure.extra_growth.after(middles),
            structure.variance_scale.after(middles),
            np.bincount(cells, drops, stops.size)[: stops.size],
            rates.after(middles) - rates.values[0],
            intercepts[np.searchsorted(rates.changes, middles)],
        ]
    )
