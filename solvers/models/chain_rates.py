"""The rates with which a Markov chain on uneven levels follows a process, as in the paper's Appendix A.

A row of `moves` holds the distances from a level to those around it, with 0 in the middle. Moves to the
neighbours, `below` and `above` away, supply the drift and variance that jumps do not.
"""

import numpy as np
from scipy.special import exprel

from solvers.arrays import Indices, Real
from solvers.models.process import StateJumps


def central_rates(drift: Real, variance: Real, below: Real, above: Real) -> tuple[Real, Real]:
    """Down and up, by central differences. A strong drift makes one negative."""
    span = below + above
    return (variance - drift * above) / (below * span), (variance + drift * below) / (above * span)


def fitted_rates(drift: Real, variance: Real, below: Real, above: Real) -> tuple[Real, Real]:
    """Down and up, fitted exponentially, so that neither is negative."""
    span = below + above
    variance = np.maximum(variance, np.abs(drift) * span / 100 + 1e-60)
    return (
        variance / (below * span * exprel(2 * drift * below / variance)),
        variance / (above * span * exprel(-2 * drift * above / variance)),
    )


def shared_jump_rates(jumps: StateJumps, x: Real, moves: Real, pattern: Indices) -> tuple[Real, Real, Real]:
    """The rates from each x by the moves in its `pattern`, and the drift and variance that they account for.

    Each jump is shared between the levels on either side, which keeps its mean. Rounded to the nearest, an
    atom just off a level would land on it on grid after grid, and no change between them would show that.
    """
    sizes, ends = moves[pattern], moves[:, [0, -1]]
    downs, ups = np.split(moves, [moves.shape[1] // 2], axis=1)
    mean_tails = []
    for side in (np.column_stack([downs, np.full(len(moves), -1e-300)]), np.maximum(ups, 1e-300)):
        overshoots = jumps.tail(x, side, 1) - side[pattern] * jumps.tail(x, side, 0)
        mean_tails.append(-np.diff(overshoots) / np.diff(side)[pattern])
    rates = rates_between(np.hstack(mean_tails))
    # Jumps that are cut to the longest move count with their true moments.
    cut = jumps.tail(x, ends, 0)
    drift, variance = (
        (rates * sizes**power).sum(axis=1)
        + (jumps.tail(x, ends, power) - cut * ends[pattern] ** power).sum(axis=1)
        for power in (1, 2)
    )
    return rates, drift, variance


def rates_between(tails: Real) -> Real:
    """The rate of each move, from the rates of jumping past the gaps between them."""
    middle = tails.shape[1] // 2
    rates = np.zeros((len(tails), tails.shape[1] + 1))
    rates[:, :middle] = np.diff(tails[:, :middle], axis=1, prepend=0.0)
    rates[:, middle + 1 :] = -np.diff(tails[:, middle:], axis=1, append=0.0)
    return np.maximum(rates, 0.0, out=rates)
