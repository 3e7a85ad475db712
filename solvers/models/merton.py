"""Merton (1976): Brownian motion with normal jumps in log price."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import ndtr

from solvers.arrays import Complex, Real
from solvers.errors import require_between
from solvers.features import Feature
from solvers.models.elastic import MAX_INTENSITY, ElasticModel
from solvers.models.hankel import fit_exponentials
from solvers.models.jumps import Exponentials, JumpLaw
from solvers.models.search_space import DIFFUSION, INTENSITY, Axis, SearchSpace

#: With a mean of more deviations than this, jumps take dozens of exponentials to fit.
_NARROW = 6.0
#: In deviations from the mean jump.
_PANELS = np.linspace(-7.5, 7.5, 7)
JUMP_SIZE_AXES = Axis("jump_mean", -3.0, 1.0, is_logarithmic=False), Axis("jump_std", 0.005, 2.0)


@dataclass(frozen=True)
class NormalJumps(JumpLaw):
    intensity: float
    mean: float
    std: float

    @property
    def features(self) -> Feature:
        return Feature.JUMPS | (Feature.NARROW_JUMPS if abs(self.mean) > _NARROW * self.std else Feature.NONE)

    @property
    def spike(self) -> tuple[float, float]:
        return self.mean, self.std

    @property
    def panels(self) -> Real:
        return self.mean + self._blurred_std * _PANELS

    def density(self, y: Real) -> Real:
        std = self._blurred_std
        return self.intensity / (std * math.sqrt(2 * math.pi)) * np.exp(-0.5 / std**2 * (y - self.mean) ** 2)

    @property
    def _blurred_std(self) -> float:
        """Gives jumps of one size a density, as narrow as rounding allows."""
        return max(self.std, 3e-8 * abs(self.mean))

    def exponent(self, z: Complex) -> Complex:
        return self.intensity * (np.expm1(z * (self.mean + 0.5 * self.std**2 * z)) - z * self.mean)

    @property
    def strip(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def variance(self) -> float:
        return self.intensity * (self.mean**2 + self.std**2)

    def tail(self, y: Real, power: int) -> Real:
        side = np.sign(y)
        score = side * (y - self.mean) / max(self.std, 1e-100)
        mass = ndtr(-score)
        if power == 0:
            return self.intensity * mass
        edge = side * self.std * np.exp(-0.5 * score**2) / math.sqrt(2 * math.pi)
        if power == 1:
            return self.intensity * (self.mean * mass + edge)
        return self.variance * mass + self.intensity * (y + self.mean) * edge

    def exponentials(self, accuracy: float, length: float) -> Exponentials:
        return fit_exponentials(self, (self.mean - 7 * self.std, self.mean + 7 * self.std), accuracy)


@dataclass(frozen=True)
class Merton(ElasticModel):
    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float
    beta: float = 0.0
    intensity_beta: float = 0.0
    reference: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_normal_jumps(self.intensity, self.jump_mean, self.jump_std)

    def jump_elasticity(self) -> float:
        return self.intensity_beta

    def jump_law(self) -> JumpLaw | None:
        return normal_jumps(self.intensity, self.jump_mean, self.jump_std)

    @classmethod
    def search_space(cls) -> SearchSpace:
        return SearchSpace("merton", cls, (DIFFUSION, INTENSITY, *JUMP_SIZE_AXES), _starts)


def require_normal_jumps(intensity: float, mean: float, std: float) -> None:
    require_between(intensity, 0, MAX_INTENSITY, "model.intensity", "jumps a year")
    require_between(mean, -10, 3, "model.jump_mean", "in log price: a 10% fall is about -0.1")
    require_between(std, 0, 3, "model.jump_std", "in log price: 10% is 0.1")


def normal_jumps(intensity: float, mean: float, std: float) -> NormalJumps | None:
    law = NormalJumps(intensity, mean, std)
    return law if law.variance > 1e-30 else None


def _starts(vol: float) -> list[tuple[float, ...]]:
    """Jumps from rare to frequent carry half of the variance."""
    sizes = {intensity: vol / math.sqrt(2 * intensity) for intensity in (0.1, 1.0, 8.0)}
    return [
        (0.7 * vol, intensity, skew * size, math.sqrt(1 - skew**2) * size)
        for (intensity, size), skew in product(sizes.items(), (-0.85, -0.3, 0.5))
    ]
