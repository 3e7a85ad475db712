"""From the bytes of an option chain to a market and quotes."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from drawdown_pricer.display.views import ChainView
from solvers.arrays import Real
from solvers.errors import require
from solvers.inputs import Market
from solvers.market.calibration.quotes import MAX_LOG_DISTANCE, Quote, implied_vols
from solvers.market.chains import selection
from solvers.market.chains.carry import as_time, carry_of, integral, market_of
from solvers.market.chains.cells import read_cells
from solvers.market.chains.listing import Listing, listing_of
from solvers.market.chains.options import ChainOptions
from solvers.market.chains.premiums import Premiums, in_currency, inferred_signs, premiums_of
from solvers.models.search_space import MAX_VOL, MIN_VOL
from solvers.notices import looks_like_percent, market_percentages
from solvers.results import Notice
from solvers.typecheck import checked

_NO_OPTIONS = ChainOptions()
#: Some strike is within this factor of spot, unless the two are in different units.
_NEAREST_STRIKE = 2.0


@dataclass(frozen=True)
class Forward:
    maturity: float | datetime.date
    forward: float


@dataclass(frozen=True, repr=False)
class Chain(ChainView):
    """`market` and `quotes` go to a calibration as they are. `skipped` counts all the other options."""

    market: Market
    quotes: tuple[Quote, ...]
    forwards: tuple[Forward, ...]
    skipped: Mapping[str, int]
    warnings: tuple[Notice, ...]


@checked
def read_quotes(data: bytes, options: ChainOptions = _NO_OPTIONS) -> Chain:
    """Raises `Unpriceable`, whose field is `file` or the option that would settle the matter."""
    notices: list[Notice] = []
    cells = read_cells(data, options, notices)
    listing, premiums = listing_of(cells), premiums_of(cells)
    sieve = selection.Sieve(cells.lines.size)
    selection.drop_unquoted(sieve, cells, listing, premiums)
    _require_one_unit(listing, sieve)
    selection.drop_repeats(sieve, cells, listing, premiums)
    if not listing.signs.any():
        listing = replace(listing, signs=inferred_signs(cells, listing, premiums, sieve.is_live))
    premiums = in_currency(cells, listing, premiums, sieve.is_live)

    rates, yields = carry_of(cells, listing, premiums, sieve)
    maturities, rows = np.unique(np.where(sieve.is_live, listing.maturities, 1.0), return_inverse=True)
    interest, income = integral(rates, maturities)[rows], integral(yields, maturities)[rows]
    _select(sieve, listing, premiums, interest, income, options.max_quotes)

    kept = np.concatenate(list(sieve.smiles(listing)))
    expiries = np.unique(listing.maturities[kept])
    market = market_of(listing, rates, yields, expiries)
    forwards = tuple(
        Forward(as_time(years, listing.date), listing.spot * math.exp(market.log_forward(years)))
        for years in expiries.tolist()
    )
    given = {name: value for name, value in market_percentages(market).items() if name.count(".") == 1}
    notices += looks_like_percent({name.removeprefix("market."): value for name, value in given.items()})
    quotes = tuple(_quote(listing, premiums, row) for row in kept.tolist())
    return Chain(market, quotes, forwards, dict(sieve.skipped), tuple(dict.fromkeys(notices)))


def _require_one_unit(listing: Listing, sieve: selection.Sieve) -> None:
    strikes = listing.strikes[sieve.is_live]
    require(
        strikes.min() / _NEAREST_STRIKE < listing.spot < strikes.max() * _NEAREST_STRIKE,
        "spot",
        f"Is {listing.spot:g}, but the strikes run from {strikes.min():g} to {strikes.max():g}. Give spot in "
        "their unit, or write strikes that are relative to it with a % sign.",
    )


def _select(
    sieve: selection.Sieve, listing: Listing, premiums: Premiums, interest: Real, income: Real, most: int
) -> None:
    """`interest` and `income` are each option's rate and yield, times its maturity."""
    distances = np.log(listing.strikes / listing.spot)
    sieve.drop(
        "out_of_range", np.abs([distances, interest, interest - income]).max(axis=0) > MAX_LOG_DISTANCE
    )
    moneyness, live = distances - interest + income, sieve.is_live
    vols, bid_vols = premiums.mids.copy(), premiums.bids.copy()
    maturities = np.where(live, listing.maturities, 1.0)
    if not premiums.are_vols:
        prepaid_forwards = listing.spot * np.exp(-income[live])
        for each in (vols, bid_vols):
            prices = each[live] / prepaid_forwards
            each[live] = implied_vols(maturities[live], moneyness[live], listing.signs[live], prices)
    is_in_money = (listing.signs > 0) == (moneyness < 0)
    has_vol = (vols >= MIN_VOL) & (vols <= MAX_VOL)
    sieve.drop("no_implied_vol", ~has_vol & ~is_in_money)
    selection.drop_in_the_money(sieve, listing, is_in_money, has_vol & (bid_vols > 0))
    scores = moneyness / (np.where(sieve.is_live, vols, 1.0) * np.sqrt(maturities))
    selection.thin(sieve, listing, premiums, scores, most)


def _quote(listing: Listing, premiums: Premiums, row: int) -> Quote:
    # Without the last digits, which the halving and scaling of decimals leave.
    mid = float(f"{(premiums.bids[row] + premiums.asks[row]) / 2:.14g}")
    return Quote(
        maturity=as_time(float(listing.maturities[row]), listing.date),
        strike=float(listing.strikes[row]),
        kind="call" if listing.signs[row] > 0 else "put",
        price=None if premiums.are_vols else mid,
        implied_vol=mid if premiums.are_vols else None,
    )
