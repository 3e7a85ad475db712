"""The contract symbols that state an option's terms."""

import datetime
import re
from contextlib import suppress
from typing import NamedTuple

#: The Options Clearing Corporation's, as in SPXW220610C00800000, and Deribit's, as in BTC-27DEC24-60000-C.
_OCC = re.compile(r"(?:O:|\.)?([A-Z][A-Z0-9.]{0,6}?) *(\d\d)(\d\d)(\d\d)([CP])(\d{8})", re.ASCII)
_DERIBIT = re.compile(r"([A-Z_]{2,12})-(\d\d?)([A-Z]{3})(\d\d)-(\d{1,9}(?:D\d{1,9})?)-([CP])", re.ASCII)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Contract(NamedTuple):
    root: str
    expiry: datetime.date
    strike: float
    is_call: bool
    is_in_coins: bool = False


def contract_of(symbol: str) -> Contract | None:
    with suppress(ValueError):  # a date that does not exist
        if match := _OCC.fullmatch(symbol.upper()):
            root, year, month, day, kind, strike = match.groups()
            expiry = datetime.date(2000 + int(year), int(month), int(day))
            return Contract(root, expiry, int(strike) / 1000, kind == "C")
        if match := _DERIBIT.fullmatch(symbol.upper()):
            root, day, month, year, strike, kind = match.groups()
            expiry = datetime.date(2000 + int(year), _MONTHS.index(month) + 1, int(day))
            # Those that settle in a stablecoin name it, as SOL_USDC does.
            return Contract(root, expiry, float(strike.replace("D", ".")), kind == "C", "_" not in root)
    return None


def underlying_of(root: str, roots: set[str]) -> str:
    """SPXW is the weekly series of SPX, and AAPL1 an adjusted one of AAPL."""
    stem = re.sub(r"(?:W|PM?|Q|\d)$", "", root)
    return stem if stem in roots else root
