"""Sums over drawdowns, where each one starts the process afresh in some regime."""

import math

import numpy as np

from solvers.arrays import Complex, Indices
from solvers.claims.transforms import DrawdownTransform
from solvers.compiled import inlined, kernel
from solvers.numerics import linear


def sum_renewals(transform: DrawdownTransform, fresh: Complex, today: Complex) -> Complex:
    """The transform's values, from those of the next drawdown alone.

    `fresh` has a row for each regime at a fresh peak, and `today` one row. Their columns are the discounted
    probability of the next start in each regime, then the next claim's value for each output.
    """
    regimes = fresh.shape[1]
    if regimes == 1:
        numbers = np.array([(first, last or 0) for _, first, last in transform.outputs])
        return _geometric_sums(np.ascontiguousarray(fresh), np.ascontiguousarray(today), numbers)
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


@kernel
def _geometric_sums(fresh: Complex, today: Complex, numbers: Indices) -> Complex:
    """The same for one regime. `numbers` has each output's first drawdown, and its last or else 0."""
    results = np.empty((len(today), len(numbers)), np.complex128)
    for node in range(len(today)):
        step = fresh[node, 0, 0]
        for output in range(len(numbers)):
            first, last = numbers[output, 0], numbers[output, 1]
            results[node, output] = today[node, 0, output + 1] * (first == 1)
            if last != 1:
                count = _power(step, first - 2)
                if first != last:
                    beyond = _power(step, last - 1) if last else 0j
                    count = (count - beyond) / (1 - step) if step != 1 else math.nan
                results[node, output] += today[node, 0, 0] * count * fresh[node, 0, output + 1]
    return results


@inlined
def _power(base: complex, exponent: int) -> complex:
    """By squaring, and 1 for a negative exponent."""
    power = 1 + 0j
    while exponent > 0:
        power, base, exponent = power * base if exponent % 2 else power, base * base, exponent // 2
    return power
