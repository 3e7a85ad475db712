"""The models that can be calibrated: the box in which each is sought, and where the search starts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from solvers.arrays import Real
from solvers.market.calibration.pricers import Precision, cev_log_values, levy_log_values
from solvers.market.calibration.quotes import MAX_VOL, Surface
from solvers.models.base import Model
from solvers.models.black_scholes import BlackScholes
from solvers.models.cev import CEV
from solvers.models.cgmy import CGMY
from solvers.models.elastic import MAX_ELASTICITY
from solvers.models.kou import Kou
from solvers.models.merton import Merton
from solvers.models.nig import NIG
from solvers.models.variance_gamma import VarianceGamma


@dataclass(frozen=True)
class Axis:
    """One direction of the search. `name` is how a warning speaks of it."""

    name: str
    low: float
    high: float
    is_logarithmic: bool = True

    def position(self, value: float) -> float:
        """From 0 at `low` to 1 at `high`."""
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value(self, position: float) -> float:
        if self.is_logarithmic:
            return self.low * (self.high / self.low) ** position
        return self.low + position * (self.high - self.low)


@dataclass(frozen=True)
class Family:
    """`build` takes a value for each axis. `starts` gives such values for a typical implied volatility."""

    axes: tuple[Axis, ...]
    build: Callable[..., Model]
    starts: Callable[[float], list[tuple[float, ...]]]
    log_values: Callable[[Model, Surface, Precision, float], Real] = levy_log_values


def _variance_gamma(sigma: float, nu: float, convexity: float) -> Model:
    """`convexity` is ln E[exp(X(1))]. It stands for theta, and unlike theta it always gives a finite mean."""
    return VarianceGamma(sigma, nu, -math.expm1(-nu * convexity) / nu - sigma**2 / 2)


def _nig(volatility: float, down: float, up: float) -> Model:
    alpha = (down + up) / 2
    return NIG(alpha, (down - up) / 2, volatility**2 * (down * up) ** 1.5 / alpha**2)


def _cgmy(volatility: float, g: float, m: float, y: float) -> Model:
    return CGMY(volatility**2 / (math.gamma(2 - y) * (g ** (y - 2) + m ** (y - 2))), g, m, y)


def _merton_starts(vol: float) -> list[tuple[float, ...]]:
    """Jumps from rare to frequent carry half of the variance."""
    sizes = {intensity: vol / math.sqrt(2 * intensity) for intensity in (0.1, 1.0, 8.0)}
    return [
        (0.7 * vol, intensity, skew * size, math.sqrt(1 - skew**2) * size)
        for (intensity, size), skew in product(sizes.items(), (-0.85, -0.3, 0.5))
    ]


def _kou_starts(vol: float) -> list[tuple[float, ...]]:
    decays = {intensity: 2 * math.sqrt(intensity) / vol for intensity in (0.3, 2.0, 12.0)}
    return [
        (0.7 * vol, intensity, p_up, 1 + up * decay, down * decay)
        for (intensity, decay), (p_up, up, down) in product(
            decays.items(), ((0.25, 1.5, 1.0), (0.7, 2.5, 0.6), (0.4, 0.7, 1.5))
        )
    ]


def _tails(vol: float) -> list[tuple[float, float]]:
    """Decay rates of the lower and upper tails."""
    return [(down / vol, 1 + up / vol) for down, up in ((0.4, 3.0), (2.0, 5.0), (8.0, 12.0), (3.0, 1.5))]


_VOLATILITY = Axis("sigma", 1e-4, MAX_VOL)
_DIFFUSION = Axis("sigma", 0.005, MAX_VOL)
_TOTAL_VOLATILITY = Axis("the volatility of the log price", 0.002, 10.0)
_INTENSITY = Axis("intensity", 1e-3, 500.0)
_LEAST_DOWN_DECAY, _LEAST_UP_DECAY, _MOST_DECAY = 0.05, 1.05, 1000.0

FAMILIES = {
    "black_scholes": Family((_VOLATILITY,), BlackScholes, lambda vol: [(vol / 2,), (vol,), (2 * vol,)]),
    "cev": Family(
        (_VOLATILITY, Axis("beta", -MAX_ELASTICITY, 0.0, is_logarithmic=False)),
        CEV,
        lambda vol: [(vol, -0.3), (vol, -1.2), (vol, -3.0)],
        cev_log_values,
    ),
    "merton": Family(
        (
            _DIFFUSION,
            _INTENSITY,
            Axis("jump_mean", -3.0, 1.0, is_logarithmic=False),
            Axis("jump_std", 0.005, 2.0),
        ),
        Merton,
        _merton_starts,
    ),
    "kou": Family(
        (
            _DIFFUSION,
            _INTENSITY,
            Axis("p_up", 0.0, 1.0, is_logarithmic=False),
            Axis("eta_up", _LEAST_UP_DECAY, _MOST_DECAY),
            Axis("eta_down", _LEAST_DOWN_DECAY, _MOST_DECAY),
        ),
        Kou,
        _kou_starts,
    ),
    "variance_gamma": Family(
        (
            _DIFFUSION,
            Axis("nu", 1e-4, 10.0),
            Axis("theta, as ln E[exp(X)]", -10.0, 10.0, is_logarithmic=False),
        ),
        _variance_gamma,
        lambda vol: [(vol, nu, skew * vol) for nu, skew in product((0.05, 0.6), (-0.8, 0.2))],
    ),
    "nig": Family(
        (
            _TOTAL_VOLATILITY,
            Axis("alpha + beta", _LEAST_DOWN_DECAY, _MOST_DECAY),
            Axis("alpha − beta", _LEAST_UP_DECAY, _MOST_DECAY),
        ),
        _nig,
        lambda vol: [(vol, *tails) for tails in _tails(vol)],
    ),
    "cgmy": Family(
        (
            _TOTAL_VOLATILITY,
            Axis("g", _LEAST_DOWN_DECAY, _MOST_DECAY),
            Axis("m", _LEAST_UP_DECAY, _MOST_DECAY),
            Axis("y", 0.0, 1.9, is_logarithmic=False),
        ),
        _cgmy,
        lambda vol: [(vol, *tails, y) for tails, y in product(_tails(vol), (0.4, 1.3))],
    ),
}
