"""Madan, Carr and Chang (1998): Brownian motion with drift theta, run on a gamma clock of variance nu."""

import math
from dataclasses import dataclass

from solvers.errors import require, require_between
from solvers.inputs import Market
from solvers.models.base import MAX_PLAUSIBLE_VOL, LevyModel, require_volatility
from solvers.models.cgmy import TemperedStableJumps
from solvers.models.jumps import JumpLaw
from solvers.models.search_space import DIFFUSION, Axis, SearchSpace


@dataclass(frozen=True)
class VarianceGamma(LevyModel):
    sigma: float
    nu: float
    theta: float

    def __post_init__(self) -> None:
        require_volatility(self.sigma)
        require_between(self.nu, 1e-8, 100, "model.nu", "years")
        require_between(self.theta, -100, 100, "model.theta")
        load = self.nu * (self.theta + self.sigma**2 / 2)
        require(
            load < 1,
            "model.nu",
            f"The price has no finite mean unless nu · (theta + sigma²/2) < 1, and it is {load:g}. "
            "Lower nu, theta or sigma.",
        )

    def percentages(self, market: Market) -> dict[str, float]:
        found = super().percentages(market)
        # A large theta is ordinary on a steady clock: it adds only theta² · nu to the variance.
        if abs(self.theta) * math.sqrt(self.nu) > MAX_PLAUSIBLE_VOL:
            found["theta"] = self.theta
        return found

    def jump_law(self) -> JumpLaw:
        # The mean sizes of the two gamma processes differ by theta·nu, and multiply to sigma²·nu/2.
        skew, product = self.theta * self.nu / 2, self.sigma**2 * self.nu / 2
        larger = math.sqrt(skew**2 + product) + abs(skew)
        smaller = max(product / larger, 1e-10)
        up, down = (larger, smaller) if skew > 0 else (smaller, larger)
        return TemperedStableJumps(1 / self.nu, 1 / down, 1 / up, 0.0)

    @classmethod
    def search_space(cls) -> SearchSpace:
        convexity = Axis("theta, as ln E[exp(X)]", -10.0, 10.0, is_logarithmic=False)
        axes = (DIFFUSION, Axis("nu", 1e-4, 10.0), convexity)
        return SearchSpace("variance_gamma", _from_convexity, axes, _starts)


def _from_convexity(sigma: float, nu: float, convexity: float) -> VarianceGamma:
    """`convexity` is ln E[exp(X(1))]. It stands for theta, and unlike theta it always gives a finite mean."""
    return VarianceGamma(sigma, nu, -math.expm1(-nu * convexity) / nu - sigma**2 / 2)


def _starts(vol: float) -> list[tuple[float, ...]]:
    return [(vol, nu, skew * vol) for nu in (0.05, 0.6) for skew in (-0.8, 0.2)]
