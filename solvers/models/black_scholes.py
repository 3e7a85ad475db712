"""Black and Scholes (1973): geometric Brownian motion."""

from dataclasses import dataclass

from solvers.models.base import LevyModel, require_volatility


@dataclass(frozen=True)
class BlackScholes(LevyModel):
    sigma: float

    def __post_init__(self) -> None:
        require_volatility(self.sigma)

    def brownian_variance(self) -> float:
        return self.sigma**2
