"""Kou (2002): Brownian motion with double-exponential jumps, the paper's DEJD."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from solvers.arrays import Complex, Real
from solvers.errors import require, require_between
from solvers.features import Feature
from solvers.lazy import cached_property
from solvers.models.elastic import MAX_INTENSITY, ElasticModel
from solvers.models.jumps import Exponentials, JumpLaw
from solvers.models.search_space import DIFFUSION, INTENSITY, Axis, SearchSpace, down_decay, up_decay

MAX_DECAY_RATE = 1e9
#: In mean jumps.
_PANELS = (0.0, 4.0, 10.0, 18.0, 30.0)


@dataclass(frozen=True)
class ExponentialJumps(JumpLaw):
    """Exponential jumps, as pairs of an intensity and a signed mean size. `density` takes one a side."""

    phases: tuple[tuple[float, float], ...]
    is_rational = True
    features = Feature.JUMPS

    @property
    def panels(self) -> Real:
        return np.array(sorted({size * mean_jumps for _, size in self.phases for mean_jumps in _PANELS}))

    def density(self, y: Real) -> Real:
        (down_rate, down), (up_rate, up) = self._sides
        return np.where(y > 0, up_rate / up, -down_rate / down) * np.exp(
            np.minimum(y * (-1 / up), y * (-1 / down))
        )

    @cached_property
    def _sides(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The phase down and the phase up, with an intensity of 0 if there is none."""
        by_side = {size > 0: (rate, size) for rate, size in self.phases}
        return by_side.get(False, (0.0, -1.0)), by_side.get(True, (0.0, 1.0))

    def exponent(self, z: Complex) -> Complex:
        z = np.asarray(z)[()]  # arithmetic on a lone number is quicker outside an array
        return np.asarray(sum(rate * (z * size) ** 2 / (1 - z * size) for rate, size in self.phases))

    @property
    def strip(self) -> tuple[float, float]:
        poles = [1 / size for _, size in self.phases]
        return (
            max((pole for pole in poles if pole < 0), default=-math.inf),
            min((pole for pole in poles if pole > 0), default=math.inf),
        )

    @property
    def variance(self) -> float:
        return sum(2 * rate * size**2 for rate, size in self.phases)

    def tail(self, y: Real, power: int) -> Real:
        total = np.zeros(np.shape(y))
        for rate, size in self.phases:
            mass = rate * np.exp(np.abs(y) / -abs(size)) * (y * size > 0)
            total += mass if power == 0 else mass * (y + size if power == 1 else (y + size) ** 2 + size**2)
        return total

    def exponentials(self, accuracy: float, length: float) -> Exponentials:
        sizes, weights = [size for _, size in self.phases], [rate * size**2 for rate, size in self.phases]
        return Exponentials(np.array(sizes), np.array(weights))


@dataclass(frozen=True)
class Kou(ElasticModel):
    sigma: float
    intensity: float
    p_up: float
    eta_up: float
    eta_down: float
    beta: float = 0.0
    intensity_beta: float = 0.0
    reference: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between(self.intensity, 0, MAX_INTENSITY, "model.intensity", "jumps a year")
        require_between(self.p_up, 0, 1, "model.p_up", "a probability")
        require(
            self.eta_up > 1,
            "model.eta_up",
            "The price has no finite mean unless eta_up > 1. It is 1 / the mean upward log jump: "
            "for jumps of 10%, write 10.",
        )
        require_between(self.eta_up, 1, MAX_DECAY_RATE, "model.eta_up")
        require_between(
            self.eta_down, 1e-3, MAX_DECAY_RATE, "model.eta_down", "1 / the mean downward log jump"
        )

    def jump_elasticity(self) -> float:
        return self.intensity_beta

    def jump_law(self) -> JumpLaw | None:
        sides = ((self.p_up, 1 / self.eta_up), (1 - self.p_up, -1 / self.eta_down))
        phases = tuple(
            (self.intensity * fraction, size) for fraction, size in sides if self.intensity * fraction > 0
        )
        return ExponentialJumps(phases) if phases else None

    @classmethod
    def search_space(cls) -> SearchSpace:
        p_up = Axis("p_up", 0.0, 1.0, is_logarithmic=False)
        axes = (DIFFUSION, INTENSITY, p_up, up_decay("eta_up"), down_decay("eta_down"))
        return SearchSpace("kou", cls, axes, _starts)


def _starts(vol: float) -> list[tuple[float, ...]]:
    decays = {intensity: 2 * math.sqrt(intensity) / vol for intensity in (0.3, 2.0, 12.0)}
    return [
        (0.7 * vol, intensity, p_up, 1 + up * decay, down * decay)
        for (intensity, decay), (p_up, up, down) in product(
            decays.items(), ((0.25, 1.5, 1.0), (0.7, 2.5, 0.6), (0.4, 0.7, 1.5))
        )
    ]
