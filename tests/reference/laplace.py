"""Inverse Laplace transform: the Bromwich trapezoid rule, summed with a binomial taper."""

from functools import cache

import numpy as np
from scipy.stats import binom

_DAMPING = 21.0
_NODES_AT_ONCE = 27


@cache
def _taper(count):
    """Widens with the number of terms, so that a step in time spoils an ever smaller neighbourhood."""
    order = max(11, (count // 14) ** 2)
    weights = binom.pmf(np.arange(order + 1), order, 0.5)
    weights = weights[weights > 1e-11]
    return weights / weights.sum()


def invert(transform, time, most_terms=108, discount=0.0, least_terms=_NODES_AT_ONCE):
    """The function whose transform is `transform(q) / q` at `time`, its error, and the terms used.

    The rule aliases the value at three times `time`, which a negative `discount` inflates.
    """
    terms, count = np.empty(0), least_terms
    aliasing = 10 * np.exp(-_DAMPING - 3 * min(discount, 0.0) * time)
    while True:
        for index in np.arange(terms.size, count).reshape(-1, _NODES_AT_ONCE):
            q = (_DAMPING / 2 + 1j * np.pi * index) / time
            terms = np.append(terms, (-1.0) ** index * (transform(q) / q).real)
        partial = (np.cumsum(terms) - terms[0] / 2) * np.exp(_DAMPING / 2) / time
        sums = np.convolve(partial, _taper(count), "valid")
        # A kink in time makes the sums drift slowly, so the whole last third has to agree.
        value = sums[-1]
        wobble = np.abs(sums[2 * sums.size // 3 :] - value).max()
        size = max(1.0, abs(value))
        if wobble < 1e-7 * size or 2 * count > most_terms:
            return value, wobble + aliasing * size, count
        count *= 2
