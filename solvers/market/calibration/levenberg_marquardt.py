"""Levenberg–Marquardt in the unit box, with a correction for curvature.

Jump models trade the rate of jumps against their size along narrow, bent valleys, where SciPy's straight
steps crawl. Here each step is solved again for the residuals' departure from their linear model, which bends
it along the valley: the idea known as geodesic acceleration.
"""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from solvers.arrays import Real

_BUMP = 1e-7
_LONGEST_STEP = 0.15
_MOST_TRIALS = 10
_CORRECTIONS = 2
#: A search is at rest after this many steps in a row that each gain less than this part of the error.
_IDLE_STEPS, _IDLE_GAIN = 3, 1e-6
#: Residuals are of order 1, and this is their own numerical error.
_EXACT_FIT = 1e-11
#: At a minimum, no move of these lengths along an axis gains this part of the error.
_PROBES, _PROBE_GAIN = (1e-3, 0.02, 0.2), 1e-5
_MOST_RESTARTS = 4

Residuals = Callable[[Real], Real]


class Point(NamedTuple):
    error: float
    position: Real
    residuals: Real

    @classmethod
    def at(cls, residuals_at: Residuals, position: Real) -> "Point":
        position = np.clip(position, 0.0, 1.0)
        residuals = residuals_at(position)
        return cls(root_mean_square(residuals), position, residuals)


def root_mean_square(values: Real) -> float:
    return math.sqrt(float(values @ values) / values.size)


def minimise(residuals_at: Residuals, start: Real, steps: int) -> tuple[Point, bool]:
    """The best point found, and whether it is a minimum.

    A descent also comes to rest on a plateau, at a saddle and where its Jacobian is poor. So its end is
    tested without derivatives, and it starts again from any better point that the test finds.
    """
    moves = [sign * length * axis for length in _PROBES for axis in np.eye(start.size) for sign in (-1, 1)]
    for _ in range(_MOST_RESTARTS):
        point, is_at_rest = descend(residuals_at, start, steps)
        if not is_at_rest or point.error <= _EXACT_FIT:
            return point, is_at_rest
        probe = min(
            (Point.at(residuals_at, point.position + move) for move in moves), key=attrgetter("error")
        )
        if probe.error >= (1 - _PROBE_GAIN) * point.error - _EXACT_FIT:
            return point, True
        start = probe.position
    return probe, False


def descend(residuals_at: Residuals, start: Real, steps: int) -> tuple[Point, bool]:
    """The best point found in at most `steps` steps, and whether the search came to rest there."""
    point, damping, idle = Point.at(residuals_at, start), 1e-4, 0
    for _ in range(steps):
        if point.error <= _EXACT_FIT:
            return point, True
        bumps = np.where(point.position < 0.5, _BUMP, -_BUMP)
        jacobian = np.column_stack(
            [residuals_at(point.position + bump) - point.residuals for bump in np.diag(bumps)]
        )
        jacobian /= bumps
        for _ in range(_MOST_TRIALS):
            trial = _step(residuals_at, point, jacobian, damping)
            if trial.error < point.error:
                break
            damping *= 8
        else:
            return point, True
        idle = idle + 1 if point.error - trial.error <= _IDLE_GAIN * point.error else 0
        point, damping = trial, max(damping / 6, 1e-18)
        if idle == _IDLE_STEPS:
            return point, True
    return point, False


def _step(residuals_at: Residuals, point: Point, jacobian: Real, damping: float) -> Point:
    position, residuals = point.position, point.residuals
    slope = residuals @ jacobian
    free = ~(((position == 0) & (slope > 0)) | ((position == 1) & (slope < 0)))
    left, singular, right = np.linalg.svd(jacobian * free, full_matrices=False)
    penalty = damping * singular[0] ** 2 + 1e-60
    while True:
        inverse = (right.T * (singular / (singular**2 + penalty)) * free[:, None]) @ left.T
        move = -inverse @ residuals
        if not np.abs(move).max() > _LONGEST_STEP:
            break
        penalty *= 2
    best = Point.at(residuals_at, position + move)
    expected = residuals + jacobian @ move
    for _ in range(_CORRECTIONS):
        if point.error - best.error >= 0.9 * (point.error - root_mean_square(expected)):
            break
        correction = inverse @ (expected - best.residuals)
        if np.abs(correction).max() > np.abs(move).max():
            break
        bent = Point.at(residuals_at, best.position + correction)
        if not bent.error < best.error:
            break
        best = bent
    return best
