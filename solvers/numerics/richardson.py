"""Richardson extrapolation of a chain's values to a step of 0, with an estimate of what is left."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.arrays import Real
from solvers.numerics.interpolation import lagrange_weights

MOST_GRIDS = 6


@dataclass(frozen=True)
class Limit:
    """Weights on the grids' values that give the limit and its lower-order estimate, and its error."""

    weights: Real
    lower_order_weights: Real
    error: Real


@lru_cache(maxsize=4096)
def limit_weights(cells: tuple[int, ...], first: int, last: int, is_even: bool = False) -> Real:
    """Weights for the polynomial through grids `first` to before `last`.

    The chain's window is half a step wider than the drawdown, so its error is nearly a series in
    1 / (cells + ½). With no window, it `is_even`: a series in 1 / cells².
    """
    chosen = np.array(cells[first:last], float)
    steps = chosen**-2 if is_even else 1 / (chosen + 0.5)
    weights = np.zeros(len(cells))
    weights[first:last] = lagrange_weights(steps[None], np.zeros(1))[0]
    return weights


def smooth_limit(cells: tuple[int, ...], values: Real) -> Limit:
    """For errors that are a series in the step. `values` has one row a grid, and there are three or more.

    The change on dropping the coarsest grid is the error of the order below, and so bounds ours. It can
    vanish by chance, so the changes of lower orders, scaled by how orders usually shrink, bound it too.
    """
    count = len(cells)
    first = max(count - MOST_GRIDS, 0)
    orders = [limit_weights(cells, start, count) for start in range(first, min(first + 4, count))]
    changes = np.abs(np.diff(orders, axis=0) @ values)
    scales = np.array([2.0, 1.3 / cells[first], 0.25 / cells[first] ** 2])[: len(changes), None]
    return Limit(orders[0], orders[1], (scales * changes).max(axis=0))


def jittery_limit(cells: tuple[int, ...], values: Real) -> Limit:
    """For a series in the step, plus interpolation errors that jump about from grid to grid.

    Dropping the coarsest grid hides most of those, so the limit must also agree with the one before.
    """
    limit, count = smooth_limit(cells, values), len(cells)
    before = limit_weights(cells, max(count - 1 - MOST_GRIDS, 0), count - 1)
    error = np.maximum(1.5 * limit.error, 2 * np.abs((limit.weights - before) @ values))
    return Limit(limit.weights, limit.lower_order_weights, error)


def first_order_limit(cells: tuple[int, ...], values: Real) -> Limit:
    """For errors that are a series in the step to first order only, as when an atom lands between levels.

    What the higher orders add may then be wrong on all the grids alike, so it counts as error, twice over.
    """
    limit, count = jittery_limit(cells, values), len(cells)
    added = np.abs((limit.weights - limit_weights(cells, count - 2, count)) @ values)
    return Limit(limit.weights, limit.lower_order_weights, np.maximum(limit.error, 2 * added))


def rough_limit(cells: tuple[int, ...], values: Real) -> Limit:
    """For errors that are not smooth in the step. Takes the order whose last results agree best."""
    count, limits = len(cells), []
    for grids in range(1, min(count - 2, 4) + 1):
        latest, before, earlier = (
            limit_weights(cells, end - grids, end) for end in range(count, count - 3, -1)
        )
        changes = np.abs((latest - before) @ values), np.abs((before - earlier) @ values)
        # With one grid a step is only the next term of a geometric series.
        safety = 8.0 if grids == 1 else 2.0
        limits.append(Limit(latest, before, safety * np.maximum(changes[0], 0.5 * changes[1])))
    return min(limits, key=lambda limit: float(limit.error.max()))


def even_limit(cells: tuple[int, ...], values: Real) -> Limit:
    """For a series in the squared step, on four or more grids that each halve it. `values` are numbers.

    Each bound looks at two changes or more, because one can vanish by chance.
    """
    count = len(cells)

    def changes(grids: int) -> Real:
        """Between the limits from this many grids in a row."""
        limits = [limit_weights(cells, end - grids, end, True) for end in range(grids, count + 1)]
        return np.asarray(np.diff(limits, axis=0) @ values)

    def shrink_by(changes: Real, ratio: float) -> bool:
        return bool(abs(changes[-2] - ratio * changes[-1]) <= 0.15 * ratio * abs(changes[-1]))

    raw, once, twice = changes(1), changes(2), changes(3)
    if not shrink_by(raw, 4):
        doubts = raw[-3:] * [1 / 16, 1 / 2, 3]
    else:
        doubts = once[-1:] / 2 if shrink_by(once, 16) else once[-2:] * [1 / 8, 2]
    latest, before = (limit_weights(cells, end - 3, end, True) for end in (count, count - 1))
    return Limit(latest, before, np.abs([2 * twice[-1], *doubts]).max())


@dataclass(frozen=True)
class Regularity:
    """How errors go with the step. Only by chance does one more grid cut them by over `fastest_fall`."""

    limit: Callable[[tuple[int, ...], Real], Limit]
    fastest_fall: float
    safety: float = 1.0


#: The figures are empirical. The validation run measures the coverage that they give.
SMOOTH = Regularity(smooth_limit, 10.0)
JITTERY = Regularity(jittery_limit, 3.0)
FIRST_ORDER = Regularity(first_order_limit, 3.0)
ROUGH = Regularity(rough_limit, 2.5, safety=2.5)
#: With three grids there is no earlier estimate to hold the last against.
_SAFETY_UNCONFIRMED = 3.0


def extrapolate(regularity: Regularity, cells: tuple[int, ...], values: Real, first: int) -> Limit:
    """The limit of the grids from `first` on, with weights on them all. `values` has one row a grid.

    Two limits in a row can agree and both be wrong, so the estimate before the last grid counts too.
    """
    limit = regularity.limit(cells[first:], values[first:])
    error = _SAFETY_UNCONFIRMED * limit.error
    if len(cells) > 3:
        before = slice(min(first, len(cells) - 4), -1)
        error = np.maximum(
            limit.error, regularity.limit(cells[before], values[before]).error / regularity.fastest_fall
        )
    unused = np.zeros(first)
    return Limit(
        np.append(unused, limit.weights),
        np.append(unused, limit.lower_order_weights),
        regularity.safety * error,
    )
