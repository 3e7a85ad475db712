"""Each model of the API, from its definition: a variance, a Lévy density and a characteristic exponent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expm1, gamma, k1e, log1p

from tests.reference.kernel import KernelTable
from tests.reference.normal_kernel import NormalKernel

FLOOR = math.log(1e-6)


@dataclass
class Jumps:
    """`exponent(z)` is ∫ (exp(z·y) − 1) ν(dy) up to a term linear in z. `smooth` is the length over which
    the density changes, or 0 if it is singular at the origin. `normal` is the rate, mean and deviation of
    jumps that are normal."""

    density: Callable
    exponent: Callable
    smooth: float = 0.0
    normal: tuple = ()

    @cached_property
    def table(self):
        return NormalKernel(*self.normal) if self.normal else KernelTable(self.density, self.smooth)

    @property
    def strides(self):
        """Each length that a few jumps in a row cover so surely that they copy a kink, and its blur."""
        _, mean, std = self.normal or (0, 0, 0)
        return [(n * mean, std * math.sqrt(n)) for n in (1, 2, 3, 4) if 3 * n * std < abs(mean)]

    def compensated(self, z):
        """∫ (exp(z·y) − 1 − z·y) ν(dy)."""
        return self.exponent(z) - z * self._slope

    @cached_property
    def _slope(self):
        return float(self.exponent(np.array(1e-30j)).imag / 1e-30)


@dataclass
class Regime:
    """The generator mean·g′ + variance·g″/2 + activity·∫ (g(x+y) − g − y·g′) ν(dy), at x = ln(S / spot)."""

    mean: Callable
    variance: Callable
    jumps: Jumps | None = None
    activity: Callable = np.ones_like

    @cached_property
    def is_rough(self):
        """Whether there is no diffusion to speak of, so that values are singular at a barrier."""
        here = np.zeros(())
        return bool(self.variance(here) <= 1e-7 * abs(self.drift(here)))

    def total_variance(self, x):
        return self.variance(x) + (self.activity(x) * self.jumps.table.variance if self.jumps else 0.0)

    def drift(self, x):
        """The speed of the path between jumps."""
        return self.mean(x) - (self.activity(x) * self.jumps.table.mean if self.jumps else 0.0)

    def exponent(self, z):
        here = np.zeros(())
        brownian = self.mean(here) * z + self.variance(here) * z * z / 2
        return brownian + (self.jumps.compensated(z) if self.jumps else 0.0)


@dataclass
class Dynamics:
    """`length` is the distance over which coefficients change: infinite for a Lévy model."""

    regimes: list[Regime]
    switching: np.ndarray
    start: int = 0
    length: float = math.inf
    knots: tuple = ()

    @property
    def is_levy(self):
        return self.length == math.inf

    @property
    def is_rough(self):
        return any(regime.is_rough for regime in self.regimes)

    @property
    def strides(self):
        return [stride for regime in self.regimes if regime.jumps for stride in regime.jumps.strides]

    def jump_reach(self, side):
        """The size of jump, up (1) or down (−1), that is too rare to matter."""
        return max((r.jumps.table.reach[side] for r in self.regimes if r.jumps), default=0.0)

    def spread(self, time, x=0.0):
        return math.sqrt(time * max(r.total_variance(np.array(x)) for r in self.regimes))

    def reach(self, time, side, deviations, origin=0.0):
        """A distance from `origin` that the price is most unlikely to travel in `time`."""
        distance = np.append(0, np.geomspace(1e-4, 200 if self.is_levy else 22, 300))
        x = origin + side * distance
        volatility = np.sqrt(np.max([r.total_variance(x) for r in self.regimes], axis=0))
        push = np.max([side * r.mean(x) for r in self.regimes], axis=0).clip(0)
        speed = deviations * volatility / math.sqrt(time) + push
        elapsed = np.cumsum(np.diff(distance) / speed[:-1])
        travelled = distance[min(np.searchsorted(elapsed, time) + 1, distance.size - 1)]
        return travelled + self.jump_reach(side)

    def characteristic(self, z, time):
        """E[exp(z·X(time)); regime j at the end | regime i at the start], with shape (z, i, j)."""
        exponents = np.stack([regime.exponent(z) for regime in self.regimes], axis=-1)
        if len(self.regimes) == 1:
            return np.exp(time * exponents)[..., None]
        values, vectors = np.linalg.eig(self.switching + exponents[..., None] * np.eye(len(self.regimes)))
        return (vectors * np.exp(time * values)[..., None, :]) @ np.linalg.inv(vectors)


def growth_of(market):
    return market.get("drift", market.get("rate", 0.0) - market.get("dividend_yield", 0.0))


def dynamics_of(market, model):
    if model["type"] == "regime_switching":
        regimes = [_regime(market, part) for part in model["regimes"]]
        return Dynamics(regimes, np.array(model["generator"], dtype=float), model.get("start", 0))
    regimes, still = [_regime(market, model)], np.zeros((1, 1))
    if model["type"] == "local_vol":
        knots = np.log(np.array(model["prices"]) / market["spot"])
        return Dynamics(regimes, still, length=4.0, knots=tuple(knots))
    power = max(2 * abs(_beta(model)), abs(model.get("intensity_beta", 0.0)))
    return Dynamics(regimes, still, length=min(1 / power, 4.0) if power else math.inf)


def _beta(model):
    return 0.0 if model["type"] == "nig" else model.get("beta", 0.0)


def _regime(market, model):
    kind, growth = model["type"], growth_of(market)
    origin = math.log(model.get("reference", market["spot"]) / market["spot"])
    jumps = _JUMPS[kind](model) if kind in _JUMPS and model.get("intensity") != 0 else None
    convexity = float(jumps.compensated(np.array(1 + 0j)).real) if jumps else 0.0
    sigma = 0.0 if kind == "variance_gamma" else model.get("sigma", 0.0)

    def variance(x):
        if kind == "local_vol":
            return np.interp(x, np.log(np.array(model["prices"]) / market["spot"]), model["vols"]) ** 2
        return sigma**2 * np.exp(2 * _beta(model) * (x - origin))

    def activity(x):
        return np.exp(model.get("intensity_beta", 0.0) * (x - origin))

    return Regime(lambda x: growth - variance(x) / 2 - convexity * activity(x), variance, jumps, activity)


def _kou(model):
    up, down = model["eta_up"], model["eta_down"]
    rises, falls = model["intensity"] * model["p_up"], model["intensity"] * (1 - model["p_up"])
    return Jumps(
        lambda y: np.where(y > 0, rises * up * np.exp(-up * abs(y)), falls * down * np.exp(-down * abs(y))),
        lambda z: rises * z / (up - z) - falls * z / (down + z),
        smooth=1 / max(up, down),
    )


def _merton(model):
    rate, mean, std = model["intensity"], model["jump_mean"], model["jump_std"]
    if mean == std == 0:
        return None
    std = max(std, 1e-11)  # no price can tell this from jumps of one size
    return Jumps(
        lambda y: rate * np.exp(-(((y - mean) / std) ** 2) / 2) / (std * math.sqrt(2 * math.pi)),
        lambda z: rate * expm1(mean * z + (std * z) ** 2 / 2),
        smooth=std,
        normal=(rate, mean, std),
    )


def _variance_gamma(model):
    variance, nu, theta = model["sigma"] ** 2, model["nu"], model["theta"]
    root = math.sqrt(theta**2 + 2 * variance / nu) + abs(theta)
    slow, fast = 2 / (nu * root), root / variance
    return Jumps(
        lambda y: np.exp(-np.where(theta * y > 0, slow, fast) * abs(y)) / (nu * abs(y)),
        lambda z: -log1p(-theta * nu * z - variance * nu * z * z / 2) / nu,
    )


def _nig(model):
    alpha, beta, delta = model["alpha"], model["beta"], model["delta"]
    root = math.sqrt((alpha - beta) * (alpha + beta))
    return Jumps(
        lambda y: delta * alpha / math.pi * np.exp(beta * y - alpha * abs(y)) * k1e(alpha * abs(y)) / abs(y),
        lambda z: delta * z * (2 * beta + z) / (root + np.sqrt((alpha - beta - z) * (alpha + beta + z))),
    )


def _cgmy(model):
    c, g, m, power = model["c"], model["g"], model["m"], model["y"]

    def one_side(decay, z):
        logarithm = log1p(-z / decay)
        if power in (0, 1):  # the poles of Γ(−y)
            return (decay - z) * logarithm if power else -logarithm
        return gamma(-power) * decay**power * expm1(power * logarithm)

    return Jumps(
        lambda y: c * np.exp(-np.where(y > 0, m, g) * abs(y)) / abs(y) ** (1 + power),
        lambda z: c * (one_side(m, z) + one_side(g, -z)),
    )


_JUMPS = {"kou": _kou, "merton": _merton, "variance_gamma": _variance_gamma, "nig": _nig, "cgmy": _cgmy}
