"""Option quotes, checked and brought to one scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from solvers.arrays import Indices, Real
from solvers.engines.european.black import LARGEST_TIME_VALUE, black, implied_deviation
from solvers.errors import Unpriceable, require, require_between
from solvers.inputs import MAX_RATE, Market, require_price, require_time
from solvers.models.base import MAX_PLAUSIBLE_VOL
from solvers.models.search_space import MAX_VOL, MIN_VOL
from solvers.notices import PLAUSIBLE_RATES
from solvers.products.european import OptionKind

MAX_QUOTES = 2000
MAX_MATURITIES = 200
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
    """Quotes as arrays. A price is its intrinsic value + cap · time value, normalised as in `black`.

    The volatility is NaN for a price on or past its bounds.
    """

    maturities: Real
    rates: Real
    log_growths: Real
    moneyness: Real
    caps: Real
    time_values: Real
    vols: Real

    @classmethod
    def of(cls, market: Market, quotes: Sequence[Quote], needs_vols: bool) -> Self:
        """Raises one refusal that lists every bad quote."""
        require(0 < len(quotes) <= MAX_QUOTES, "quotes", f"Give between 1 and {MAX_QUOTES:,} quotes.")
        rows, faults = [], []
        for index, quote in enumerate(quotes):
            try:
                rows.append(_row(market, quote, needs_vols, f"quotes.{index}"))
            except Unpriceable as refusal:
                faults += refusal.errors
        if len({quote.maturity for quote in quotes}) > MAX_MATURITIES:
            faults.append(("quotes", f"Give at most {MAX_MATURITIES} different maturities."))
        if faults:
            raise Unpriceable(*faults[0], others=faults[1:])

        maturities, rates, log_growths, moneyness, caps, values, vols = np.array(rows, dtype=float).T
        by_vol, roots = np.isnan(values), np.sqrt(maturities)
        by_price = (values > 0) & (values < LARGEST_TIME_VALUE)
        values[by_vol] = np.exp(black(moneyness[by_vol], (vols * roots)[by_vol])[0])
        vols[by_price] = implied_deviation(moneyness[by_price], np.log(values[by_price])) / roots[by_price]
        return cls(maturities, rates, log_growths, moneyness, caps, values, vols)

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


def _row(market: Market, quote: Quote, needs_vol: bool, field: str) -> tuple[float | None, ...]:
    """A quote's entry in each of a surface's arrays, with None for its time value or its volatility."""
    require_time(quote.maturity, f"{field}.maturity")
    zero_rate = market.zero_rate(quote.maturity)
    rate = zero_rate if quote.rate is None else quote.rate
    log_growth = market.log_forward(quote.maturity) + (rate - zero_rate) * quote.maturity
    _check(market, quote, rate, log_growth, field)
    forward, discount = market.spot * math.exp(log_growth), math.exp(-rate * quote.maturity)
    cap, value = discount * min(forward, quote.strike), None
    if quote.price is not None:
        intrinsic = discount * max((1 if quote.kind == "call" else -1) * (forward - quote.strike), 0.0)
        value, most = (quote.price - intrinsic) / cap, intrinsic + cap
        require(
            quote.price <= _MAX_OVERPRICING * most,
            f"{field}.price",
            f"This option can be worth at most {most:.6g}. Give prices in the unit of market.spot.",
        )
        require(
            not needs_vol or 0 < value < LARGEST_TIME_VALUE,
            f"{field}.price",
            f"Has no implied volatility: without arbitrage it lies strictly between {intrinsic:.6g} and "
            f"{most:.6g}. Check its kind and the market's rates, drop the quote, "
            'or set objective to "price".',
        )
    return quote.maturity, rate, log_growth, math.log(quote.strike / forward), cap, value, quote.implied_vol


def _check(market: Market, quote: Quote, rate: float, log_growth: float, field: str) -> None:
    require_price(quote.strike, f"{field}.strike")
    require_between(rate, -MAX_RATE, MAX_RATE, f"{field}.rate", "an annual decimal: 5% is 0.05")
    require(
        max(abs(rate) * quote.maturity, abs(log_growth)) <= _MAX_LOG_DISTANCE,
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
