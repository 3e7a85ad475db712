"""Option quotes, checked and brought to one scale."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from solvers.arrays import Indices, Real
from solvers.errors import Unpriceable, require, require_between
from solvers.inputs import MAX_RATE, Market, require_price, require_time
from solvers.market.calibration.implied_vol import LARGEST_SHARE, black_share, implied_deviation
from solvers.models.base import MAX_PLAUSIBLE_VOL
from solvers.notices import PLAUSIBLE_RATES
from solvers.products.european import OptionKind

MAX_QUOTES = 2000
MAX_MATURITIES = 200
MIN_VOL, MAX_VOL = 1e-4, 5.0
_MAX_LOG_DISTANCE = 10.0
_MAX_OVERPRICING = 100.0


@dataclass(frozen=True, kw_only=True)
class Quote:
    """A European option with its `price` or its `implied_vol`. `rate` defaults to the market's."""

    maturity: float
    strike: float
    kind: OptionKind = "call"
    price: float | None = None
    implied_vol: float | None = None
    rate: float | None = None


@dataclass(frozen=True)
class Surface:
    """Quotes as arrays. A quote's price is intrinsic + cap · share, with shares as in `implied_vol`."""

    maturities: Real
    rates: Real
    log_growths: Real
    moneyness: Real
    intrinsic: Real
    caps: Real
    shares: Real
    vols: Real

    @classmethod
    def of(cls, market: Market, quotes: Sequence[Quote]) -> Self:
        require(0 < len(quotes) <= MAX_QUOTES, "quotes", f"Give between 1 and {MAX_QUOTES:,} quotes.")
        rates = np.array([market.rate if quote.rate is None else quote.rate for quote in quotes], dtype=float)
        for index, (quote, rate) in enumerate(zip(quotes, rates.tolist(), strict=True)):
            _check(market, quote, rate, f"quotes.{index}")
        maturities, strikes, prices, vols = np.array(
            [(quote.maturity, quote.strike, quote.price, quote.implied_vol) for quote in quotes], dtype=float
        ).T
        require(
            np.unique(maturities).size <= MAX_MATURITIES,
            "quotes",
            f"Give at most {MAX_MATURITIES} different maturities.",
        )
        log_growths = (rates - market.dividend_yield) * maturities
        forwards, discounts = market.spot * np.exp(log_growths), np.exp(-rates * maturities)
        signs = np.array([1 if quote.kind == "call" else -1 for quote in quotes])
        intrinsic = discounts * np.maximum(signs * (forwards - strikes), 0.0)
        caps, moneyness = discounts * np.minimum(forwards, strikes), np.log(strikes / forwards)

        by_vol, shares, roots = np.isnan(prices), (prices - intrinsic) / caps, np.sqrt(maturities)
        shares[by_vol] = black_share(moneyness[by_vol], (vols * roots)[by_vol])
        vols = np.where(by_vol, vols, implied_deviation(moneyness, shares) / roots)
        # A price on or past its bounds has no implied volatility.
        vols[~by_vol & ((shares <= 0) | (shares >= LARGEST_SHARE))] = np.nan
        for index in np.flatnonzero(prices > _MAX_OVERPRICING * (intrinsic + caps))[:1]:
            most = intrinsic[index] + caps[index]
            message = f"This option can be worth at most {most:.6g}. Give prices in the unit of market.spot."
            raise Unpriceable(f"quotes.{index}.price", message)
        return cls(maturities, rates, log_growths, moneyness, intrinsic, caps, shares, vols)

    def require_vols(self) -> None:
        for index in np.flatnonzero(np.isnan(self.vols))[:1]:
            least = self.intrinsic[index]
            raise Unpriceable(
                f"quotes.{index}.price",
                f"Has no implied volatility: without arbitrage it lies strictly between {least:.6g} and "
                f"{least + self.caps[index]:.6g}. Check its kind and the market's rates, drop the quote, "
                'or set objective to "price".',
            )

    def select(self, chosen: Indices) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def typical_vol(self) -> float:
        """The median implied volatility of the half of the quotes that are nearest the money."""
        known = np.flatnonzero(~np.isnan(self.vols))
        nearest = known[np.argsort(np.abs(self.moneyness[known]))[: (known.size + 1) // 2]]
        return float(np.clip(np.median(self.vols[nearest]), 0.005, MAX_VOL)) if known.size else 0.2


def quote_percentages(market: Market, quotes: Sequence[Quote]) -> dict[str, float]:
    """The quotes' fields that read as percentages where decimals are meant."""
    found, (lowest, highest) = {}, PLAUSIBLE_RATES
    for index, quote in enumerate(quotes):
        if quote.rate is not None and quote.rate != market.rate and not lowest <= quote.rate <= highest:
            found[f"quotes.{index}.rate"] = quote.rate
        vol = quote.implied_vol or 0.0
        # Near expiry, real volatilities grow without limit in the wings.
        is_in_wing = abs(market.log_of(quote.strike)) > vol * quote.maturity**0.5
        if vol > MAX_PLAUSIBLE_VOL and not is_in_wing:
            found[f"quotes.{index}.implied_vol"] = vol
    return found


def _check(market: Market, quote: Quote, rate: float, field: str) -> None:
    require_time(quote.maturity, f"{field}.maturity")
    require_price(quote.strike, f"{field}.strike")
    require_between(rate, -MAX_RATE, MAX_RATE, f"{field}.rate", "an annual decimal: 5% is 0.05")
    require(
        max(abs(rate), abs(rate - market.dividend_yield)) * quote.maturity <= _MAX_LOG_DISTANCE,
        f"{field}.maturity",
        f"Compounds the rates to more than exp({_MAX_LOG_DISTANCE:g}). Give years, and rates as decimals.",
    )
    require(
        abs(market.log_of(quote.strike)) <= _MAX_LOG_DISTANCE,
        f"{field}.strike",
        f"Is {quote.strike / market.spot:.3g} times spot. Give strikes in the unit of market.spot.",
    )
    require(
        quote.price is not None or quote.implied_vol is not None,
        f"{field}.price",
        "Give the quote's price or its implied_vol.",
    )
    if quote.price is not None:
        require(quote.implied_vol is None, f"{field}.implied_vol", "Give price or implied_vol, not both.")
        require(quote.price >= 0, f"{field}.price", "Must be 0 or more. Drop a quote that has no price.")
    if quote.implied_vol is not None:
        unit = "an annual decimal: 20% is 0.2"
        require_between(quote.implied_vol, MIN_VOL, MAX_VOL, f"{field}.implied_vol", unit)
