"""Black and Scholes (1973): geometric Brownian motion."""

from dataclasses import dataclass, replace
from typing import Self

from solvers.curves import Curve, aged, forwards, pillar_values, shifted
from solvers.errors import require
from solvers.inputs import Market
from solvers.models.base import MAX_PLAUSIBLE_VOL, MIN_SIGMA, LevyModel, require_volatility
from solvers.models.process import Process
from solvers.models.search_space import MAX_VOL, MIN_VOL, Axis, SearchSpace
from solvers.models.term_structure import TermStructure


@dataclass(frozen=True)
class BlackScholes(LevyModel):
    """`sigma` may be a curve of implied volatilities."""

    sigma: float | Curve

    def __post_init__(self) -> None:
        for field, vol in pillar_values(self.sigma, "model.sigma").items():
            require_volatility(vol, field)

    def brownian_variance(self) -> float:
        """Today's."""
        return self._first_vol**2

    @property
    def is_flat(self) -> bool:
        return not isinstance(self.sigma, Curve)

    @property
    def _first_vol(self) -> float:
        return self.sigma.values[0] if isinstance(self.sigma, Curve) else self.sigma

    def process(self, market: Market) -> Process:
        if not isinstance(self.sigma, Curve):
            return super().process(market)
        variances = forwards(self.sigma, market.date, "model.sigma", power=2)
        require(
            min(variances.values) >= MIN_SIGMA**2,
            "model.sigma.values",
            "The total variance, value² · time, must rise from each pillar to the next.",
        )
        scale = replace(variances, values=tuple(each / variances.values[0] for each in variances.values))
        return replace(super().process(market), term_structure=TermStructure(variance_scale=scale))

    def aged(self, market: Market, years: float) -> Self:
        return replace(self, sigma=aged(self.sigma, market.date, years, power=2))

    def parameters(self) -> dict[str, float]:
        """A curve's first volatility stands for it, and the rest shift along with that."""
        return {"sigma": self._first_vol}

    def with_parameters(self, **changes: float) -> Self:
        if not isinstance(self.sigma, Curve):
            return super().with_parameters(**changes)
        return replace(self, sigma=shifted(self.sigma, changes["sigma"] - self._first_vol))

    def percentages(self, market: Market) -> dict[str, float]:
        return {
            path: vol for path, vol in pillar_values(self.sigma, "sigma").items() if vol > MAX_PLAUSIBLE_VOL
        }

    @classmethod
    def search_space(cls) -> SearchSpace:
        axes = (Axis("sigma", MIN_VOL, MAX_VOL),)
        return SearchSpace("black_scholes", cls, axes, lambda vol: [(vol / 2,), (vol,), (2 * vol,)])
