"""The European call and put, for hedging and calibration."""

from dataclasses import dataclass
from typing import Literal

from solvers.claims.european import EuropeanClaim
from solvers.errors import require
from solvers.inputs import Market, require_price
from solvers.products.base import ExpiringProduct, Terms

OptionKind = Literal["call", "put"]

_MAX_LOG_GROWTH = 200.0


@dataclass(frozen=True, kw_only=True)
class European(ExpiringProduct):
    """Pays (S − strike)⁺ for a call, or (strike − S)⁺ for a put, at maturity."""

    kind: OptionKind
    strike: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_price(self.strike, "product.strike")

    @property
    def shared_fields(self) -> tuple[str, ...]:
        return "maturity", "strike", "kind"

    def terms(self, market: Market) -> Terms:
        require(
            market.fastest_rate * self.time_left <= _MAX_LOG_GROWTH,
            "product.maturity",
            f"At these rates, prices grow or shrink by more than exp({_MAX_LOG_GROWTH:g}) by maturity. "
            "Shorten it, or check that the rates are decimals: 5% is 0.05.",
        )
        require(
            not market.dividends or market.log_forward(self.time_left) >= -_MAX_LOG_GROWTH,
            "market.dividends",
            f"These leave less than exp(−{_MAX_LOG_GROWTH:g}) of the price by maturity. Check their sizes.",
        )
        sign = 1 if self.kind == "call" else -1
        claim = EuropeanClaim(sign=sign, strike=self.strike, maturity=self.time_left)
        return Terms(claim, discount=self.final_discount(market))
