"""Option quotes, checked and brought to one scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import exprel

from solvers.arrays import Indices, Real
from solvers.engines.european.black import LARGEST_TIME_VALUE, black, implied_deviation
from solvers.errors import Unpriceable, require, require_between
from solvers.inputs import MAX_RATE, Market, require_price, require_time
from solvers.lazy import cached_property
from solvers.models.base import MAX_PLAUSIBLE_VOL
from solvers.models.search_space import MAX_VOL, MIN_VOL
from solvers.notices import PLAUSIBLE_RATES
from solvers.products.european import OptionKind
from solvers.times import Time, read_time, years_until

MAX_QUOTES = 2000
MAX_MATURITIES = 200
MAX_LOG_DISTANCE = 10.0
_MAX_OVERPRICING = 100.0
_SAME_RATE = 1e-12
#: A time value under this part of its price could be rounding error.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Quote:
    """A European option with its `price` or its `implied_vol`. `rate` defaults to the market's."""

    maturity: Time
    strike: float
    kind: OptionKind = "call"
    price: float | None = None
    implied_vol: float | None = None
    rate: float | None = None


@dataclass(frozen=True)
class Surface:
    """Quotes as arrays. A price is its intrinsic value + scale · time value, normalised as in `black`.

    The volatility is NaN for a price on or past its bounds. `spreads` are the quotes' own rates less the
    market's.
    """

    market: Market
    maturities: Real
    rates: Real
    spreads: Real
    moneyness: Real
    scales: Real
    time_values: Real
    vols: Real

    @classmethod
    def of(cls, market: Market, quotes: Sequence[Quote], needs_vols: bool) -> Self:
        """Raises one refusal that lists every bad quote."""
        require(0 < len(quotes) <= MAX_QUOTES, "quotes", f"Give between 1 and {MAX_QUOTES:,} quotes.")
        rows, faults = [], dict[str, str]()
        expiries: dict[float, _Expiry] = {}
        for index, quote in enumerate(quotes):
            field = f"quotes.{index}"
            try:
                years = years_until(quote.maturity, market.date, f"{field}.maturity")
                if years not in expiries:
                    message = f"Give at most {MAX_MATURITIES} different maturities."
                    require(len(expiries) < MAX_MATURITIES, "quotes", message)
                    expiries[years] = _Expiry.of(market, quote, years, f"{field}.maturity")
                rows.append(_row(market, quote, expiries[years], needs_vols, field))
            except Unpriceable as refusal:
                faults.setdefault(refusal.field, refusal.message)
        if faults:
            raise Unpriceable.of_fields(faults.items())

        maturities, rates, spreads, moneyness, scales, values, vols = np.array(rows, dtype=float).T
        by_vol, roots = np.isnan(values), np.sqrt(maturities)
        by_price = (values > 0) & (values < LARGEST_TIME_VALUE)
        values[by_vol] = np.exp(black(moneyness[by_vol], (vols * roots)[by_vol])[0])
        vols[by_price] = implied_deviation(moneyness[by_price], np.log(values[by_price])) / roots[by_price]
        return cls(market, maturities, rates, spreads, moneyness, scales, values, vols)

    def select(self, chosen: Indices) -> Self:
        return type(self)(self.market, *(getattr(self, field.name)[chosen] for field in fields(self)[1:]))

    def shifted(self, change: float) -> Self:
        """With every implied volatility moved. A price that has none stays as it is."""
        vols, time_values, known = self.vols + change, self.time_values.copy(), ~np.isnan(self.vols)
        deviations = (vols * np.sqrt(self.maturities))[known]
        time_values[known] = np.exp(black(self.moneyness[known], deviations)[0])
        return replace(self, time_values=time_values, vols=vols)

    def mean_forward_powers(self, power: float) -> Real:
        """The mean of (forward / spot)^power from today to each quote's maturity."""
        starts, levels, growths = self._forward_path
        pairs, rows = np.unique(self.maturities + 1j * self.spreads, return_inverse=True)
        maturities, spreads = pairs.real[:, None], pairs.imag[:, None]
        lengths = np.diff(np.minimum(starts, maturities), append=maturities)
        heights = np.exp(np.minimum(power * (levels + spreads * starts), 600.0))
        return (heights * lengths * exprel(power * (growths + spreads) * lengths)).sum(axis=1)[
            rows
        ] / self.maturities

    @cached_property
    def _forward_path(self) -> tuple[Real, Real, Real]:
        """The times from which the log forward is linear, with its level and slope from each."""
        growth, drops = self.market.forward_growth, self.market.dividend_drops()
        starts = np.unique([0.0, *growth.changes, *(time for time, _ in drops)])
        dropped = sum(drop * (starts >= time) for time, drop in drops)
        return starts, growth.integral(starts) - dropped, growth.after(starts)

    def typical_vol(self) -> float:
        """The median implied volatility of the half of the quotes that are nearest the money."""
        known = np.flatnonzero(~np.isnan(self.vols))
        nearest = known[np.argsort(np.abs(self.moneyness[known]))[: (known.size + 1) // 2]]
        return float(np.clip(np.median(self.vols[nearest]), 0.005, MAX_VOL)) if known.size else 0.2


def implied_vols(maturities: Real, moneyness: Real, signs: Real, prices: Real) -> Real:
    """Of calls (sign 1) and puts (−1), with prices in discounted forwards. NaN for one on or past a bound."""
    strikes, vols = np.exp(np.clip(moneyness, -100, 100)), np.full(prices.size, np.nan)
    values = (prices - np.maximum(signs * (1 - strikes), 0.0)) / np.minimum(strikes, 1.0)
    known = (values > _ROUNDING * prices) & (values < LARGEST_TIME_VALUE)
    vols[known] = implied_deviation(moneyness[known], np.log(values[known])) / np.sqrt(maturities[known])
    return vols


def quote_percentages(surface: Surface, quotes: Sequence[Quote]) -> dict[str, float]:
    """The quotes' fields that read as percentages where decimals are meant."""
    found, (lowest, highest) = {}, PLAUSIBLE_RATES
    for index, quote in enumerate(quotes):
        if quote.rate is not None and surface.spreads[index] and not lowest <= quote.rate <= highest:
            found[f"quotes.{index}.rate"] = quote.rate
        vol = quote.implied_vol or 0.0
        # Near expiry, real volatilities grow without limit in the wings.
        is_in_wing = abs(surface.market.log_of(quote.strike)) > vol * surface.maturities[index] ** 0.5
        if vol > MAX_PLAUSIBLE_VOL and not is_in_wing:
            found[f"quotes.{index}.implied_vol"] = vol
    return found


class _Expiry(NamedTuple):
    years: float
    zero_rate: float
    log_forward: float

    @classmethod
    def of(cls, market: Market, quote: Quote, years: float, field: str) -> "_Expiry":
        is_date = not isinstance(read_time(quote.maturity, field), float | int)
        require(
            years > 0 or not is_date, field, "Is not after market.date. Drop the options that have expired."
        )
        require_time(years, field)
        return cls(years, market.zero_rate(years), market.log_forward(years))


def _row(
    market: Market, quote: Quote, expiry: _Expiry, needs_vol: bool, field: str
) -> tuple[float | None, ...]:
    """A quote's entry in each of a surface's arrays, with None for its time value or its volatility."""
    rate = expiry.zero_rate if quote.rate is None else quote.rate
    spread = rate - expiry.zero_rate if abs(rate - expiry.zero_rate) > _SAME_RATE else 0.0
    log_growth = expiry.log_forward + spread * expiry.years
    _check(market, quote, rate, max(abs(rate) * expiry.years, abs(log_growth)), field)
    forward, discount = market.spot * math.exp(log_growth), math.exp(-rate * expiry.years)
    scale, value = discount * min(forward, quote.strike), None
    if quote.price is not None:
        intrinsic = discount * max((1 if quote.kind == "call" else -1) * (forward - quote.strike), 0.0)
        value, most = (quote.price - intrinsic) / scale, intrinsic + scale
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
    return expiry.years, rate, spread, math.log(quote.strike / forward), scale, value, quote.implied_vol


def _check(market: Market, quote: Quote, rate: float, compounding: float, field: str) -> None:
    require_price(quote.strike, f"{field}.strike")
    require_between(rate, -MAX_RATE, MAX_RATE, f"{field}.rate", "an annual decimal: 5% is 0.05")
    require(
        compounding <= MAX_LOG_DISTANCE,
        f"{field}.maturity",
        f"Compounds the rates to more than exp({MAX_LOG_DISTANCE:g}). Give years, and rates as decimals.",
    )
    require(
        abs(market.log_of(quote.strike)) <= MAX_LOG_DISTANCE,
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
