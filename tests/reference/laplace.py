"""Inverse Laplace transform: the Bromwich trapezoid rule, summed with a binomial taper."""

import numpy as np
from scipy.stats import binom

_DAMPING = 21.0
_TAPER = binom.pmf(np.arange(12), 11, 0.5)


def invert(transform, time, most_terms=108):
    """The function whose transform is `transform(q) / q` at `time`, its error, and the terms used."""
    terms, count = np.empty(0), 27
    while True:
        index = np.arange(terms.size, count)
        q = (_DAMPING / 2 + 1j * np.pi * index) / time
        terms = np.append(terms, (-1.0) ** index * (transform(q) / q).real)
        partial = (np.cumsum(terms) - terms[0] / 2) * np.exp(_DAMPING / 2) / time
        sums = np.convolve(partial, _TAPER, "valid")
        # A kink in time makes the sums drift slowly, so the whole last third has to agree.
        value = sums[-1]
        wobble = np.abs(sums[2 * sums.size // 3 :] - value).max()
        size = max(1.0, abs(value))
        if wobble < 2e-7 * size or 2 * count > most_terms:
            return value, wobble + 10 * np.exp(-_DAMPING) * size, count
        count *= 2
