"""Every option that a file lists, with its terms, and the day and spot of the chain."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Real
from solvers.errors import Unpriceable, require
from solvers.inputs import MAX_PRICE, MIN_PRICE
from solvers.market.chains.cells import Cells
from solvers.market.chains.symbols import Contract, contract_of, underlying_of
from solvers.market.reader.numbers import is_number
from solvers.market.reader.vocabulary import words_of
from solvers.results import Notice
from solvers.times import DAYS_A_YEAR, read_day, tenor_years
from solvers.wording import listed, quoted

Mask = NDArray[np.bool_]

_KINDS = {"c": 1, "call": 1, "calls": 1, "ce": 1, "p": -1, "put": -1, "puts": -1, "pe": -1}
_YEARS_IN = {"years": 1.0, "months": 1 / 12, "days": 1 / DAYS_A_YEAR}
_SPOT_LABELS = {"last", "spot", "spotprice", "underlying", "underlyingprice"}
_DATE_LABELS = {"date", "asof", "quotedate", "valuationdate"}
#: Numbers from here up are dates, as 20240621 and a spreadsheet's 45464 are.
_LEAST_DATE = 10_000


@dataclass(frozen=True)
class Listing:
    """`signs` are 1 for a call, −1 for a put, and 0 if the file does not say.

    `is_chosen` marks the options of the day and the underlying that were asked for.
    """

    date: datetime.date | None
    spot: float
    maturities: Real
    strikes: Real
    signs: Real
    roots: NDArray[Any]
    is_chosen: Mask
    has_coin_symbols: bool


def listing_of(cells: Cells) -> Listing:
    contracts = _contracts(cells)
    roots = _roots(cells, contracts)
    date, is_of_day = _valuation_date(cells)
    is_chosen = is_of_day & _is_of_underlying(roots, cells.options.ticker)
    require(bool(is_chosen.any()), "ticker", "No option of this ticker is quoted on this date.")
    maturities = _maturities(cells, contracts, date)
    spot = cells.options.spot or _spot(cells, np.where(is_chosen, maturities, np.inf))
    strikes, signs = _strikes(cells, contracts, spot), _signs(cells, contracts)
    has_coin_symbols = any(
        each.is_in_coins for each, chosen in zip(contracts, is_chosen, strict=False) if chosen
    )
    return Listing(date, spot, maturities, strikes, signs, roots, is_chosen, has_coin_symbols)


def _contracts(cells: Cells) -> list[Contract]:
    """One for each option, or none unless every symbol states its terms."""
    found = [contract_of(symbol) for symbol in cells.texts.get("symbol", ())]
    contracts = [each for each in found if each is not None]
    has_terms = "strike" in cells and any(role in cells for role in ("expiry", *_YEARS_IN))
    if contracts and not (has_terms and "kind" in cells):
        is_unread = np.array([each is None for each in found])
        cells.refuse("symbol", is_unread, "is not a symbol such as SPX240621C05000000")
    return contracts if len(contracts) == len(found) else []


def _roots(cells: Cells, contracts: list[Contract]) -> NDArray[Any]:
    if contracts:
        return np.array([each.root for each in contracts])
    for role in ("ticker", "symbol", "spot"):
        names = set(cells.texts.get(role, [""]))
        are_tickers = all(re.fullmatch(r"\D\S{0,11}", name) and not is_number(name) for name in names)
        if are_tickers and len(names) <= cells.lines.size / 2:
            return np.array([text.upper() for text in cells.texts[role]])
    return np.full(cells.lines.size, "")


def _is_of_underlying(roots: NDArray[Any], ticker: str | None) -> Mask:
    names = set(roots.tolist())
    underlyings = {root: underlying_of(root, names) for root in names}
    offer = listed([quoted(name) for name in sorted(set(underlyings.values()))])
    if ticker is None:
        message = f"The file has options on several underlyings. Set ticker to one of: {offer}."
        require(len(set(underlyings.values())) == 1, "ticker", message)
        return np.ones(roots.size, bool)
    require(names != {""}, "ticker", "The file names no tickers. Leave ticker out.")
    require(
        ticker.upper() in names, "ticker", f"No option is on {quoted(ticker)}. Set ticker to one of: {offer}."
    )
    return np.isin(roots, [root for root in names if ticker.upper() in (root, underlyings[root])])


def _valuation_date(cells: Cells) -> tuple[datetime.date | None, Mask]:
    """The date, and the options that are quoted on it."""
    asked = None if cells.options.date is None else read_day(cells.options.date, "date")
    everything = np.ones(cells.lines.size, bool)
    if "date" in cells:
        days = cells.dates("date")
        cells.refuse("date", np.isnat(days), "is not a date such as 2024-06-21")
        if days.min() == days.max():
            return asked or days[0].item(), everything
        is_asked = days == np.datetime64(asked or "NaT")
        message = f"The file has quotes of several days, from {days.min()} to {days.max()}. Set date to one."
        require(bool(is_asked.any()), "date", message)
        return asked, is_asked
    if asked or (stated := _labelled(cells, _DATE_LABELS)) is None:
        return asked, everything
    saved = stated.dates("value")[0].item()
    # A chain that is saved at the weekend has Friday's prices.
    friday = saved - datetime.timedelta(max(saved.weekday() - 4, 0))
    if friday != saved:
        message = f"The file is dated {saved}, a weekend, so it was read as of {friday}. If not, set date."
        cells.notices.append(Notice("date_assumed", message))
    return friday, everything


def _spot(cells: Cells, maturities: Real) -> float:
    """A column of the underlying's prices may hold each expiry's future, so the nearest expiry's is taken."""
    spot = np.nan
    if "spot" in cells and any(map(is_number, cells.texts["spot"])):
        prices = cells.numbers("spot")
        maturities = np.where(np.isnan(prices), np.inf, maturities)
        spot = np.median(prices[maturities == maturities.min()])
    elif stated := _labelled(cells, _SPOT_LABELS):
        spot = stated.numbers("value")[0]
    require(
        MIN_PRICE <= spot <= MAX_PRICE, "spot", "The file does not give the underlying's price. Set spot."
    )
    return float(spot)


def _labelled(cells: Cells, labels: set[str]) -> Cells | None:
    """A value above the header, as in Cboe's "Last: 3900.86", or in the cell after its label."""
    for line, row in cells.preamble:
        for cell, following in zip(row, [*row[1:], ""], strict=True):
            label, _, text = cell.partition(":")
            text = text.strip() or following
            if "".join(words_of(label)) in labels and re.search(r"\d", text):
                return replace(
                    cells, lines=np.array([line]), texts={"value": [text]}, headings={"value": label}
                )
    return None


def _maturities(cells: Cells, contracts: list[Contract], date: datetime.date | None) -> Real:
    if "expiry" in cells and (years := _as_years(cells)) is not None:
        return years
    if contracts:
        expiries = np.array([each.expiry for each in contracts], "datetime64[D]")
    elif "expiry" in cells:
        expiries = cells.dates("expiry")
        cells.refuse("expiry", np.isnat(expiries), "is not a date such as 2024-06-21")
        has_days = all(len(re.findall(r"\d+|[^\W\d]+", text)) != 2 for text in set(cells.texts["expiry"]))
        require(has_days, "file", "The expiries name a month but no day. Write them in full, as 2024-06-21.")
    elif role := next((role for role in _YEARS_IN if role in cells), None):
        counts = cells.numbers(role)
        cells.refuse(role, np.isnan(counts), "is not a number")
        return counts * _YEARS_IN[role]
    else:
        raise Unpriceable(
            "file", "No column gives the expiries. Head one expiry, with dates, years or tenors."
        )
    if date is None:
        raise Unpriceable(
            "date", "The file does not say on which day it was quoted. Set date, as in 2024-05-13."
        )
    return (expiries - np.datetime64(date)).astype(float) / DAYS_A_YEAR


def _as_years(cells: Cells) -> Real | None:
    """A column of tenors or years. None for one of dates."""
    texts = cells.texts["expiry"]
    tenors = {text: tenor_years(text.replace(" ", "")) for text in set(texts)}
    if None not in tenors.values():
        return np.array([tenors[text] for text in texts])
    if not all(is_number(text) or not text for text in tenors):
        return None
    years = cells.numbers("expiry")
    if not np.nanmedian(years) < _LEAST_DATE:
        return None
    cells.refuse("expiry", np.isnan(years), "is not a number")
    could_be_days = years > (5 if (years == years.round()).all() else 30)
    cells.refuse("expiry", could_be_days, "has no unit, so the column must be headed days, months or years")
    return years


def _strikes(cells: Cells, contracts: list[Contract], spot: float) -> Real:
    if "strike" not in cells:
        require(bool(contracts), "file", "No column gives the strikes. Head one strike.")
        return np.array([each.strike for each in contracts])
    strikes = cells.numbers("strike") * (spot / 100 if cells.is_percent("strike") else 1)
    cells.refuse("strike", ~(strikes > 0), "is not a strike above 0")
    cells.refuse("strike", (strikes < MIN_PRICE) | (strikes > MAX_PRICE), "is too far from any price")
    return strikes


def _signs(cells: Cells, contracts: list[Contract]) -> Real:
    kinds = np.array([_KINDS.get(text.casefold(), 0) for text in cells.texts.get("kind", ())], float)
    if contracts:
        signs = np.array([1.0 if each.is_call else -1.0 for each in contracts])
    elif kinds.any():
        cells.refuse("kind", kinds == 0, "is neither call nor put")
        signs = kinds
    else:
        return np.full(cells.lines.size, float(_KINDS.get(cells.options.kind or "", 0)))
    require(cells.options.kind is None, "kind", "The file tells its calls from its puts. Leave kind out.")
    return signs
