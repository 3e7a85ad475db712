"""Bates (1996): Heston's variance, with Merton's jumps in the price."""

from dataclasses import dataclass

from solvers.models.heston import Heston
from solvers.models.jumps import JumpLaw
from solvers.models.merton import normal_jumps, require_normal_jumps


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
