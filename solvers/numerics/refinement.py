"""The one refinement loop, and what changes between refinements say of an error."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from solvers.arrays import Real
from solvers.budget import OverBudget
from solvers.lazy import cached_property

#: Empirical weights of the last changes. The validation run measures the coverage they give.
_LAST_CHANGE, _CHANGE_BEFORE, _EARLIER_CHANGE = 2.0, 1 / 3, 1 / 200
#: The highest ratio of one change to the one before that an error estimate allows for.
_SLOWEST = 0.75


@dataclass
class Estimate:
    """Values, bounds on their errors, and the lower-order estimate: the values from the next best effort.

    A difference of values has an error of about its distance to the same difference of `lower_order`.
    Nothing changes an estimate, but it is not frozen, which would make it five times dearer to build.
    """

    values: Real
    errors: Real
    lower_order: Real

    @cached_property
    def relative_error(self) -> float:
        return relative_error(self.errors, self.values)


AnyEstimate = TypeVar("AnyEstimate", bound=Estimate)


def refine(sequence: Iterable[AnyEstimate], tolerance: float) -> AnyEstimate | None:
    """The best of ever finer estimates, drawn until one meets the tolerance, or they or the budget end."""
    best = None
    try:
        for estimate in sequence:
            best = estimate if best is None else better(best, estimate)
            if best.relative_error <= tolerance:
                break
    except OverBudget:
        pass
    return best


def better(earlier: AnyEstimate | None, later: AnyEstimate) -> AnyEstimate:
    """The one with the smaller error. An earlier one keeps its error only if the later one bears it out."""
    if earlier is None or later.relative_error < earlier.relative_error:
        return later
    conflict = np.abs(later.values - earlier.values) - later.errors
    if not (conflict > earlier.errors).any():
        return earlier
    doubted = replace(earlier, errors=np.maximum(earlier.errors, conflict + 2 * later.errors))
    return min(doubted, later, key=lambda each: each.relative_error)


def error_from_changes(history: Sequence[Real]) -> Real:
    """The error of the last of two or more values from a method that converges fast.

    Two values can agree by chance, so the change before counts too: in full, if the changes were growing.
    """
    changes = _changes(history)
    errors = _LAST_CHANGE * changes[0]
    if len(changes) > 1:
        errors = np.maximum(errors, _CHANGE_BEFORE * changes[1])
    if len(changes) > 2:
        errors = np.maximum(
            errors, np.where(changes[1] > changes[2], changes[1], _EARLIER_CHANGE * changes[2])
        )
    return errors


def error_from_slow_changes(history: Sequence[Real], is_degenerate: bool) -> Real:
    """Near a variance of 0 or a correlation of ±1, the error from a variance's nodes falls slowly.

    So it is at least twice the rest of a geometric series with the ratio of the last changes.
    """
    errors, changes = error_from_changes(history), _changes(history) + 1e-300
    for back in range(1, len(changes)):
        ratio = np.minimum((changes[0] / changes[back]) ** (1 / back), _SLOWEST)
        errors = np.maximum(errors, 2 * changes[0] * ratio / (1 - ratio))
    return np.maximum(2 * errors, changes.max(axis=0)) if is_degenerate else errors


def _changes(history: Sequence[Real]) -> Real:
    """The last three at most, latest first."""
    values = np.array(history[:-5:-1])
    return np.abs(values[:-1] - values[1:])


def relative_error(errors: Real, values: Real) -> float:
    """The worst error, over its value or 1 if that is larger, as a tolerance judges it. NaN is infinite."""
    if values.size == 1:
        share = errors.item() / max(abs(values.item()), 1.0)
        return math.inf if math.isnan(share) else share
    pairs = zip(errors.ravel().tolist(), values.ravel().tolist(), strict=True)
    ratios = [error / max(abs(value), 1.0) for error, value in pairs]
    return math.inf if math.isnan(sum(ratios)) else max(ratios)
