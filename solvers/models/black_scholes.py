"""Black and Scholes (1973): geometric Brownian motion."""

from dataclasses import dataclass

from solvers.models.base import LevyModel, require_volatility
from solvers.models.search_space import MAX_VOL, MIN_VOL, Axis, SearchSpace


@dataclass(frozen=True)
class BlackScholes(LevyModel):
    sigma: float

    def __post_init__(self) -> None:
        require_volatility(self.sigma)

    def brownian_variance(self) -> float:
        return self.sigma**2

    @classmethod
    def search_space(cls) -> SearchSpace:
        axes = (Axis("sigma", MIN_VOL, MAX_VOL),)
        return SearchSpace("black_scholes", cls, axes, lambda vol: [(vol / 2,), (vol,), (2 * vol,)])
