"""Barndorff-Nielsen (1997): the normal inverse Gaussian process."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Real
from solvers.errors import require, require_between
from solvers.models.base import LevyModel
from solvers.models.jumps import JumpLaw
from solvers.models.monotone import MonotoneJumps
from solvers.models.search_space import TOTAL_VOLATILITY, SearchSpace, down_decay, tail_starts, up_decay


@dataclass(frozen=True)
class InverseGaussianJumps(MonotoneJumps):
    """Density delta · alpha / π · exp(beta · y) · K₁(alpha · |y|) / |y|."""

    alpha: float
    beta: float
    delta: float

    @property
    def _gamma(self) -> float:
        return math.sqrt((self.alpha - self.beta) * (self.alpha + self.beta))

    def exponent(self, z: Complex) -> Complex:
        root = np.sqrt(self.alpha - self.beta - z) * np.sqrt(self.alpha + self.beta + z)
        return self.delta * z * ((2 * self.beta + z) / (self._gamma + root) - self.beta / self._gamma)

    @property
    def strip(self) -> tuple[float, float]:
        return -self.alpha - self.beta, self.alpha - self.beta

    @property
    def variance(self) -> float:
        return self.delta * self.alpha**2 / self._gamma**3

    def spectrum(self, excess: Real) -> Real:
        return self.delta / math.pi * np.sqrt(excess * (excess + 2 * self.alpha))


@dataclass(frozen=True)
class NIG(LevyModel):
    alpha: float
    beta: float
    delta: float

    def __post_init__(self) -> None:
        require_between(self.alpha, 0.5, 1e6, "model.alpha")
        require_between(self.delta, 1e-10, 1e6, "model.delta")
        require(
            self.alpha + self.beta >= 1e-3,
            "model.beta",
            "The law exists only for |beta| < alpha. Raise beta to 0.001 above -alpha, or raise alpha.",
        )
        require(
            self.beta + 1 < self.alpha,
            "model.beta",
            "The price has no finite mean unless beta + 1 < alpha. Lower beta or raise alpha.",
        )

    def jump_law(self) -> JumpLaw:
        return InverseGaussianJumps(self.alpha, self.beta, self.delta)

    @classmethod
    def search_space(cls) -> SearchSpace:
        axes = (TOTAL_VOLATILITY, down_decay("alpha + beta"), up_decay("alpha − beta"))
        return SearchSpace("nig", _from_tails, axes, lambda vol: [(vol, *each) for each in tail_starts(vol)])


def _from_tails(volatility: float, down: float, up: float) -> NIG:
    alpha = (down + up) / 2
    return NIG(alpha, (down - up) / 2, volatility**2 * (down * up) ** 1.5 / alpha**2)
