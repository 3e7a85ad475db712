"""What each column of a chain holds, by its heading."""

from dataclasses import dataclass
from functools import lru_cache

from solvers.errors import Unpriceable
from solvers.market.reader.table import Row
from solvers.market.reader.vocabulary import words_of
from solvers.wording import quoted

#: The spellings of each role, the preferred first, without spaces and `_FILLERS`.
_SPELLINGS = {
    "strike": "strike strikeprice exerciseprice strikes k",
    "expiry": """expiry expiration expirydate expirationdate expdate expiredate exdate maturitydate expires
        exp maturity tenor term timetomaturity timetoexpiry timetoexpiration ttm t""",
    "years": "years maturityyears expiryyears tenoryears tyears yearstoexpiry yearstomaturity",
    "months": "months maturitymonths expirymonths tenormonths",
    "days": "dte days maturitydays expirydays daystoexpiry daystoexpiration daystomaturity",
    "kind": "kind callput putcall callorput cp pc cpflag right type",
    "symbol": "contractsymbol contractname instrumentname contract instrument symbol",
    "ticker": "root ticker underlyingsymbol",
    "bid": "bid bidprice bestbid bestbidprice",
    "ask": "ask askprice offer bestask bestoffer bestaskprice",
    "price": "mid midprice midpoint mark markprice price premium settle settlement settlementprice value",
    "last": "last lastprice lastsale ltp close closeprice",
    "vol": """impliedvolatility impliedvol implvolatility implvol iv ivol markiv midiv midvol volatility
        sigma vol""",
    "bid_vol": "bidiv ivbid bidvol",
    "ask_vol": "askiv ivask askvol",
    "traded": "lasttradedate lasttradetime lasttradedateedt lasttradedateest lastdate",
    "date": "quotedate valuationdate asof asofdate datadate tradedate date",
    "spot": "spot spotprice indexprice underlyingprice underlyinglast underlyingclose stockprice underlying",
    "forward": "forward forwardprice fwd",
    "rate": "rate zerorate interestrate riskfreerate r",
    "dividend_yield": "dividendyield divyield q",
}
_ROLES = {
    spelling: (role, rank)
    for role, words in _SPELLINGS.items()
    for rank, spelling in enumerate(words.split())
}
_FILLERS = {"option", "in", "pct", "percent", "usd", "eur", "gbp", "btc", "eth"}
_SIDES = {"call": "call", "calls": "call", "c": "call", "put": "put", "puts": "put", "p": "put"}
_PRICED = ("bid", "price", "last", "vol", "bid_vol")
#: A table with calls beside puts has these twice.
_OF_A_SIDE = {*_PRICED, "ask", "ask_vol", "symbol", "traded"}

Columns = dict[str, int]


@dataclass(frozen=True)
class Header:
    """`sides` has the columns by role: under "call" and "put" if a row holds both, and otherwise under ""."""

    line: int
    names: list[str]
    sides: dict[str, Columns]


def is_header(cells: list[str]) -> float:
    roles = {_meaning(cell)[0] for cell in cells[:200]}
    return float(bool(roles & {"strike", "symbol"} and roles & {*_PRICED, "side"}))


def find_header(head: list[Row]) -> Header:
    place = next(place for place, (_, cells) in enumerate(head) if is_header(cells))
    line, names = head[place]
    meanings = [_meaning(name) for name in names]
    has_own_price = {side for role, _, side in meanings if role in _PRICED}
    is_doubled = any(meanings.count(each) > 1 for each in meanings if each[0] in _PRICED)
    halves = _halves(line, names, head[place - 1][1] if place else []) if is_doubled else [""] * len(names)

    found: dict[str, Columns] = {"": {}, "call": {}, "put": {}}
    for index in sorted(range(len(names)), key=lambda index: meanings[index][1]):
        role, _, side = meanings[index]
        if role == "side":
            # Cboe heads its symbols "Calls" and "Puts". With no other price, such a column holds the prices.
            role = (
                "symbol" if has_own_price & {"", side} and (is_doubled or side in has_own_price) else "price"
            )
        if role:
            found[side or (halves[index] if role in _OF_A_SIDE else "")].setdefault(role, index)
    common = found.pop("")
    sides = {side: common | own for side, own in found.items() if any(role in own for role in _PRICED)}
    return Header(line, names, sides or {"": common})


def _halves(line: int, names: list[str], above: list[str]) -> list[str]:
    """The side of each column, where the same headings come twice. Calls are first unless labelled not."""
    meanings = [_meaning(name) for name in names]
    roles = [role for role, _, _ in meanings]
    labels = [side for role, _, side in map(_meaning, (*names, *above)) if role == "side"]
    twice = next(each for each in meanings if each[0] in _PRICED and meanings.count(each) > 1)
    first = meanings.index(twice)
    second = meanings.index(twice, first + 1)
    between = [index for index in range(first + 1, second) if roles[index] in ("strike", "side")]
    if meanings.count(twice) > 2 or not (between or labels):
        message = (
            f"Line {line} has the heading {quoted(names[first])} more than once. Rename the columns, as in "
            "'call bid' and 'put bid'."
        )
        raise Unpriceable("file", message)
    middle = between[0] if between else second
    left, right = ("put", "call") if labels[:1] == ["put"] else ("call", "put")
    return [left if index < middle else right for index in range(len(names))]


@lru_cache(maxsize=1024)
def _meaning(name: str) -> tuple[str, int, str]:
    """A heading's role, its rank among that role's spellings, and the side that it names."""
    words = [word for word in words_of(name) if word not in _FILLERS]
    if known := _ROLES.get("".join(words)):
        return *known, ""
    sides, rest = [_SIDES[word] for word in words if word in _SIDES], [w for w in words if w not in _SIDES]
    if len(sides) != 1 or not (rest or len(words[0]) > 1):
        return "", 0, ""
    role, rank = _ROLES.get("".join(rest), ("", 0)) if rest else ("side", 99)
    return role, rank, sides[0]
