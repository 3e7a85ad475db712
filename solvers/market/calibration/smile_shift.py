"""How a fitted model moves when all the implied volatilities shift together, and where it is loose."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Real
from solvers.budget import SECOND
from solvers.market.calibration.least_squares import LeastSquares
from solvers.market.calibration.levenberg_marquardt import POLISHING, descend
from solvers.models.base import Model

_MOST_STEPS = 60
REFIT_BUDGET = 2.5 * SECOND


def refits(problem: LeastSquares, position: Real, shift: float) -> list[Real]:
    """The best positions after no shift, one up and one down. Empty if a fit does not come to rest."""
    positions = []
    for step in (0.0, shift, -shift):
        shifted = replace(problem, surface=problem.surface.shifted(step)) if step else problem
        found, is_at_rest = descend(shifted, position, _MOST_STEPS, REFIT_BUDGET, POLISHING)
        if not is_at_rest:
            return []
        positions.append(found.position)
        position = position if step else found.position
    return positions


def equal_fits(problem: LeastSquares, position: Real, distance: float) -> list[Model]:
    """A model at this distance in the unit box, along each direction that the quotes do not see."""
    is_inside = (position > distance) & (position < 1 - distance)
    if not is_inside.any():
        return []
    jacobian = problem.jacobian(position, problem.residuals(position))
    _, singular, directions = np.linalg.svd(jacobian[:, is_inside], full_matrices=False)
    moves = directions[singular < POLISHING.rank_floor * singular[0]] @ np.eye(position.size)[is_inside]
    return [problem.model(position + distance * move) for move in moves]
