"""Regime switching and stochastic volatility in one form: a Markov additive process with a few regimes.

A variance is discretised by Galerkin's method, with polynomials in y = ln(v + c). Their weight is the law of
v at an exponential time, which makes the scheme stable whether or not v ever nears its stationary law. In the
basis where multiplying by v is diagonal, the eigenvalues are the variance's nodes and act as regimes.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_banded

from solvers.arrays import Complex, Real
from solvers.lazy import cached_property
from solvers.models.jumps import JumpLaw
from solvers.models.process import Levy, Process
from solvers.models.variance import SquareRootVariance
from solvers.numerics.orthogonal import orthonormal_polynomials

#: The exponential time's rate, times the horizon. No spurious mode grows faster than half of that rate.
_RATE = 6.0
#: The c of y = ln(v + c) is this many usual variances over the nodes squared. Values are not smooth at v = 0.
_OFFSET = 60.0
#: The variance is reflected where its law has fallen to exp(−this − nodes).
_RARITY = 8.0
#: Keeps the nodes apart. Its effect on a price is of the order of its square.
_LEAST_SPREAD = 1e-5
_CELLS = 200


@dataclass(frozen=True)
class MarkovAdditive:
    """The generator is each regime's own + `switching` + `coupling` · ∂/∂x, on values by regime.

    Today's value is `today` @ values. Rows of both matrices sum to 0, and `today` to 1. For a variance their
    entries have either sign, so they are no probabilities. Multiplied by `scales`, values are of one size in
    their effect on today's, and the matrices are well conditioned.
    """

    regimes: tuple[Levy, ...]
    switching: Real = field(compare=False)
    coupling: Real = field(compare=False)
    today: Real = field(compare=False)
    scales: Real = field(compare=False)
    #: What the arrays were made from, by which systems compare equal.
    source: Hashable = None

    @property
    def size(self) -> int:
        return len(self.regimes)

    @cached_property
    def jump_laws(self) -> dict[JumpLaw, Real]:
        """Each law, with a 1 for the regimes that have it and a 0 for the others."""
        laws = [levy.jumps for levy in self.regimes]
        return {law: np.array([each == law for each in laws], float) for law in dict.fromkeys(laws) if law}

    def exponent(self, z: Complex) -> Complex:
        """Ψ(z) as (…, regimes, regimes), with E[exp(z · X(t)); regime at t] = exp(t · Ψ(z))."""
        own = np.stack([levy.exponent(z) for levy in self.regimes], axis=-1)
        return self.switching + z[..., None, None] * self.coupling + own[..., None] * np.eye(self.size)


def markov_additive(process: Process, nodes: int, horizon: float) -> MarkovAdditive:
    """The process until about `horizon`, with this many nodes if it has a stochastic variance."""
    if (stochastic := process.stochastic_volatility) is None:
        regimes = process.levy_regimes
        assert regimes is not None
        source = process.switching, process.start
        return MarkovAdditive(regimes, *_switched(*source), source)
    variances, switching, coupling, today, scales = _discretised(stochastic.variance, nodes, horizon)
    regimes = tuple(stochastic.at(variance) for variance in variances.tolist())
    return MarkovAdditive(regimes, switching, coupling, today, scales, (stochastic.variance, horizon))


@lru_cache(maxsize=64)
def _switched(switching: tuple[tuple[float, ...], ...], start: int) -> tuple[Real, Real, Real, Real]:
    """`MarkovAdditive`'s arrays for true regimes."""
    size = len(switching)
    return np.array(switching), np.zeros((size, size)), np.eye(size)[start], np.ones(size)


@lru_cache(maxsize=64)
def _discretised(
    variance: SquareRootVariance, nodes: int, horizon: float
) -> tuple[Real, Real, Real, Real, Real]:
    """The nodes, and then `MarkovAdditive`'s arrays."""
    usual = min(variance.average(horizon), float(variance.mean(np.array(horizon))))
    usual = max(usual, 0.01 * variance.average(horizon))
    covariance, offset = variance.rho * variance.vol_of_vol, _OFFSET * usual / nodes**2
    least = _LEAST_SPREAD * np.sqrt(variance.average(horizon) * (variance.kappa + 1 / horizon))
    variance = replace(variance, vol_of_vol=max(variance.vol_of_vol, least))

    v = _fine_grid(variance, offset, _RATE / horizon, _RARITY + nodes)
    start = int(np.abs(v - variance.v0).argmin())
    v[start] = variance.v0
    drift, diffusion = variance.kappa * (variance.theta - v), variance.vol_of_vol**2 * v / 2
    weights = _law_at_exponential_time(v, drift, diffusion, start, _RATE / horizon)
    # Reflection is a drift inwards at either end.
    drift[[0, -1]] += 2 * diffusion[[0, -1]] / (v[[1, -2]] - v[[0, -1]])

    shifted = v + offset
    values, slopes, curvatures = orthonormal_polynomials(np.log(shifted / shifted[start]), weights, nodes)
    slopes, curvatures = slopes / shifted, (curvatures - slopes) / shifted**2
    tests = values * weights
    centre = weights @ v
    deviations, basis = np.linalg.eigh(tests @ ((v - centre) * values).T)
    # In these units a constant has the same value at every node.
    scales = basis[0]

    def at_nodes(images: Real) -> Real:
        return basis.T @ (tests @ images.T) @ basis * scales / scales[:, None]

    return (
        np.maximum(centre + deviations, 1e-12 * usual),
        at_nodes(drift * slopes + diffusion * curvatures),
        at_nodes(covariance * v * slopes),
        values[:, start] @ basis * scales,
        np.abs(scales),
    )


def _fine_grid(variance: SquareRootVariance, offset: float, rate: float, rarity: float) -> Real:
    """Variances over the whole range, which crowd towards its ends, v0 and theta."""
    shares = np.geomspace(1e-6, 1, 60)
    lows, highs = variance.extremes(shares * rarity / rate, (1 - shares) * rarity)
    low, high = min(lows.min(), variance.v0), max(highs.max(), variance.v0)
    marks = np.log(np.sort([low, variance.v0, np.clip(variance.theta, low, high), high]) + offset)
    crowded = (1 - np.cos(np.linspace(0, np.pi, _CELLS + 1))) / 2
    y = marks[:-1, None] + np.diff(marks)[:, None] * crowded - marks[0]
    # Rounding merges points that all but coincide.
    y = y[-1, -1] * np.unique(np.round(y / y[-1, -1], 7))
    return np.asarray(low + (low + offset) * np.expm1(y))


def _law_at_exponential_time(v: Real, drift: Real, diffusion: Real, start: int, rate: float) -> Real:
    """That of a birth-and-death chain on v. It only weighs the polynomials, so its error moves no limit."""
    above, below = np.diff(v, append=v[-1]), np.diff(v, prepend=v[0])
    # The least second moment that leaves both rates positive.
    second = np.maximum(2 * diffusion, np.maximum(drift * above, -drift * below))
    up = np.maximum(second + drift * below, 0.0)[:-1] / (above * (above + below))[:-1]
    down = np.maximum(second - drift * above, 0.0)[1:] / (below * (above + below))[1:]
    bands = np.zeros((3, v.size))
    bands[0, 1:], bands[2, :-1] = -down, -up
    bands[1] = rate - bands[0] - bands[2]
    law = np.maximum(solve_banded((1, 1), bands, (np.arange(v.size) == start) * rate), 1e-60)
    return np.asarray(law / law.sum())
