"""Sums over drawdowns, where each one starts the process afresh in some regime."""

import numpy as np

from solvers.arrays import Complex
from solvers.claims.transforms import DrawdownTransform
from solvers.numerics import linear


def sum_renewals(transform: DrawdownTransform, fresh: Complex, today: Complex) -> Complex:
    """The transform's values, from those of the next drawdown alone.

    `fresh` has a row for each regime at a fresh peak, and `today` one row. Their columns are the discounted
    probability of the next start in each regime, then the next claim's value for each output.
    """
    regimes = fresh.shape[1]
    if regimes == 1:
        return _geometric_sums(transform, fresh[:, 0], today[:, 0])
    step, results = fresh[:, :, :regimes], []
    for index, (_, first, last) in enumerate(transform.outputs):
        paid, result = fresh[:, :, regimes + index, None], today[:, 0, regimes + index] * (first == 1)
        if last != 1:
            later = np.linalg.matrix_power(step, first - 2) @ paid if first > 2 else paid
            if first != last:
                beyond = 0 if last is None else np.linalg.matrix_power(step, last - 1) @ paid
                later = linear.solve(np.eye(regimes) - step, later - beyond)
            result = result + (today[:, :, :regimes] @ later)[:, 0, 0]
        results.append(result)
    return np.array(results).T


def _geometric_sums(transform: DrawdownTransform, fresh: Complex, today: Complex) -> Complex:
    """The same for one regime, where numbers are much quicker than matrices."""
    step, results = fresh[:, :1], today[:, 1:].copy()
    for index, (_, first, last) in enumerate(transform.outputs):
        if last != 1:
            count = step ** (first - 2) if first > 2 else 1.0
            if first != last:
                count = (count if last is None else count - step ** (last - 1)) / (1 - step)
            later = today[:, :1] * count * fresh[:, index + 1 : index + 2]
            results[:, index : index + 1] = later + today[:, index + 1 : index + 2] if first == 1 else later
    return results
