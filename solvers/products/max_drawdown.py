"""Calls and puts on the maximum drawdown."""

import math
from dataclasses import dataclass, replace
from typing import Self

from solvers.claims.maximum import LayerClaim
from solvers.claims.on_path import MAXIMUM, PathRule, State, new_state
from solvers.errors import require
from solvers.inputs import Market, has_reached, require_fraction
from solvers.products.base import Landmarks, Terms
from solvers.products.european import OptionKind
from solvers.products.monitored import MonitoredProduct


@dataclass(frozen=True, kw_only=True)
class MaxDrawdownOption(MonitoredProduct):
    """Pays (M − strike)⁺ for a call, or (strike − M)⁺ for a put, at maturity.

    M is the largest fraction 1 − S/peak, or `realized` if that is larger. To what it would pay today, a call
    adds ∫ P(M ≥ d) dd above both the strike and `realized`. A put takes off that integral between them.
    """

    kind: OptionKind
    strike: float
    realized: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fraction(self.strike, "product.strike")
        if self.realized is not None:
            require_fraction(self.realized, "product.realized")

    def live_terms(self, market: Market) -> Terms:
        worst = self._worst(market)
        strike = max(_level(self.strike), worst)
        sign, lower, upper = (1, strike, math.inf) if self.kind == "call" else (-1, worst, strike)
        if has_reached(lower, upper):
            return Terms(None)
        claim = LayerClaim(peak=self.extremes(market)[0], schedule=self.schedule, lower=lower, upper=upper)
        return Terms(claim, self.final_discount(market), self.paid_at_expiry(market), sign)

    def on_path(self, market: Market) -> tuple[PathRule, State]:
        return PathRule(MAXIMUM), new_state(peak=self.extremes(market)[0], worst=self._worst(market))

    def after(self, state: State) -> Self:
        return replace(self, realized=min(-math.expm1(-state.worst), math.nextafter(1.0, 0.0)))

    @property
    def shared_fields(self) -> tuple[str, ...]:
        return "strike", "kind"

    def paid_at_expiry(self, market: Market) -> float:
        gain = -math.expm1(-self._worst(market)) - self.strike
        return max(gain if self.kind == "call" else -gain, 0.0)

    def spot_landmarks(self, market: Market) -> Landmarks:
        peak, worst, strike = market.log_peak, self._worst(market), _level(self.strike)
        if has_reached(worst, strike):
            return Landmarks(ceiling=peak, floor=peak - worst)
        # Below its strike, a call does not depend on the worst drawdown so far.
        return Landmarks(peak, peak - worst if self.kind == "put" else -math.inf, kinks=(peak - strike,))

    def carried(self, before: Market, after: Market) -> Self:
        return replace(self, realized=-math.expm1(-max(self._worst(before), after.log_peak)))

    def _worst(self, market: Market) -> float:
        """The largest log drawdown so far."""
        today = market.log_peak if self.fixings is None else 0.0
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
