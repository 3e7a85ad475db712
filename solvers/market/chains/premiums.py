"""What each option is quoted at: a price in the currency of spot, or an implied volatility."""

import re
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Real
from solvers.errors import Unpriceable, require
from solvers.market.calibration.quotes import implied_vols
from solvers.market.chains.cells import Cells
from solvers.market.chains.listing import Listing, Mask
from solvers.results import Notice

#: Above this, a chain's typical volatility is a percentage.
_MOST_TYPICAL_VOL = 3.0
#: Prices are too small for currency if they imply less than this volatility, or are all under this of spot.
_LEAST_TYPICAL_VOL, _LEAST_PREMIUM = 0.03, 2e-4
_COINS = re.compile(r"(?i)(?<![a-z])(?:btc|eth)(?![a-z])|₿")


@dataclass(frozen=True)
class Premiums:
    """NaN where there is none. One number alone is both the bid and the ask."""

    bids: Real
    asks: Real
    are_vols: bool
    role: str

    @property
    def mids(self) -> Real:
        return (self.bids + self.asks) / 2


def premiums_of(cells: Cells) -> Premiums:
    """Prices come before volatilities, since a vendor's volatilities rest on its own guess at the forward."""
    for bid, ask in (("bid", "ask"), ("price",) * 2, ("last",) * 2, ("vol",) * 2, ("bid_vol", "ask_vol")):
        bids, asks = cells.numbers(bid), cells.numbers(ask)
        if ((bids > 0) & (asks > 0)).any():
            break
    else:
        message = (
            "No option has a bid and an ask, a price or an implied volatility above 0. Send live quotes."
        )
        raise Unpriceable("file", message)
    if "vol" not in bid:
        message = f"Prices must be in currency, but the column {cells.headings[bid]!r} has percentages."
        require(not cells.is_percent(bid), "file", message)
        if bid == "last":
            message = (
                "There are no bids and asks, so last prices were read. They may be from different times."
            )
            cells.notices.append(Notice("last_prices", message))
        return Premiums(bids, asks, False, bid)
    require(cells.options.unit is None, "unit", "The file has volatilities, and no prices. Leave unit out.")
    scale, typical = 0.01 if cells.is_percent(bid) else 1.0, np.median(bids[bids > 0])
    if scale * typical > _MOST_TYPICAL_VOL and scale == 1:
        scale = 0.01
        message = f"The volatilities, typically {typical:g}, were read as percentages."
        cells.notices.append(Notice("percent_assumed", message))
    return Premiums(scale * bids, scale * asks, True, bid)


def inferred_signs(cells: Cells, listing: Listing, premiums: Premiums, is_live: Mask) -> Real:
    """For a file that names no kinds: calls get cheaper with the strike, and puts dearer."""
    by_side = np.where(listing.strikes >= listing.spot, 1.0, -1.0)
    if premiums.are_vols:
        return by_side
    rows = np.flatnonzero(is_live)
    rows = rows[np.lexsort((listing.strikes[rows], listing.maturities[rows]))]
    is_step = (np.diff(listing.maturities[rows]) == 0) & (np.diff(listing.strikes[rows]) > 0)
    rises = np.diff(premiums.mids[rows])
    for signs, words in ((np.ones_like(by_side), "calls"), (-np.ones_like(by_side), "puts")):
        if is_step.any() and np.mean(signs[0] * rises[is_step] <= 0) > 0.9:
            message = f"The file names no kinds, and was read as {words} from how prices run with the strike."
            cells.notices.append(Notice("kind_assumed", f"{message} If that is wrong, set kind."))
            return signs
    message = "The file does not tell calls from puts. Set kind, or add a column kind with call or put."
    raise Unpriceable("kind", message)


def in_currency(cells: Cells, listing: Listing, premiums: Premiums, is_live: Mask) -> Premiums:
    """An inverse option's premium is in coins, each of which is worth spot."""
    if premiums.are_vols or cells.options.unit == "currency":
        return premiums
    is_marked = _COINS.search(" ".join([cells.headings[premiums.role], *cells.texts[premiums.role][:20]]))
    converted = replace(premiums, bids=listing.spot * premiums.bids, asks=listing.spot * premiums.asks)
    if cells.options.unit == "coin":
        return converted
    if not _is_too_small(listing, premiums.mids, is_live):
        return premiums
    if is_marked or listing.has_coin_symbols:
        message = f"The prices are in coins, and were multiplied by spot, {listing.spot:g}."
        cells.notices.append(Notice("converted_from_coins", message))
        return converted
    raise Unpriceable(
        "unit",
        f"The prices, at most {premiums.mids[is_live].max():g}, are very small beside a spot of "
        f"{listing.spot:g}. If they are in coins of the underlying, set unit=coin, or else unit=currency.",
    )


def _is_too_small(listing: Listing, prices: Real, is_live: Mask) -> bool:
    """Whether the options nearest the money make sense in coins, and not in currency."""
    rows = np.flatnonzero(is_live)
    moneyness = np.log(listing.strikes[rows] / listing.spot)
    near = np.argsort(np.abs(moneyness))[: max(rows.size // 3, 3)]
    terms = listing.maturities[rows][near], moneyness[near], listing.signs[rows][near]
    as_currency, as_coins = (
        np.median(np.nan_to_num(implied_vols(*terms, prices[rows][near] / unit)))
        for unit in (listing.spot, 1)
    )
    if prices[rows].max() < _LEAST_PREMIUM * listing.spot:
        return True
    return bool(as_currency < _LEAST_TYPICAL_VOL < as_coins)
