"""The weak form of the jumps, which enter by parts.

∫ (u(x+y) − u(x) − y·u′(x)) ν(dy) = ∫ K(y) · u″(x+y) dy, where K(y) = ∫ (|w| − |y|)⁺ ν(dw) on y's side.
K is continuous even where ν has an atom, and integrable even where ν has infinite mass.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Real
from solvers.budget import spend
from solvers.features import Feature
from solvers.models.jumps import JumpLaw
from solvers.numerics.distribution import Distribution, gauss
from solvers.numerics.elements import Space, to_series

#: A kernel of infinitely many jumps is singular at 0, and is matched to rounding only beyond this.
_SINGULAR_WITHIN = 1e-7
#: A cell is thin below this share of its distance from another, and then so many Gauss points serve.
_THIN, _POINTS = 1e-3, 3
#: What rounding and the kernel's fit may add to an integral over a cell.
_NOISE = 1e-11


def jump_matrix(law: JumpLaw, space: Space, first_cell: int) -> Real:
    degree, widths = space.degree, np.diff(space.edges)
    spend(3e5 + 0.1 * space.size**3 + 60 * widths.size * (widths.size - first_cell) * (degree + 2) ** 3)
    # Legendre coefficients of the basis's slopes, as (cell and order, node), and each order's norm.
    slopes = space.assembled(legendre.legder(to_series(degree)) * (2 / widths)[:, None, None])
    norms = (widths[:, None] / (2 * np.arange(degree) + 1)).reshape(-1, 1)
    kernel, rows = _kernel(law, _rounded_up(-space.edges[0])), slice(first_cell * degree, None)
    after_jump = kernel.from_cells(space.edges[first_cell:], space.edges, degree - 1)[0]
    # Integration by parts leaves a term at each end.
    outer = space.edges[[0, -1]]
    from_ends = np.array([kernel.from_point(end, space.edges, degree - 1) for end in outer])
    if widths.min() < _THIN * -space.edges[first_cell]:
        ends = np.column_stack([space.edges[first_cell:-1], space.edges[first_cell + 1 :]])
        _remove_noise(law, ends, space.edges, after_jump)
        _remove_noise(law, np.column_stack([outer, outer]), space.edges, from_ends)
    jumps = -(norms * slopes)[rows].T @ after_jump.reshape(-1, len(slopes)) @ slopes
    jumps[[0, -1]] += [[-1], [1]] * from_ends.reshape(2, -1) @ slopes
    return np.asarray(law.variance / 2 * jumps)


@lru_cache(maxsize=64)
def _kernel(law: JumpLaw, span: float) -> Distribution:
    """The distribution with the density 2·K / variance, between ±span."""

    def cumulative(y: Real) -> Real:
        y = np.where(y == 0, 1e-300, y)
        beyond = (law.tail(y, 2) - y * (2 * law.tail(y, 1) - y * law.tail(y, 0))) / law.variance
        return np.where(y < 0, beyond, 1 - beyond)

    scale = _SINGULAR_WITHIN if Feature.INFINITE_ACTIVITY in law.features else 0.0
    return Distribution.fit(cumulative, np.array([-span, 0.0, span]), scale)


def _rounded_up(distance: float) -> float:
    """So that neighbouring meshes ask for the same kernel."""
    return float(4.0 ** np.ceil(np.log2(distance) / 2))


def _remove_noise(law: JumpLaw, sources: Real, edges: Real, moments: Real) -> None:
    """Takes `moments`, as (source, order, cell, order), from K itself where both cells are thin.

    Differences of its integral drown those in rounding. That matters when the price rests on the peak, and
    the value jumps at the trigger. `sources` are each one's two ends.
    """
    starts, lengths, widths = sources[:, 0], sources[:, 1] - sources[:, 0], np.diff(edges)
    is_thin = np.maximum.outer(lengths, widths) < _THIN * np.abs(np.subtract.outer(starts, edges[:-1]))
    source, cell = is_thin.nonzero()
    if not source.size:
        return
    points, weights = gauss(_POINTS)
    shares, tests = (points + 1) / 2, legendre.legvander(points, _POINTS - 1).T * weights / 2
    before, after = (
        starts[source, None] + np.outer(lengths[source], shares),
        edges[cell, None] + np.outer(widths[cell], shares),
    )
    y = after[:, None] - before[:, :, None]
    density = 2 * np.sign(y) * (law.tail(y, 1) - y * law.tail(y, 0)) / law.variance
    found = np.zeros((source.size, *moments.shape[1::2]))
    exact = (2 * np.arange(_POINTS)[:, None] + 1) * tests @ density @ tests.T * widths[cell, None, None]
    found[:, :_POINTS, :_POINTS] = exact[:, : moments.shape[1]]
    # Across a spike of jumps K has a kink, which so few points would miss.
    is_smooth = np.abs(found - moments[source, :, cell]).max(axis=(1, 2)) < _NOISE
    moments[source[is_smooth], :, cell[is_smooth]] = found[is_smooth]
