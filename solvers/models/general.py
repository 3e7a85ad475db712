"""The paper's general model, from Python functions of the log price."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.errors import require
from solvers.features import Feature
from solvers.inputs import Market
from solvers.lazy import cached_property
from solvers.models.base import Model
from solvers.models.process import FLOOR, Dynamics, Process, StateFunction
from solvers.numerics.distribution import gauss
from solvers.numerics.kinks import distinct, find_kinks

JumpDensity = Callable[[Real, Real], Real]

_SMALLEST_JUMP, _LARGEST_JUMP = 1e-12, 40.0
#: Infinitely many jumps would take more panels than this.
_MOST_PANELS, _RATE_ERROR = 36, 1e-10
_PROBES = np.array([-1.0, 0.0, 1.0])
#: The jumps whose density is searched for kinks in the price.
_TYPICAL_JUMPS = np.outer([-1.0, 1.0], np.geomspace(0.01, 1.0, 10)).reshape(1, -1)
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# Panels end at ±1, where the paper's generator stops compensating, and are finest where jumps usually lie.
_EDGES = np.concatenate(
    [
        np.geomspace(_SMALLEST_JUMP, 0.02, 48)[:-1],
        np.linspace(0.02, 1, 99)[:-1],
        np.geomspace(1, _LARGEST_JUMP, 40),
    ]
)


@dataclass(frozen=True)
class MarkovModel(Model):
    """X = ln S with generator drift·g′ + variance·g″/2 + ∫ (g(x+y) − g(x) − y·g′·1{|y| ≤ 1}) ν(x, dy).

    Each function is vectorised and takes x = ln S. `jump_density(x, y)` is the density of ν, smooth in y on
    each side of 0 at the scale of 0.01. The drift is used as given, whatever the market's growth. Kinks and
    steps in x are looked for, and must be 0.005 apart to be told apart.
    """

    drift: StateFunction
    variance: StateFunction
    jump_density: JumpDensity | None = None
    has_own_drift = True

    def process(self, market: Market) -> Process:
        origin = math.log(market.spot)
        jumps = None if self.jump_density is None else _DensityJumps(self.jump_density, origin)

        def variance(x: Real) -> Real:
            values = _checked(self.variance(x + origin), x.shape, "model.variance")
            require(bool((values >= 0).all()), "model.variance", "The variance must not be negative.")
            return values

        def mean(x: Real) -> Real:
            drift = _checked(self.drift(x + origin), x.shape, "model.drift")
            if jumps is None:
                return drift
            return drift + jumps.tail(x, np.array([[-1.0, 1.0]]), 1).sum(axis=1)

        kinks = tuple((self._kinks(origin) - origin).tolist())
        return Process((Dynamics(mean, variance, jumps, kinks=kinks),), floor=FLOOR)

    def _kinks(self, origin: float) -> Real:
        """A mesh with no edge on a kink can settle on a wrong value."""

        def jump_rate(x: Real) -> Real:
            if self.jump_density is None:
                return np.zeros(x.size)
            return (self.jump_density(x[:, None], _TYPICAL_JUMPS) * np.abs(_TYPICAL_JUMPS)).sum(axis=-1)

        with np.errstate(all="ignore"):
            return distinct(
                find_kinks(self.variance, origin, least_size=1e-6),
                find_kinks(self.drift, origin, least_size=0.1),
                find_kinks(jump_rate, origin, least_size=0.1),
            )


@dataclass(frozen=True)
class _DensityJumps:
    """Tails of a jump density, by Gauss–Legendre panels."""

    function: JumpDensity
    origin: float
    features = Feature.JUMPS | Feature.JUMP_DENSITY

    @property
    def strip(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @cached_property
    def panels(self) -> Real | None:
        """Halved until Gauss's rule gives the rate of jumps in each, at several prices."""
        sizes = np.array([_LARGEST_JUMP, 3.0, 0.3, _SMALLEST_JUMP])
        edges, (points, weights) = np.concatenate([-sizes, sizes[::-1]]), gauss(8)
        while edges.size < _MOST_PANELS:
            tails, halves = self.tail(_PROBES, edges[None], 0), np.diff(edges)[:, None] / 2
            y = edges[:-1, None] + halves * (points + 1)
            found = (halves * self.density(_PROBES, y.reshape(1, -1)).reshape(-1, *y.shape)) @ weights
            rates = np.where(edges[:-1] * edges[1:] > 0, np.abs(np.diff(tails)), found)
            is_rough = (np.abs(found - rates) > _RATE_ERROR * (1 + tails.max(axis=1)[:, None])).any(axis=0)
            if not is_rough.any():
                used = np.flatnonzero((rates > _RATE_ERROR / 100).any(axis=0))
                edges[np.abs(edges) == _SMALLEST_JUMP] = 0.0
                return np.unique(edges[used[0] : used[-1] + 2]) if used.size else None
            edges = np.union1d(edges, (edges[:-1] + halves[:, 0])[is_rough])
        return None

    def density(self, x: Real, y: Real) -> Real:
        values = self.function(x[:, None] + self.origin, y)
        return _checked(values, (x.size, y.shape[1]), "model.jump_density")

    def variance(self, x: Real) -> Real:
        return self.tail(x, np.array([[-_SMALLEST_JUMP, _SMALLEST_JUMP]]), 2).sum(axis=1)

    def tail(self, x: Real, y: Real, power: int) -> Real:
        y = y[np.arange(x.size) % len(y)]
        size = np.clip(np.abs(y), _SMALLEST_JUMP, _LARGEST_JUMP)
        edge = np.searchsorted(_EDGES, size)
        result = self._integral(x, np.sign(y), size, _EDGES[edge], power)
        for side in (-1.0, 1.0):
            panels = self._integral(x, np.array(side), _EDGES[None, :-1], _EDGES[None, 1:], power)
            beyond = np.pad(np.cumsum(panels[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
            result += np.where(side * y > 0, np.take_along_axis(beyond, edge, axis=1), 0.0)
        return result

    def _integral(self, x: Real, side: Real, near: Real, far: Real, power: int) -> Real:
        total = np.zeros((x.size, near.shape[1]))
        for point, weight in zip(_POINTS, _WEIGHTS, strict=True):
            y = side * (near + (far - near) * (point + 1) / 2)
            total += weight * (far - near) / 2 * y**power * self.density(x, y)
        return total


def _checked(values: Real, shape: tuple[int, ...], field: str) -> Real:
    values = np.broadcast_to(np.asarray(values, dtype=float), shape)
    require(bool(np.isfinite(values).all()), field, "The function must be finite at every state.")
    return values
