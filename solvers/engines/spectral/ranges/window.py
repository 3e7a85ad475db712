"""The backward equation on one window, given what is worth being at and beyond its ends."""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import spend
from solvers.engines.spectral.generator import Generator
from solvers.engines.spectral.resolvent import Resolvent
from solvers.features import Feature
from solvers.models.jumps import JumpLaw
from solvers.models.markov_additive import MarkovAdditive
from solvers.numerics.elements import Quadrature, Space

_ENDS = [0, -1]


class Window:
    """Values are (columns, nodes, regimes), times the system's scales. The space's top is at 0.

    The killing `rates`, and the step function `direction` by which values accrue, have one for each cell.
    """

    def __init__(
        self, system: MarkovAdditive, space: Space, rates: Complex, direction: Real, accuracy: float
    ) -> None:
        spend(1e6)
        self.space, self.weights = space, space.weighted_masses(direction)[:, None]
        generator = Generator.of(system, space)
        self._inside = Resolvent(generator, rates, 0, True, accuracy)
        self.entries = self._inside.entries
        killing = np.diag(-space.weighted_masses(rates)), np.eye(system.size)
        by_node, by_regime = map(np.array, zip(*generator.terms(), killing, strict=True))
        # As (nodes, terms and ends), (terms and ends, nodes) and (terms, regimes, regimes).
        self._from_ends = np.concatenate(by_node[:, :, _ENDS], axis=1)
        self._at_ends, self._by_regime = np.concatenate(by_node[:, _ENDS]), by_regime.swapaxes(1, 2).copy()

    def solve(self, ends: Complex, source: Complex) -> tuple[Complex, Complex]:
        """The values, and what the two ends' own equations leave over. `ends` is (columns, 2, regimes)."""
        columns, _, regimes = ends.shape
        spend(3e4 + 10 * source.size)
        lifted = self._from_ends @ (ends[:, None] @ self._by_regime).reshape(columns, -1, regimes)
        values = self._inside(source + lifted)
        values[:, _ENDS] = ends
        generated = (self._at_ends @ values).reshape(columns, -1, 2, regimes) @ self._by_regime
        return values, generated.sum(axis=1) + source[:, _ENDS]


def jump_cuts(law: JumpLaw) -> Real:
    """Distances between which the rate of jumping further is smooth."""
    if law.spike is None:
        return np.empty(0)
    mean, std = law.spike
    return np.asarray(abs(mean) + std * np.arange(-6.0, 7.0, 2.0))


def overshoots(law: JumpLaw, space: Space, distances: Real) -> Real:
    """The rate of jumping further than each distance past an end, weakly, as (2, nodes, distances)."""
    cuts, bottom = jump_cuts(law), space.edges[0]
    places = np.append(bottom + cuts, -cuts)
    if law.spike is not None and Feature.NARROW_JUMPS in law.features:
        # For each distance the rate is all but a step, at the place from which a jump just goes that far.
        size = law.spike[0]
        places = np.append(places, (bottom - distances if size < 0 else distances) - size)
    rule = Quadrature.over(space.edges, places, space.degree)
    spend(2e5 + 50 * rule.points.size * distances.size)
    x, tests = rule.points[1:-1, None], space.basis(rule.points[1:-1]).T * rule.weights[1:-1]
    return np.asarray(tests @ law.tail(np.array([bottom - distances - x, distances - x]), 0))
