"""The weak form of the generator, on continuous piecewise polynomials of x ≤ 0.

A function keeps its value past either end, which at 0 is the reflection. Jumps enter by parts:
∫ (u(x+y) − u(x) − y·u′(x)) ν(dy) = ∫ K(y) · u″(x+y) dy, where K(y) = ∫ (|w| − |y|)⁺ ν(dw) on y's side.
K is continuous even where ν has an atom.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Real
from solvers.budget import spend
from solvers.engines.spectral.mesh import drift_between_jumps, jump_rate
from solvers.models.jumps import JumpLaw
from solvers.models.markov_additive import MarkovAdditive
from solvers.numerics.distribution import Distribution
from solvers.numerics.elements import Space, to_series


@dataclass(frozen=True)
class Generator:
    """∫ φᵢ · Lu, for u as (…, nodes, regimes) times the system's `scales`. Each part is a Kronecker product.

    The local part is Σ `by_cell`[k] ⊗ `by_regime`[k], where `by_cell` is (terms, cells, nodes, nodes) and its
    first term is the mass. Each of `arrivals` is the rate of jumping from node to node, and in which regimes.
    """

    space: Space
    by_cell: Real
    by_regime: Real
    arrivals: tuple[tuple[Real, Real], ...]

    @classmethod
    def of(cls, system: MarkovAdditive, space: Space, first_cell: int = 0) -> "Generator":
        """Only the rows above the start of `first_cell` are complete."""
        widths = np.diff(space.edges)[:, None, None]
        by_cell = _unit_cell(space.degree)[:, None] * np.array([widths, widths**0, 1 / widths, widths**0])
        rates, drifts, variances = np.array(
            [(jump_rate(levy), drift_between_jumps(levy), levy.variance) for levy in system.regimes]
        ).T
        balance = system.scales[:, None] / system.scales
        by_regime = [
            balance * system.switching - np.diag(rates),
            balance * system.coupling + np.diag(drifts),
            -np.diag(variances / 2),
            -np.diag(np.abs(drifts)),
        ]
        arrivals = []
        for law, levy in {levy.jumps: levy for levy in system.regimes}.items():
            if law is not None:
                compensator = levy.mean - drift_between_jumps(levy)
                leaving = _assembled(space, jump_rate(levy) * by_cell[0] + compensator * by_cell[1])
                regimes = np.array([each.jumps == law for each in system.regimes], float)
                arrivals.append((_jumps(law, space, first_cell) + leaving, regimes))
        return cls(space, by_cell, np.array(by_regime), tuple(arrivals))

    @property
    def regimes(self) -> int:
        return self.by_regime.shape[1]

    def terms(self) -> list[tuple[Real, Real]]:
        """The whole generator, as pairs of a matrix over the nodes and one over the regimes."""
        local = [
            (_assembled(self.space, cells), regimes)
            for cells, regimes in zip(self.by_cell, self.by_regime, strict=True)
        ]
        return local + [(nodes, np.diag(regimes)) for nodes, regimes in self.arrivals]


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
    matrix, degree = np.zeros((space.size, space.size)), space.degree
    for cell, block in enumerate(by_cell):
        nodes = slice(cell * degree, (cell + 1) * degree + 1)
        matrix[nodes, nodes] += block
    return matrix


def _jumps(law: JumpLaw, space: Space, first_cell: int) -> Real:
    degree, widths = space.degree, np.diff(space.edges)
    spend(3e5 + 0.1 * space.size**3 + 60 * widths.size * (widths.size - first_cell) * (degree + 2) ** 3)
    # Legendre coefficients of the basis's slopes, as (cell and order, node), and each order's norm.
    slopes = space.assembled(legendre.legder(to_series(degree)) * (2 / widths)[:, None, None])
    norms = (widths[:, None] / (2 * np.arange(degree) + 1)).reshape(-1, 1)
    kernel, rows = _kernel(law, _rounded_up(-space.edges[0])), slice(first_cell * degree, None)
    after_jump = kernel.from_cells(space.edges[first_cell:], space.edges, degree - 1)[0]
    jumps = -(norms * slopes)[rows].T @ after_jump.reshape(-1, len(slopes)) @ slopes
    jumps[-1] += kernel.from_point(0.0, space.edges, degree - 1).ravel() @ slopes
    return np.asarray(law.variance / 2 * jumps)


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
