"""Heston (1993): a variance that follows a square-root diffusion, correlated with the price."""

import math
from dataclasses import dataclass

from solvers.errors import require, require_between
from solvers.inputs import Market
from solvers.models.base import MAX_PLAUSIBLE_VOL, MAX_SIGMA, Model
from solvers.models.jumps import JumpLaw
from solvers.models.process import Process
from solvers.models.search_space import MAX_VOL, Axis, SearchSpace
from solvers.models.variance import SquareRootVariance

MAX_KAPPA, MAX_VOL_OF_VOL = 1000.0, 20.0
_LEAST_VARIANCE = 1e-16
#: Fits to short maturities reach this. A higher one is more likely a percentage.
_MAX_PLAUSIBLE_VOL_OF_VOL = 10.0

VARIANCE_AXES = (
    Axis("v0", 1e-5, MAX_VOL**2),
    # Any slower, options see only kappa · theta, and theta would run off to levels that no variance reaches.
    Axis("kappa", 0.04, 100.0),
    Axis("theta", 1e-5, MAX_VOL**2),
    Axis("vol_of_vol", 0.005, _MAX_PLAUSIBLE_VOL_OF_VOL),
    Axis("rho", -0.999, 0.999, is_logarithmic=False),
)


@dataclass(frozen=True)
class Heston(Model):
    v0: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float
    # A variance of 4, or a vol_of_vol of 10, is itself more likely a percentage.
    plausible_limits = (
        ("v0", math.nextafter(MAX_PLAUSIBLE_VOL**2, 0)),
        ("theta", math.nextafter(MAX_PLAUSIBLE_VOL**2, 0)),
        ("vol_of_vol", math.nextafter(_MAX_PLAUSIBLE_VOL_OF_VOL, 0)),
        ("jump_std", MAX_PLAUSIBLE_VOL),
    )

    def __post_init__(self) -> None:
        for name in ("v0", "theta"):
            unit = "a variance: for a volatility of 20%, write 0.04"
            require_between(getattr(self, name), 0, MAX_SIGMA**2, f"model.{name}", unit)
        require_between(self.kappa, 0, MAX_KAPPA, "model.kappa", "a rate a year")
        require_between(self.vol_of_vol, 0, MAX_VOL_OF_VOL, "model.vol_of_vol", "a decimal: 50% is 0.5")
        require_between(self.rho, -1, 1, "model.rho", "a correlation: -70% is -0.7")
        require(
            max(self.v0, self.kappa * self.theta) >= _LEAST_VARIANCE,
            "model.v0",
            "The variance would stay at 0 for ever. Raise v0, or both kappa and theta.",
        )

    def jump_law(self) -> JumpLaw | None:
        return None

    @classmethod
    def search_space(cls) -> SearchSpace:
        return SearchSpace("heston", cls, VARIANCE_AXES, _starts)

    def vega_weights(self) -> dict[str, float]:
        """One shift of both √v0 and √theta."""
        return {"v0": 2 * math.sqrt(self.v0), "theta": 2 * math.sqrt(self.theta)}

    def scales(self, horizon: float) -> dict[str, float]:
        average = self.variance.average(horizon)
        return {"v0": max(self.v0, average), "theta": max(self.theta, average)}

    def process(self, market: Market) -> Process:
        return Process.of_variance(market.growth, self.variance, self.jump_law())

    @property
    def variance(self) -> SquareRootVariance:
        return SquareRootVariance(self.v0, self.kappa, self.theta, self.vol_of_vol, self.rho)


def _starts(vol: float) -> list[tuple[float, ...]]:
    """Slow and quick reversion under an equity's skew, and a smile with none."""
    shapes = (0.7, 2.0, -0.7), (8.0, 7.0, -0.6), (2.0, 3.0, 0.1)
    return [(vol**2, kappa, vol**2, ratio * vol, rho) for kappa, ratio, rho in shapes]
