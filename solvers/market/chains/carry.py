"""The market of a chain: its discounts and forwards, by parity or else from the rates that are given."""

import datetime
import math

import numpy as np

from solvers.arrays import Real
from solvers.curves import Curve, forwards
from solvers.errors import Unpriceable, require
from solvers.inputs import Market
from solvers.market.chains.cells import Cells
from solvers.market.chains.listing import Listing
from solvers.market.chains.parity import Pairs
from solvers.market.chains.premiums import Premiums
from solvers.market.chains.selection import Sieve
from solvers.results import Notice
from solvers.times import DAYS_A_YEAR

#: A forward is at most this far from spot in log price, and this much further for each year.
_BASIS, _CARRY = 0.05, 0.6
#: A column of rates above this is in percent.
_MOST_DECIMAL_RATE = 0.6

#: Values by maturity, in ascending order.
Pillars = dict[float, float]


def carry_of(cells: Cells, listing: Listing, premiums: Premiums, sieve: Sieve) -> tuple[Pillars, Pillars]:
    """Zero rates and dividend yields: from parity, or else the options, or else the file's columns."""
    pairs = [] if premiums.are_vols else _pairs(listing, premiums, sieve)
    by_parity = {each.maturity: rate for each in pairs if (rate := each.rate()) is not None}
    rates = by_parity or _given("rate", cells, listing, sieve)
    if not rates:
        message = "Neither parity nor the file gives the interest rate, so it was taken as 0. Set rate."
        cells.notices.append(Notice("rate_assumed", message))
        rates = {1.0: 0.0}

    known = {each.maturity: each.forward(math.exp(-integral(rates, each.maturity))) for each in pairs}
    if not known and cells.options.dividend_yield is None:
        known = _column(cells.numbers("forward"), listing, sieve)
    for maturity, forward in known.items():
        require(
            forward > 0 and abs(math.log(forward / listing.spot)) < _BASIS + _CARRY * maturity,
            "spot",
            f"The options that expire in {maturity * DAYS_A_YEAR:.0f} days have a forward of {forward:g}, "
            f"far from a spot of {listing.spot:g}. Set spot to the underlying's price, in the quotes' unit.",
        )
    yields = {
        time: (float(integral(rates, time)) - math.log(each / listing.spot)) / time
        for time, each in known.items()
    }

    for name, is_found in (("rate", by_parity), ("dividend_yield", pairs)):
        if is_found and getattr(cells.options, name) is not None:
            message = f"Put–call parity gave the curve, so {name} was not needed."
            cells.notices.append(Notice("parity_used", message))
    return rates, yields or _given("dividend_yield", cells, listing, sieve) or {1.0: 0.0}


def integral(pillars: Pillars, times: Real | float) -> Real:
    """value · time, as a market's curve interpolates it."""
    return forwards(Curve(tuple(pillars), tuple(pillars.values())), None, "file").integral(times)


def market_of(listing: Listing, rates: Pillars, yields: Pillars, maturities: Real) -> Market:
    """With pillars only at the `maturities` that are kept, since each pillar costs every later price time."""
    try:
        rate, dividend_yield = (_curve(each, maturities, listing.date) for each in (rates, yields))
        return Market(listing.spot, rate, dividend_yield, date=listing.date)
    except Unpriceable as refusal:
        message = f"The rates or forwards make no curve. Check spot and date. {refusal.message}"
        raise Unpriceable("file", message) from None


def as_time(years: float, today: datetime.date | None) -> float | datetime.date:
    """A date, if it is a whole number of days from a known one."""
    days = years * DAYS_A_YEAR
    if (
        today is None
        or abs(days - round(days)) > 1e-6
        or not 0 < round(days) < (datetime.date.max - today).days
    ):
        return years
    return today + datetime.timedelta(round(days))


def _curve(pillars: Pillars, maturities: Real, today: datetime.date | None) -> float | Curve:
    if len(set(pillars.values())) == 1:
        return next(iter(pillars.values()))
    values = integral(pillars, maturities) / maturities
    return Curve(tuple(as_time(time, today) for time in maturities.tolist()), tuple(values.tolist()))


def _pairs(listing: Listing, premiums: Premiums, sieve: Sieve) -> list[Pairs]:
    found, mids, spreads = [], premiums.mids, premiums.asks - premiums.bids
    for smile in sieve.smiles(listing):
        is_pair = np.diff(listing.strikes[smile]) == 0
        puts, calls = smile[:-1][is_pair], smile[1:][is_pair]
        if calls.size:
            gaps, widths = mids[calls] - mids[puts], np.hypot(spreads[calls], spreads[puts])
            found.append(Pairs.of(float(listing.maturities[smile[0]]), listing.strikes[calls], gaps, widths))
    steps = [step for each in found for step in np.diff(each.gaps[np.argsort(each.strikes)])]
    require(
        len(steps) < 2 or bool(np.mean(np.greater(steps, 0)) < 0.9),
        "file",
        "A call less its put rises with the strike here, where it must fall. Swap the calls and the puts.",
    )
    return found


def _given(name: str, cells: Cells, listing: Listing, sieve: Sieve) -> Pillars:
    if (value := getattr(cells.options, name)) is not None:
        return {1.0: value}
    if name not in cells:
        return {}
    values = cells.numbers(name) / (100 if cells.is_percent(name) else 1)
    cells.refuse(
        name, np.abs(values) > _MOST_DECIMAL_RATE, "is not a decimal such as 0.05, and has no % sign"
    )
    return _column(values, listing, sieve)


def _column(values: Real, listing: Listing, sieve: Sieve) -> Pillars:
    smiles = (smile[~np.isnan(values[smile])] for smile in sieve.smiles(listing))
    return {
        float(listing.maturities[each[0]]): float(np.median(values[each])) for each in smiles if each.size
    }
