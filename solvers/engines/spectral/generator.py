"""The weak form of the generator, on continuous piecewise polynomials of x ≤ 0.

A function keeps its value past either end, which at 0 is the reflection. Jumps enter by parts:
∫ (u(x+y) − u(x) − y·u′(x)) ν(dy) = ∫ K(y) · u″(x+y) dy, where K(y) = ∫ (|w| − |y|)⁺ ν(dw) on y's side.
K is continuous even where ν has an atom.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Real
from solvers.budget import spend
from solvers.models.jumps import JumpLaw
from solvers.models.process import Levy
from solvers.numerics.distribution import Distribution
from solvers.numerics.elements import Space, to_series


def generator_matrix(regimes: tuple[Levy, ...], switching: Real, space: Space, first_cell: int) -> Real:
    """[regime, i, regime, j] = ∫ φᵢ · Lφⱼ. Only rows above the start of `first_cell` are complete."""
    degree, widths = space.degree, np.diff(space.edges)
    spend(2e5 + len(regimes) * space.size**2 * (10 * len(regimes) + 0.1 * space.size))
    # Legendre coefficients of the basis and of its slopes, as (cell and order, node), and each order's norm.
    series = to_series(degree)
    values = space.assembled(np.broadcast_to(series[:degree], (widths.size, degree, degree + 1)))
    slopes = space.assembled(legendre.legder(series) * (2 / widths)[:, None, None])
    norms = (widths[:, None] / (2 * np.arange(degree) + 1)).reshape(-1, 1)
    convection, stiffness = values.T @ (norms * slopes), slopes.T @ (norms * slopes)

    matrix = np.einsum("rs,ij->risj", switching, np.diag(space.masses))
    for index, levy in enumerate(regimes):
        matrix[index, :, index] += levy.mean * convection - levy.variance / 2 * stiffness
        if levy.jumps is not None:
            spend(3e5 + 60 * widths.size * (widths.size - first_cell) * (degree + 2) ** 3)
            kernel, rows = _kernel(levy.jumps, _rounded_up(-space.edges[0])), slice(first_cell * degree, None)
            after_jump = kernel.from_cells(space.edges[first_cell:], space.edges, degree - 1)[0]
            jumps = -(norms * slopes)[rows].T @ after_jump.reshape(-1, len(slopes)) @ slopes
            jumps[-1] += kernel.from_point(0.0, space.edges, degree - 1).ravel() @ slopes
            matrix[index, :, index] += levy.jumps.variance / 2 * jumps
    return matrix


@lru_cache(maxsize=64)
def _kernel(law: JumpLaw, span: float) -> Distribution:
    """The distribution with the density 2·K / variance, between ±span."""

    def cumulative(y: Real) -> Real:
        y = np.where(y == 0, 1e-300, y)
        beyond = (law.tail(y, 2) - y * (2 * law.tail(y, 1) - y * law.tail(y, 0))) / law.variance
        return np.where(y < 0, beyond, 1 - beyond)

    return Distribution.fit(cumulative, np.array([-span, 0.0, span]), 0.0)


def _rounded_up(distance: float) -> float:
    """So that neighbouring meshes ask for the same kernel."""
    return float(4.0 ** np.ceil(np.log2(distance) / 2))
