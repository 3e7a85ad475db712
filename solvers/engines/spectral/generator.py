"""The weak form of the generator, on continuous piecewise polynomials of x ≤ 0.

A function keeps its value past either end, which at 0 is the reflection.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Real
from solvers.engines.spectral.jumps import jump_matrix
from solvers.engines.spectral.mesh import drift_between_jumps, jump_rate
from solvers.features import Feature
from solvers.models.markov_additive import MarkovAdditive
from solvers.numerics.elements import Space, to_series

#: The terms of `_unit_cell`.
_OWN_TERMS = 4


@dataclass(frozen=True)
class Generator:
    """∫ φᵢ · Lu, for u as (…, nodes, regimes) times the system's `scales`. Each part is a Kronecker product.

    The local part is Σ `by_cell`[k] ⊗ `by_regime`[k], where `by_cell` is (terms, cells, nodes, nodes) and its
    first term is the mass. Each of `arrivals` is the rate of jumping from node to node, and in which regimes.
    `by_node` is `by_cell`, assembled.
    """

    space: Space
    by_cell: Real
    by_node: Real
    by_regime: Real
    arrivals: tuple[tuple[Real, Real], ...]
    #: If so, arrivals are net of departures, and cannot be followed one jump at a time.
    has_infinite_activity: bool

    @classmethod
    def of(cls, system: MarkovAdditive, space: Space, first_cell: int = 0) -> "Generator":
        """Only the rows above the start of `first_cell` are complete."""
        widths = np.diff(space.edges)[:, None, None]
        by_cell = _unit_cell(space.degree)[:, None] * np.array([widths, widths**0, 1 / widths, widths**0])
        by_node, arrivals = _assembled(space, by_cell), []
        for law, regimes in system.jump_laws.items():
            levy = system.regimes[regimes.argmax()]
            leaving = jump_rate(levy) * by_node[0] + (levy.mean - drift_between_jumps(levy)) * by_node[1]
            arrivals.append((jump_matrix(law, space, first_cell) + leaving, regimes))
        is_infinite = any(Feature.INFINITE_ACTIVITY in law.features for law in system.jump_laws)
        return cls(space, by_cell, by_node, _by_regime(system), tuple(arrivals), is_infinite)

    def under(self, system: MarkovAdditive) -> "Generator":
        """For a system that differs from this one's in its drifts and variances alone."""
        return replace(self, by_regime=np.concatenate([_by_regime(system), self.by_regime[_OWN_TERMS:]]))

    def with_viscosity(self, cell: int, variances: Real) -> "Generator":
        """With more diffusion in one cell, by regime."""
        term = np.zeros((1, *self.by_cell.shape[1:]))
        term[0, cell] = self.by_cell[2, cell]
        return replace(
            self,
            by_cell=np.concatenate([self.by_cell, term]),
            by_node=np.concatenate([self.by_node, _assembled(self.space, term)]),
            by_regime=np.concatenate([self.by_regime, -np.diag(variances / 2)[None]]),
        )

    @property
    def regimes(self) -> int:
        return self.by_regime.shape[1]

    def terms(self) -> list[tuple[Real, Real]]:
        """The whole generator, as pairs of a matrix over the nodes and one over the regimes."""
        local = list(zip(self.by_node, self.by_regime, strict=True))
        return local + [(nodes, np.diag(regimes)) for nodes, regimes in self.arrivals]


def _by_regime(system: MarkovAdditive) -> Real:
    rates, drifts, variances = np.array(
        [(jump_rate(levy), drift_between_jumps(levy), levy.variance) for levy in system.regimes]
    ).T
    terms = np.array([-rates, drifts, -variances / 2, -np.abs(drifts)])[:, None] * np.eye(system.size)
    balance = system.scales[:, None] / system.scales
    terms[0] += balance * system.switching
    terms[1] += balance * system.coupling
    return np.asarray(terms)


@cache
def _unit_cell(degree: int) -> Real:
    """Over a cell of width 1: ∫ φᵢ·φⱼ by Lobatto's rule, ∫ φᵢ·φⱼ′, ∫ φᵢ′·φⱼ′, and an upwinding.

    That is a diffusion of the highest order alone. It damps the sawtooth that a drift leaves where there is
    next to no variance, and costs no order of accuracy.
    """
    series, norms = to_series(degree), 1 / (2 * np.arange(degree)[:, None] + 1)
    slopes = 2 * legendre.legder(series)
    upwinding = np.outer(slopes[-1], norms[-1] * slopes[-1]) / (2 * degree)
    weighted = norms * slopes
    return np.array([np.diag(series[0]), series[:degree].T @ weighted, slopes.T @ weighted, upwinding])


def _assembled(space: Space, by_cell: Real) -> Real:
    matrix, degree = np.zeros((len(by_cell), space.size, space.size)), space.degree
    for cell, blocks in enumerate(by_cell.swapaxes(0, 1)):
        nodes = slice(cell * degree, (cell + 1) * degree + 1)
        matrix[:, nodes, nodes] += blocks
    return matrix
