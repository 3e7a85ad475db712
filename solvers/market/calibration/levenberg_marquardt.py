"""Levenberg–Marquardt in the unit box, with a correction for curvature.

Jump models trade the rate of jumps against their size along narrow, bent valleys, where SciPy's straight
steps crawl. Here each step is solved again for the residuals' departure from their linear model, which bends
it along the valley: the idea known as geodesic acceleration.
"""

import math
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple, Protocol

import numpy as np

from solvers.arrays import Real
from solvers.budget import OverBudget, limited_to

_LONGEST_STEP = 0.15
_MOST_TRIALS = 10
_CORRECTIONS = 2
_IDLE_STEPS = 3
#: Residuals are of order 1, and this is their own numerical error.
_EXACT_FIT = 1e-11
#: A model that holds the quotes only as a limit creeps towards it for ever, and this is near enough.
_AS_GOOD_AS_EXACT = 1e-8
#: At a minimum, no move of these lengths along an axis gains this part of the error.
_PROBES, _PROBE_GAIN = (1e-3, 0.02, 0.2), 1e-5
_MOST_RESTARTS = 4


class Pace(NamedTuple):
    """A search starts with this `damping`. It is at rest once a few steps in a row have each gained less than
    `idle_gain` of the error, or Gauss and Newton's full step promises less than `no_gain` of it. It takes
    no step along a direction whose singular value is below `rank_floor` of the largest.
    """

    damping: float
    idle_gain: float
    no_gain: float
    rank_floor: float


SEARCHING, POLISHING = Pace(1e-4, 1e-6, 1e-10, 0.0), Pace(1e-10, 1e-11, 1e-13, 1e-6)


class Problem(Protocol):
    @property
    def has_exact_jacobian(self) -> bool: ...

    def residuals(self, position: Real) -> Real: ...

    def jacobian(self, position: Real, residuals: Real) -> Real: ...


class Point(NamedTuple):
    error: float
    position: Real
    residuals: Real

    @classmethod
    def at(cls, problem: Problem, position: Real) -> "Point":
        position = np.clip(position, 0.0, 1.0)
        residuals = problem.residuals(position)
        return cls(root_mean_square(residuals), position, residuals)


class LinearModel(NamedTuple):
    """A Jacobian, and its singular value decomposition over the axes that no bound holds."""

    jacobian: Real
    free: Real
    left: Real
    singular: Real
    right: Real

    @classmethod
    def at(cls, point: Point, jacobian: Real, rank_floor: float) -> "LinearModel":
        slope = point.residuals @ jacobian
        free = ~(((point.position == 0) & (slope > 0)) | ((point.position == 1) & (slope < 0)))
        left, singular, right = np.linalg.svd(jacobian * free, full_matrices=False)
        rank = min(np.count_nonzero(free), np.count_nonzero(singular > rank_floor * singular[0]))
        return cls(jacobian, free, left[:, :rank], singular[:rank], right[:rank])

    def gain(self, point: Point) -> float:
        """The part of the error that the best step would remove, to first order."""
        removable = point.residuals @ self.left
        return float(removable @ removable / (point.residuals @ point.residuals)) / 2


def root_mean_square(values: Real) -> float:
    return math.sqrt(float(values @ values) / values.size)


def minimise(problem: Problem, start: Real, steps: int, work: float = math.inf) -> tuple[Point, bool]:
    """The best point found with this much work, and whether it is a minimum.

    A descent also comes to rest on a plateau, at a saddle and where its Jacobian is poor. So its end is
    tested without derivatives, and it starts again from any better point that the test finds.
    """
    point = Point.at(problem, start)
    with suppress(OverBudget), limited_to(work):
        for _ in range(_MOST_RESTARTS):
            point, is_at_rest = _descend(problem, point, steps, SEARCHING)
            if not is_at_rest or point.error <= _EXACT_FIT:
                return point, is_at_rest or point.error <= _AS_GOOD_AS_EXACT
            probes = (Point.at(problem, point.position + move) for move in _probes(problem, point))
            probe = min(probes, key=attrgetter("error"), default=point)
            if probe.error >= (1 - _PROBE_GAIN) * point.error - _EXACT_FIT:
                return point, True
            point = probe
    return point, False


def _probes(problem: Problem, point: Point) -> list[Real]:
    """Moves along each axis. An exact Jacobian vouches for the shortest, and for axes that are steep."""
    axes, lengths = np.eye(point.position.size), list(_PROBES)
    if problem.has_exact_jacobian:
        slopes = np.linalg.norm(problem.jacobian(point.position, point.residuals), axis=0)
        axes, lengths = axes[_PROBES[-1] * slopes < np.linalg.norm(point.residuals)], lengths[1:]
    return [sign * length * axis for length in lengths for axis in axes for sign in (-1, 1)]


def descend(
    problem: Problem, start: Real, steps: int, work: float = math.inf, pace: Pace = SEARCHING
) -> tuple[Point, bool]:
    """The best point found within these steps and this work, and whether the search came to rest there."""
    point = Point.at(problem, start)
    with limited_to(work):
        return _descend(problem, point, steps, pace)


def _descend(problem: Problem, point: Point, steps: int, pace: Pace) -> tuple[Point, bool]:
    damping, idle = pace.damping, 0
    with suppress(OverBudget):
        for _ in range(steps):
            if point.error <= _EXACT_FIT:
                return point, True
            jacobian = problem.jacobian(point.position, point.residuals)
            model = LinearModel.at(point, jacobian, pace.rank_floor)
            if model.gain(point) <= pace.no_gain:
                return point, True
            for _ in range(_MOST_TRIALS):
                trial = _step(problem, point, model, damping)
                if trial.error < point.error:
                    break
                damping *= 8
            else:
                return point, True
            idle = idle + 1 if point.error - trial.error <= pace.idle_gain * point.error else 0
            point, damping = trial, max(damping / 6, 1e-18)
            if idle == _IDLE_STEPS:
                return point, True
    return point, False


def _step(problem: Problem, point: Point, model: LinearModel, damping: float) -> Point:
    position, residuals = point.position, point.residuals
    jacobian, free, left, singular, right = model
    penalty = damping * singular[0] ** 2 + 1e-60
    while True:
        inverse = (right.T * (singular / (singular**2 + penalty)) * free[:, None]) @ left.T
        move = -inverse @ residuals
        if not np.abs(move).max() > _LONGEST_STEP:
            break
        penalty *= 2
    best = Point.at(problem, position + move)
    expected = residuals + jacobian @ move
    for _ in range(_CORRECTIONS):
        if point.error - best.error >= 0.9 * (point.error - root_mean_square(expected)):
            break
        correction = inverse @ (expected - best.residuals)
        if np.abs(correction).max() > np.abs(move).max():
            break
        bent = Point.at(problem, best.position + correction)
        if not bent.error < best.error:
            break
        best = bent
    return best
