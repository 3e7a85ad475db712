"""Models whose volatility and jump rate are powers of the price."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from solvers.arrays import Real
from solvers.compiled import kernel
from solvers.errors import require_between
from solvers.inputs import Market, require_price
from solvers.models.base import MAX_PLAUSIBLE_VOL, LevyModel, require_volatility
from solvers.models.process import FLOOR, Dynamics, Process, ScaledJumps

MAX_ELASTICITY = 5.0
MAX_INTENSITY = 1e5


class ElasticModel(LevyModel):
    """Volatility sigma · (S/reference)^beta, and jumps at a rate scaled by (S/reference)^intensity_beta.

    It is a Lévy model when both powers are 0.
    """

    sigma: float
    beta: float
    reference: float | None

    def __post_init__(self) -> None:
        require_volatility(self.sigma)
        require_between(self.beta, -MAX_ELASTICITY, MAX_ELASTICITY, "model.beta")
        require_between(self.jump_elasticity(), -MAX_ELASTICITY, MAX_ELASTICITY, "model.intensity_beta")
        if self.reference is not None:
            require_price(self.reference, "model.reference")

    def jump_elasticity(self) -> float:
        return 0.0

    def brownian_variance(self) -> float:
        return self.sigma**2

    def anchored(self, spot: float) -> Self:
        return self if self.reference is not None else cast(Self, replace(cast(Any, self), reference=spot))

    def twins(self) -> dict[str, tuple[str, float]]:
        if self.reference is None or self.beta == 0 or self.jump_elasticity() != 0:
            return {}
        return {"reference": ("sigma", -self.beta * self.sigma / self.reference)}

    def percentages(self, market: Market) -> dict[str, float]:
        found = super().percentages(market)
        # With a reference far from spot, a large sigma can give an ordinary volatility.
        if self.reference and self.sigma * (market.spot / self.reference) ** self.beta <= MAX_PLAUSIBLE_VOL:
            found.pop("sigma", None)
        return found

    def process(self, market: Market) -> Process:
        law = self.jump_law()
        jump_power = 0.0 if law is None else self.jump_elasticity()
        if self.beta == 0 and jump_power == 0:
            return super().process(market)
        origin = 0.0 if self.reference is None else market.log_of(self.reference)
        jumps = None if law is None else ScaledJumps(law, PowerLaw(1.0, jump_power, origin))
        powers = {"model.beta": self.beta, "model.intensity_beta": jump_power}
        return Process(
            (Dynamics.of_price(market.growth, PowerLaw(self.sigma**2, 2 * self.beta, origin), jumps),),
            floor=FLOOR,
            reaches_zero=self.beta < 0 or jump_power < 0,
            bubble_field=next((field for field, power in powers.items() if power > 0), None),
        )


@dataclass(frozen=True)
class PowerLaw:
    """scale · exp(exponent · (x − origin)), a power of the price."""

    scale: float
    exponent: float
    origin: float

    def __call__(self, x: Real) -> Real:
        if self.exponent == 0:
            return np.full(np.shape(x), self.scale, float)
        shifted = np.subtract(x, self.origin, order="C")
        return _powers(shifted.ravel(), self.scale, self.exponent).reshape(shifted.shape)


@kernel
def _powers(x: Real, scale: float, exponent: float) -> Real:
    """In place. Past e^±150 the price stands still or crosses any window at once, so a cap loses nothing."""
    for i in range(x.size):
        x[i] = scale * math.exp(min(max(exponent * x[i], -150.0), 150.0))
    return x
