"""The European call and put, for hedging and calibration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from solvers.errors import Unpriceable, require
from solvers.inputs import require_price
from solvers.job import Job, Outcome
from solvers.products.base import ExpiringProduct
from solvers.vanilla import expected_payoffs
from solvers.vanilla.option import Option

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

    def value(self, job: Job) -> Outcome:
        return self.values(job, [self.maturity])[0]

    def values(self, job: Job, maturities: Sequence[float]) -> list[Outcome]:
        market = job.market
        _require_priceable(job, max(maturities))
        sign, log_strike = 1 if self.kind == "call" else -1, market.log_of(self.strike)
        units = [market.spot * math.exp(-market.rate * maturity) for maturity in maturities]
        options = [
            Option(sign, log_strike, maturity, job.numerics.tolerance / unit)
            for maturity, unit in zip(maturities, units, strict=True)
        ]
        return [
            Outcome(
                unit * float(found.values[0]),
                unit * float(found.errors[0]),
                unit * float(found.rivals[0]),
                found.method,
                found.plan,
            )
            for unit, found in zip(units, expected_payoffs(job, options), strict=True)
        ]


def _require_priceable(job: Job, maturity: float) -> None:
    require(
        job.numerics.grid_points is None,
        "numerics.grid_points",
        "A european is not priced on the paper's chain. Leave grid_points out.",
    )
    if (field := job.process.bubble_field) is not None:
        raise Unpriceable(
            field,
            "Above 0 the price is no martingale: its mean falls short of the forward, so a european has no "
            "single fair value. Use 0 or less.",
        )
    require(
        max(abs(job.market.growth), abs(job.market.rate)) * maturity <= _MAX_LOG_GROWTH,
        "product.maturity",
        f"At these rates, prices grow or shrink by more than exp({_MAX_LOG_GROWTH:g}) by maturity. "
        "Shorten it, or check that the rates are decimals: 5% is 0.05.",
    )
