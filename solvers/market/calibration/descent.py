"""Levenberg–Marquardt in the unit box, with a correction for curvature.

Jump models trade the rate of jumps against their size along narrow, bent valleys, where SciPy's straight
steps crawl. Here each step is solved again for the residuals' departure from their linear model, which bends
it along the valley: the idea known as geodesic acceleration.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Real

_BUMP = 1e-7
_LONGEST_STEP = 0.15
_MOST_TRIALS = 10
_CORRECTIONS = 2
#: A search is at rest after this many steps in a row that each gain less than this part of the error.
_IDLE_STEPS, _IDLE_GAIN = 3, 1e-6
#: Residuals are of order 1 at most, and this is their own numerical error.
_EXACT_FIT = 1e-11

Misses = Callable[[Real], Real]


class Point(NamedTuple):
    error: float
    position: Real
    residuals: Real

    @classmethod
    def at(cls, misses: Misses, position: Real) -> "Point":
        position = np.clip(position, 0.0, 1.0)
        residuals = misses(position)
        return cls(root_mean_square(residuals), position, residuals)


def root_mean_square(values: Real) -> float:
    return math.sqrt(float(values @ values) / values.size)


def descend(misses: Misses, start: Real, steps: int) -> tuple[Point, bool]:
    """The best point found in at most `steps` steps, and whether the search came to rest there."""
    point, damping, idle = Point.at(misses, start), 1e-4, 0
    for _ in range(steps):
        if point.error <= _EXACT_FIT:
            return point, True
        bumps = np.where(point.position < 0.5, _BUMP, -_BUMP)
        jacobian = np.column_stack(
            [misses(point.position + bump) - point.residuals for bump in np.diag(bumps)]
        )
        jacobian /= bumps
        for _ in range(_MOST_TRIALS):
            trial = _step(misses, point, jacobian, damping)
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


def _step(misses: Misses, point: Point, jacobian: Real, damping: float) -> Point:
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
    best = Point.at(misses, position + move)
    expected = residuals + jacobian @ move
    for _ in range(_CORRECTIONS):
        if point.error - best.error >= 0.9 * (point.error - root_mean_square(expected)):
            break
        correction = inverse @ (expected - best.residuals)
        if np.abs(correction).max() > np.abs(move).max():
            break
        bent = Point.at(misses, best.position + correction)
        if not bent.error < best.error:
            break
        best = bent
    return best
