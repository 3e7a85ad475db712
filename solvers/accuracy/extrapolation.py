"""Richardson extrapolation of a chain's values to a step of 0, with an estimate of what is left."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real

MOST_GRIDS = 6


@dataclass(frozen=True)
class Limit:
    """Weights on the grids' values that give the limit and its rival, and the limit's error."""

    weights: Real
    rival_weights: Real
    error: Real


def limit_weights(cells: Real, first: int, last: int) -> Real:
    """Weights for the polynomial through grids `first` to before `last`.

    The chain's window is half a step wider than the drawdown, so its error is nearly a series in 1 / (cells + ½).
    """
    steps = 1 / (cells[first:last] + 0.5)
    ratios = steps / (steps - steps[:, None] + np.diag(steps))
    weights = np.zeros(cells.size)
    weights[first:last] = ratios.prod(axis=1)
    return weights


def smooth_limit(cells: Real, values: Real) -> Limit:
    """For errors that are a series in the step. `values` has one row a grid, and there are three or more.

    The change on dropping the coarsest grid is the error of the order below, and so bounds ours. It can vanish
    by chance, so the changes one order further down, scaled by how orders usually shrink, bound it too.
    """
    count = cells.size
    first = max(count - MOST_GRIDS, 0)
    weights, rival = limit_weights(cells, first, count), limit_weights(cells, first + 1, count)
    lower_order = limit_weights(cells, first + 2, count)
    change, change_before = np.abs((weights - rival) @ values), np.abs((rival - lower_order) @ values)
    return Limit(weights, rival, np.maximum(1.5 * change, change_before / cells[first]))


def rough_limit(cells: Real, values: Real) -> Limit:
    """For errors with a part that is not smooth in the step. Takes the order whose last results agree best."""
    count, limits = cells.size, []
    for grids in range(1, min(count - 2, 4) + 1):
        latest, before, earlier = (
            limit_weights(cells, end - grids, end) for end in range(count, count - 3, -1)
        )
        changes = np.abs((latest - before) @ values), np.abs((before - earlier) @ values)
        # With one grid a step is only the next term of a geometric series.
        safety = 8.0 if grids == 1 else 2.0
        limits.append(Limit(latest, before, safety * np.maximum(changes[0], 0.5 * changes[1])))
    return min(limits, key=lambda limit: float(limit.error.max()))
