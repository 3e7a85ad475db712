"""Derivatives as weighted sums of values, with an estimate of their error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from operator import mul

import numpy as np

from solvers.arrays import Real
from solvers.outcomes import Outcome

_ROUNDING = 1e-13
#: Empirical: the bias as a multiple of the change from the solver's lower-order estimate, and the scatter as
#: one of the change on dropping a point.
_BIAS_SAFETY, _SCATTER_SAFETY = 3.0, 2.0
#: How much one more point usually shrinks that change.
_SHRINKING_TWO_SIDED, _SHRINKING_ONE_SIDED, _SHRINKING_SINGULAR = 0.2, 0.03, 0.5


@dataclass(frozen=True)
class Derivative:
    """`scatter` is the error that another step might cut, and `bias` what only a finer solve would.

    `failure` says why there is no value, where the derivative may well exist.
    """

    value: float
    scatter: float = 0.0
    bias: float = 0.0
    failure: str | None = None

    @property
    def error(self) -> float:
        return self.scatter + self.bias

    def times(self, factor: float) -> "Derivative":
        if self is UNDEFINED:
            return self
        return Derivative(
            factor * self.value, abs(factor) * self.scatter, abs(factor) * self.bias, self.failure
        )


def failed(cause: str) -> Derivative:
    return Derivative(math.nan, math.inf, failure=cause)


def most_accurate(*derivatives: Derivative) -> Derivative:
    return min(derivatives, key=lambda each: math.inf if each.failure else each.error)


#: A derivative that does not exist. No comparison with it holds.
UNDEFINED = Derivative(math.nan, math.nan)
OUT_OF_WORK = failed(
    "The request reached its limit of work. Use a looser tolerance, a shorter time or fewer dates."
)


@dataclass(frozen=True)
class Stencil:
    """Row 0 of `weights` gives the derivative. The others give how far lower orders would differ from it."""

    points: tuple[float, ...]
    order: int
    weights: Real

    def apply(self, outcomes: Sequence[Outcome], step: float) -> Derivative:
        rows, first, unit = self.weights.tolist(), outcomes[0], step**self.order
        moves = [each.value - first.value for each in outcomes]
        value, *changes = [sum(map(mul, row, moves)) for row in rows]
        lower_order = sum(map(mul, rows[0], [each.lower_order - first.lower_order for each in outcomes]))
        rounding = _ROUNDING * sum(map(abs, map(mul, rows[0], [each.value for each in outcomes])))
        scatter, bias = max(map(abs, changes)) + rounding, _BIAS_SAFETY * abs(value - lower_order)
        return Derivative(value / unit, scatter / abs(unit), bias / abs(unit))


#: A slope from three points, with nothing to tell its scatter by.
CENTRAL = Stencil((0, 1, -1), 1, np.array([[0.0, 0.5, -0.5], [0.0, 0.0, 0.0]]))


@cache
def polynomial(points: tuple[float, ...], order: int) -> Stencil:
    """The derivative at 0 of the polynomial through `points`, which are listed nearest first."""
    rows = np.zeros((3, len(points)))
    for dropped in range(3):
        kept = max(len(points) - dropped, order + 1)
        powers = np.vander(points[:kept], increasing=True)
        rows[dropped, :kept] = math.factorial(order) * np.linalg.inv(powers)[order]
    # The last change can vanish by chance, so the one before it counts too, as far as orders usually shrink.
    shrinking = _SHRINKING_TWO_SIDED if min(points) < 0 else _SHRINKING_ONE_SIDED
    changes = _SCATTER_SAFETY * (rows[0] - rows[1]), shrinking * (rows[1] - rows[2])
    return Stencil(points, order, np.stack([rows[0], *changes]))


@cache
def singular(order: int, index: float) -> Stencil:
    """A one-sided derivative at a point where small jumps make the value a series in fractional powers.

    With jumps of Blumenthal–Getoor `index` below 1, a divided difference errs by the powers
    m · (1 − index) + n of its step. Richardson's rule removes five, and a repeated one removes a logarithm.
    """
    halvings = 6 + order
    points = (0.0, *(0.5**k for k in range(halvings)))
    rows = np.zeros((6 + 1, len(points)))
    for k, row in enumerate(rows):
        used = [0, *range(k + 1, k + 1 + order)]
        row[used] = (
            math.factorial(order) * np.linalg.inv(np.vander(np.take(points, used), increasing=True))[-1]
        )
    powers = sorted(m * (1 - index) + n for m in range(6) for n in range(6))[1:6]
    for power in powers:
        before, rows = rows, rows[1:] + (rows[1:] - rows[:-1]) / (2**power - 1)
    last = _SCATTER_SAFETY * (rows[1] - rows[0]) / min(2 ** powers[-1] - 1, 1)
    changes = last, _SHRINKING_SINGULAR * (rows[1] - before[-1])
    return Stencil(points, order, np.stack([rows[1], *changes]))
