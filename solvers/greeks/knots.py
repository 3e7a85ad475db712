"""Differences in log spot that reach across the knots of a local volatility.

In the pricing equation σ² · (V″ − V′) has no kink. So where the slope of ln σ² jumps by s, the third
derivative V‴ jumps by −s · (V″ − V′), which no polynomial through the values can follow.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from solvers.arrays import Real
from solvers.greeks.stencils import Derivative, Stencil, polynomial
from solvers.models.process import Dynamics
from solvers.outcomes import Outcome

_NUDGE = 1e-7
#: The jumps in higher derivatives are left in. This fraction of the correction counts as their error.
_UNCORRECTED = 0.5


@dataclass(frozen=True)
class KnottedStencil(Stencil):
    """Takes the jumps of the third derivative out of the values before it differences them."""

    dynamics: Dynamics

    @classmethod
    def of(cls, dynamics: Dynamics, points: tuple[int, ...], order: int) -> Stencil:
        plain = polynomial(points, order)
        return cls(points, order, plain.weights, dynamics) if dynamics.kinks else plain

    def apply(self, outcomes: Sequence[Outcome], step: float) -> Derivative:
        x = step * np.array(self.points)
        cubics = self._cubics(x, np.array([outcome.value for outcome in outcomes]))
        smoothed = [
            replace(outcome, value=outcome.value - cubic, lower_order=outcome.lower_order - cubic)
            for outcome, cubic in zip(outcomes, cubics.tolist(), strict=True)
        ]
        found = super().apply(smoothed, step)
        correction = float(self.weights[0] @ cubics) / step**self.order
        scatter = found.scatter + _UNCORRECTED * abs(correction)
        return Derivative(found.value, scatter, max(found.bias, self._ripple(x, outcomes, step)))

    def _ripple(self, x: Real, outcomes: Sequence[Outcome], step: float) -> float:
        """A grid's error ripples as knots move through its cells. One difference can hide that."""
        changes = np.array([outcome.value - outcome.lower_order for outcome in outcomes])
        ripples = changes - Polynomial.fit(x, changes, self.order)(x)
        noise = np.linalg.norm(ripples) / np.sqrt(x.size - self.order - 1)
        return float(noise * np.linalg.norm(self.weights[0]) / abs(step) ** self.order)

    def _cubics(self, x: Real, values: Real) -> Real:
        """At each x, the sum of jump · |x − knot|³ / 6 over the knots between it and spot."""
        knots = np.array([knot for knot in self.dynamics.kinks if x.min() < knot < x.max()])
        if not knots.size:
            return np.zeros(x.size)
        below, at, above = (np.log(self.dynamics.variance(knots + shift)) for shift in (-_NUDGE, 0, _NUDGE))
        fit = Polynomial.fit(x, values, x.size - 1)
        jumps = -(below - 2 * at + above) / _NUDGE * (fit.deriv(2)(knots) - fit.deriv()(knots))
        beyond = np.maximum((x[:, None] - knots) * np.where(knots < 0, -1, 1), 0.0)
        return beyond**3 @ jumps / 6
