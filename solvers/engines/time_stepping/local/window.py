"""One step of a state-dependent process, by continuous finite elements in the log price."""

from dataclasses import replace

import numpy as np
from scipy.special import roots_laguerre

from solvers.arrays import Real
from solvers.engines.time_stepping.local.coefficients import LocalCoefficients
from solvers.engines.time_stepping.local.steps import Leg, LocalStep
from solvers.engines.time_stepping.steps import whole_days
from solvers.numerics.distribution import Distribution
from solvers.numerics.elements import Quadrature, Space, lagrange_basis, to_series, to_values
from solvers.numerics.exponential import one_pole_weights
from solvers.times import DAYS_A_YEAR

#: With the pole at this root of Laguerre's L₅, five stages are of fifth order and damp every stiff mode.
_POLE = float(roots_laguerre(5)[0][2])
_WEIGHTS = one_pole_weights(1 / _POLE, 5)
_UNIT = np.array([-1.0, 1.0])


class Window:
    """The prices around one peak. Places are relative to `peak`, and both ends absorb.

    Before a dividend they are measured as if it had been paid, so that the trigger stays on an edge.
    """

    def __init__(
        self, local: LocalCoefficients, peak: float, space: Space, rule: Quadrature, steepest: float
    ) -> None:
        self._local, self._peak, self._space, self._rule, self._steepest = local, peak, space, rule, steepest
        self.basis, self._slopes = lagrange_basis(space.edges, space.pattern, rule.points)
        self._jump = (
            None if local.jump_sizes is None else _after_jump(local.jump_sizes, space, rule) - self.basis
        )
        self._by_days: dict[tuple[int, float, float], Real] = {}

    def transition(self, starts: Real, step: LocalStep, shares_days: bool = False) -> Real:
        """[start, point]: E[g(x after the step)] from a start is this matrix times g at the rule's points.

        With `shares_days`, whole days are taken as powers of one, which other steps use too.
        """
        rows = self._space.basis(starts - step[0].drop)
        for index, leg in enumerate(step):
            rows = rows @ self.basis if index else rows
            days = whole_days(leg.length) if shares_days else 0
            rows = rows @ self._over_days(days, leg) if days else self._through(rows, leg)
        return rows

    def _over_days(self, days: int, leg: Leg) -> Real:
        key = days, leg.extra_growth, leg.drop
        if key not in self._by_days:
            self._by_days[key] = (
                self._through(np.eye(self._space.size), replace(leg, length=1 / DAYS_A_YEAR))
                if days == 1
                else self._over_days(days // 2, leg) @ self.basis @ self._over_days(days - days // 2, leg)
            )
        return self._by_days[key]

    def _weak_form(self, leg: Leg) -> tuple[Real, Real]:
        """The load and the generator, divided by the variance so that no coefficient is differentiated."""
        rule, x = self._rule, self._rule.points + self._peak + leg.drop
        drift, variance = self._local.solved_coefficients(x, self._steepest, leg.extra_growth)
        load = self.basis.T * (rule.weights / variance)
        ends = slice(None, None, self._space.size - 1)
        load[ends] = 0.0
        generator = (load * drift - self._slopes.T * (rule.weights / 2)) @ self._slopes
        if self._jump is not None:
            generator += (load * self._local.jump_rate(x)) @ self._jump
        generator[ends] = 0.0
        load[0, 0] = load[-1, -1] = 1.0
        return load, generator

    def _through(self, starts: Real, leg: Leg) -> Real:
        """From mixtures of nodes to weights on the rule's points."""
        space, (load, generator) = self._space, self._weak_form(leg)
        mass = load @ self.basis
        halvings = 4 + space.degree // 3
        system = mass - leg.length / 2**halvings / _POLE * generator
        scales = 1 / np.abs(system).max(axis=1, keepdims=True)
        inverse = np.linalg.inv(scales * system) * scales.T
        resolvent = inverse @ mass
        diagonal = slice(None, None, space.size + 1)
        series = _WEIGHTS[-1] * resolvent
        for weight in _WEIGHTS[-2:0:-1]:
            series.flat[diagonal] += weight
            series = series @ resolvent
        series.flat[diagonal] += _WEIGHTS[0]
        # A substep is series · inverse · mass. The last starts from the load, so the mass is never inverted.
        power = series @ resolvent
        rows = starts @ power
        for _ in range(halvings - 1):
            power = power @ power
            rows = rows @ power
        return rows @ series @ inverse @ load


def _after_jump(sizes: Distribution, space: Space, rule: Quadrature) -> Real:
    """[point, node]: the mean of each basis function after a jump, projected on each cell's polynomials."""
    degree, cells = space.degree, space.edges.size - 1
    margin = sizes.reach + space.edges[-1] - space.edges[0]
    edges = np.concatenate([[space.edges[0] - margin], space.edges, [space.edges[-1] + margin]])
    moves = sizes.from_cells(space.edges, edges, degree)[0]
    by_cell = moves[:, :, 1:-1] @ to_series(degree)
    by_node = np.zeros((cells, degree + 1, space.size))
    by_node[..., :-1] = by_cell[..., :-1].reshape(cells, degree + 1, -1)
    by_node[..., degree::degree] += by_cell[..., -1]
    by_node[..., 0] += moves[:, :, 0, 0]
    by_node[..., -1] += moves[:, :, -1, 0]
    cell = np.clip(np.searchsorted(space.edges, rule.points) - 1, 0, cells - 1)
    in_cell = 2 * (rule.points - space.edges[cell]) / np.diff(space.edges)[cell] - 1
    terms = np.zeros((cell.size, cells, degree + 1))
    terms[np.arange(cell.size), cell] = lagrange_basis(_UNIT, space.pattern, in_cell)[0] @ to_values(degree)
    return terms.reshape(cell.size, -1) @ by_node.reshape(-1, space.size)
