"""Bates (1996): Heston's variance, with Merton's jumps in the price."""

import math
from dataclasses import dataclass
from itertools import product

from solvers.models.heston import VARIANCE_AXES, Heston
from solvers.models.jumps import JumpLaw
from solvers.models.merton import JUMP_SIZE_AXES, normal_jumps, require_normal_jumps
from solvers.models.search_space import INTENSITY, SearchSpace

#: kappa, vol_of_vol over the volatility, rho, and a jump's mean over its size.
_SHAPES = (1.0, 2.0, -0.7, -0.8), (6.0, 4.0, -0.5, -0.4), (2.0, 3.0, -0.3, 0.6)


@dataclass(frozen=True)
class Bates(Heston):
    intensity: float
    jump_mean: float
    jump_std: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_normal_jumps(self.intensity, self.jump_mean, self.jump_std)

    def jump_law(self) -> JumpLaw | None:
        return normal_jumps(self.intensity, self.jump_mean, self.jump_std)

    @classmethod
    def search_space(cls) -> SearchSpace:
        return SearchSpace("bates", cls, (*VARIANCE_AXES, INTENSITY, *JUMP_SIZE_AXES), _starts)


def _starts(vol: float) -> list[tuple[float, ...]]:
    """Jumps from rare to frequent, down or up, carry a quarter of the variance."""
    variance = 0.75 * vol**2
    starts: list[tuple[float, ...]] = []
    for intensity, (kappa, ratio, rho, skew) in product((0.1, 1.0, 8.0), _SHAPES):
        size = vol / math.sqrt(4 * intensity)
        jumps = intensity, skew * size, math.sqrt(1 - skew**2) * size
        starts.append((variance, kappa, variance, ratio * vol, rho, *jumps))
    return starts
