"""Radau collocation in the range. The unknowns are the slopes, in the range, of the values at the ends."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.lazy import cached_property
from solvers.numerics.elements import Quadrature, lagrange_basis, radau

_WHOLE = np.array([-1.0, 1.0])


@dataclass(frozen=True)
class Panels:
    """A slope is a polynomial on each panel, given by its values at the `points`. It is 0 past the last."""

    edges: Real
    stages: int

    @cached_property
    def points(self) -> Real:
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * (self._pattern + 1) / 2).ravel()

    def beyond(self, span: float, cuts: Real) -> tuple[Real, Real]:
        """Distances past `span`, and the weights, as (distances, points), that integrate a slope times a
        function of them. That function is smooth between the `cuts`.
        """
        edges = np.append(span, self.edges[self.edges > span])
        rule = Quadrature.over(edges, span + cuts, self.stages + 2)
        places, rows = rule.points[1:-1], np.arange(rule.points.size - 2)
        panel = np.clip(self.edges.searchsorted(places) - 1, 0, self.edges.size - 2)
        within = 2 * (places - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        weights = np.zeros((rows.size, self.edges.size - 1, self.stages))
        weights[rows, panel] = rule.weights[1:-1, None] * lagrange_basis(_WHOLE, self._pattern, within)[0]
        return places - span, weights.reshape(rows.size, self.points.size)

    @property
    def _pattern(self) -> Real:
        return radau(self.stages)[:-1]
