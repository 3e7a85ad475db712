"""Calls and puts on the maximum drawdown."""

import math
from dataclasses import dataclass, replace
from typing import Self

from solvers.claims.maximum import LayerClaim
from solvers.errors import require
from solvers.inputs import Market, has_reached, require_fraction
from solvers.products.base import ExpiringProduct, Landmarks, Terms
from solvers.products.european import OptionKind
from solvers.schedules import require_observations


@dataclass(frozen=True, kw_only=True)
class MaxDrawdownOption(ExpiringProduct):
    """Pays (M − strike)⁺ for a call, or (strike − M)⁺ for a put, at maturity.

    M is the largest fraction 1 − S/peak, or `realized` if that is larger. To what it would pay today, a call
    adds ∫ P(M ≥ d) dd above both the strike and `realized`. A put takes off that integral between them.
    """

    kind: OptionKind
    strike: float
    realized: float | None = None
    observations_per_year: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fraction(self.strike, "product.strike")
        if self.realized is not None:
            require_fraction(self.realized, "product.realized")
        require_observations(self.observations_per_year, "product.observations_per_year")

    def terms(self, market: Market) -> Terms:
        worst = self._worst(market)
        strike = max(_level(self.strike), worst)
        sign, lower, upper = (1, strike, math.inf) if self.kind == "call" else (-1, worst, strike)
        if has_reached(lower, upper):
            return Terms(None)
        claim = LayerClaim(peak=market.log_peak, schedule=self.schedule, lower=lower, upper=upper)
        return Terms(claim, math.exp(-market.rate * self.maturity), self.paid_at_expiry(market), sign)

    @property
    def shared_fields(self) -> tuple[str, ...]:
        return "strike", "kind"

    def paid_at_expiry(self, market: Market) -> float:
        gain = -math.expm1(-self._worst(market)) - self.strike
        return max(gain if self.kind == "call" else -gain, 0.0)

    def landmarks(self, market: Market) -> Landmarks:
        peak, worst, strike = market.log_peak, self._worst(market), _level(self.strike)
        if has_reached(worst, strike):
            return Landmarks(ceiling=peak, floor=peak - worst)
        # Below its strike, a call does not depend on the worst drawdown so far.
        return Landmarks(peak, peak - worst if self.kind == "put" else -math.inf, kinks=(peak - strike,))

    def carried(self, before: Market, after: Market) -> Self:
        return replace(self, realized=-math.expm1(-max(self._worst(before), after.log_peak)))

    def _worst(self, market: Market) -> float:
        """The largest log drawdown so far."""
        today = market.log_peak
        if self.realized is None:
            return today
        require(
            self.realized >= -math.expm1(-today) - 1e-12,
            "product.realized",
            f"The worst drawdown so far cannot be below today's, which is {-math.expm1(-today):.12g}. "
            "Raise it or leave it out.",
        )
        return today if self.realized <= 1e-14 - math.expm1(-today) else _level(self.realized)


def _level(fraction: float) -> float:
    return -math.log1p(-fraction)
