"""Rational Gauss quadrature: a few exponentials that stand for a mixture of many."""

import math

import numpy as np

from solvers.arrays import Real
from solvers.compiled import inlined, kernel

_MOST_SWEEPS = 30


@kernel
def gauss_rule(rates: Real, amplitudes: Real, shifts: Real) -> Real:
    """Rows of a size and a weight, largest first, for the weights amplitudes / rates³ at the sizes 1 / rates.

    The rule is exact for 1 / (1 + shift · size) at each of `shifts`, of which the first is 0. Its sizes are
    Ritz values on a rational Krylov space. They span many decades, so they are found as squared singular
    values, by Jacobi's rotations.
    """
    count = shifts.size
    basis, triangle = np.empty((count, rates.size)), np.zeros((count, count + 1))
    for k in range(count):
        for j in range(rates.size):
            rate = rates[j]
            basis[k, j] = (
                basis[k - 1, j] * rate / (rate + shifts[k]) if k else math.sqrt(amplitudes[j] / rate**3)
            )
        _orthonormalise(basis, k, triangle[k])
    norm = triangle[0, 0]
    for k in range(count):
        for j in range(rates.size):
            basis[k, j] /= math.sqrt(rates[j])
        _orthonormalise(basis, k, triangle[k])
    # The last column is the first vector of the space. It turns along, and ends as the weights' roots.
    triangle[0, count] = norm
    for _ in range(_MOST_SWEEPS):
        has_turned = False
        for k in range(count):
            for other in range(k):
                has_turned |= _rotate(triangle[other], triangle[k])
        if not has_turned:
            break
    rule = np.empty((count, 2))
    for k in range(count):
        size, place = _dot(triangle[k], triangle[k], count), k
        while place > 0 and rule[place - 1, 0] < size:
            rule[place, 0], rule[place, 1], place = rule[place - 1, 0], rule[place - 1, 1], place - 1
        rule[place, 0], rule[place, 1] = size, triangle[k, count] ** 2
    return rule


@inlined
def _orthonormalise(vectors: Real, k: int, coordinates: Real) -> None:
    """Gram and Schmidt, twice over, for row k. `coordinates` become the old row's in the new rows."""
    row = vectors[k]
    coordinates[:] = 0
    for step in range(2 * k):
        earlier = vectors[step % k]
        overlap = _dot(earlier, row, row.size)
        coordinates[step % k] += overlap
        for j in range(row.size):
            row[j] -= overlap * earlier[j]
    coordinates[k] = math.sqrt(_dot(row, row, row.size))
    inverse = 1 / coordinates[k]
    for j in range(row.size):
        row[j] *= inverse


@inlined
def _rotate(first: Real, second: Real) -> bool:
    """Makes two rows orthogonal, but for their last entries. False if they already are."""
    size = first.size - 1
    overlap, squares = _dot(first, second, size), (_dot(first, first, size), _dot(second, second, size))
    if not overlap**2 > 1e-28 * squares[0] * squares[1]:
        return False
    cotangent = (squares[1] - squares[0]) / (2 * overlap)
    tangent = math.copysign(1 / (abs(cotangent) + math.sqrt(1 + cotangent**2)), cotangent)
    cosine = 1 / math.sqrt(1 + tangent**2)
    for j in range(first.size):
        first[j], second[j] = (
            cosine * (first[j] - tangent * second[j]),
            cosine * (second[j] + tangent * first[j]),
        )
    return True


@inlined
def _dot(first: Real, second: Real, size: int) -> float:
    total = 0.0
    for j in range(size):
        total += first[j] * second[j]
    return total
