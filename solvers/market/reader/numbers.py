"""Reads a column of prices, whatever its decimal mark, thousands mark and currency sign."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.arrays import Indices, Real
from solvers.errors import Unpriceable
from solvers.market.reader.shapes import MAX_CELL_LENGTH, Cells, by_shape, shape_of
from solvers.results import Notice
from solvers.wording import quoted

_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = re.compile(
    r"(?P<before>[^9]*?)(?P<body>(?:(?<![^\W\d])[.,])?9(?:[9.,' ]*9)?(?:[eE][+-]?9+)?)(?P<after>[^9]*)"
)
_ISIN = re.compile(r"\s*[A-Z]{2}9{10}\s*")
# Thousands come in threes, or in India in twos before the last three.
_BODIES = {
    mark: re.compile(
        rf"(?:9*|9{{1,3}}([{other}' ])(?:999\1)*999|9{{1,2}}(?:,99)+,999)(?:[{mark}]9+)?(?:[eE][+-]?9+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_CURRENCY_WORDS = {"zł", "zl", "kr", "kč", "ft", "fr", "sfr", "rs", "rp", "rm", "r", "tl", "lei", "p", "gbx"}
_CURRENCY_WORDS |= {"руб", "р", "грн", "円", "元", "원", "usdt", "usdc", "btc", "euro"}


@dataclass(frozen=True)
class NumberForm:
    """Where a shape's digits are, and the decimal marks under which they make a number."""

    body: slice
    marks: str
    sign: int
    currency: str
    is_percent: bool


def number_form(shape: str) -> NumberForm | None:
    return _number_form(shape) if "9" in shape and len(shape) <= MAX_CELL_LENGTH else None


def is_number(cell: str) -> bool:
    return number_form(shape_of(cell)) is not None


def is_percent(cell: str) -> bool:
    form = number_form(shape_of(cell))
    return form is not None and form.is_percent


@lru_cache(maxsize=4096)
def _number_form(shape: str) -> NumberForm | None:
    match = _NUMBER.fullmatch(shape)
    if match is None or _ISIN.fullmatch(shape):
        return None
    body, before, after = match["body"], match["before"], match["after"]
    marks = "".join(mark for mark in ".," if _BODIES[mark].fullmatch(body) and body.count(mark) <= 1)
    currency = re.sub(r"""[\s()+\-="']""", "", before + after).rstrip(".,")
    if has_percent_sign := currency == "%":
        # No return is written with thousands: 1.250% is one and a quarter.
        currency, marks = "", "".join(mark for mark in marks if _OTHER_MARK[mark] not in body) or marks
    if not marks or not _is_currency(currency):
        return None
    # "12,-" is a whole amount, but "12-" and "(12)" are an accountant's negatives.
    is_negative = "-" in before or "(" in before or after.strip().startswith("-")
    return NumberForm(slice(*match.span("body")), marks, -1 if is_negative else 1, currency, has_percent_sign)


def _is_currency(text: str) -> bool:
    if not text or text.casefold() in _CURRENCY_WORDS:
        return True
    if unicodedata.category(text[-1]) == "Sc":
        return len(text) == 1 or (len(text) <= 3 and text[:-1].isalpha() and text[:-1].isupper())

    from babel.numbers import is_currency

    return len(text) == 3 and is_currency(text)


@dataclass(frozen=True)
class DecimalHints:
    """What the rest of the file says about the decimal mark, for a column that does not settle it."""

    neighbours: Iterable[str] = ()
    point_is_usual: bool = False


class NumberColumn:
    """A column read under both decimal marks. `values` then picks one."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.readings = {mark: np.full(len(cells), np.nan) for mark in ".,"}
        self.has_digits = np.zeros(len(cells), bool)
        self.is_percent = np.zeros(len(cells), bool)
        self.currencies: dict[str, int] = {}
        for shape, rows, texts in by_shape(cells):
            self.has_digits[rows] = "9" in shape and shape.strip() != "#DIV/9!"
            if (form := number_form(shape)) is None:
                continue
            self.is_percent[rows] = form.is_percent
            if form.currency:
                self.currencies.setdefault(form.currency, int(rows[0]))
            joined = "\0".join([text[form.body] for text in texts]).replace("'", "").replace(" ", "")
            for mark in form.marks:
                plain = joined.replace(_OTHER_MARK[mark], "").replace(mark, ".").split("\0")
                self.readings[mark][rows] = form.sign * np.fromiter(map(float, plain), float, len(plain))
            if form.marks == ".," and re.match("9[.,]", shape[form.body]):
                # No thousands follow a lone zero: 0.125 is a fraction.
                grouping = self.readings[_OTHER_MARK[shape[form.body][1]]]
                grouping[rows[np.abs(grouping[rows]) < 1000]] = np.nan
        self.is_number = ~(np.isnan(self.readings["."]) & np.isnan(self.readings[","]))

    def marks(self) -> str:
        """The decimal marks under which every number of the column can be read."""
        return "".join(mark for mark in ".," if not self._misfits(mark).size)

    def values(self, lines: Indices, decimal: str | None, hints: DecimalHints, notices: list[Notice]) -> Real:
        """The numbers, with NaN where a cell holds none."""
        if len(self.currencies) > 1:
            one, other = (self._cite(row, lines) for row in sorted(self.currencies.values())[:2])
            raise Unpriceable(
                "file", f"The prices are in several currencies: {one}, but {other}. Convert them to one."
            )
        self._require_one_unit(lines)
        if decimal is None:
            return self.readings[self._settle(lines, hints, notices)]
        if (misfits := self._misfits(decimal)).size:
            raise Unpriceable(
                "decimal",
                f"The decimal mark cannot be {decimal!r}: {self._cite(misfits[0], lines)}. "
                "Leave decimal out, or correct the line.",
            )
        return self.readings[decimal]

    def _require_one_unit(self, lines: Indices) -> None:
        """Among percents only 0 may go without its sign: 0.5 could be either 0.5% or 50%."""
        if not self.is_percent.any():
            return
        percents = np.flatnonzero(self.is_percent)
        bare = np.flatnonzero(self.is_number & ~self.is_percent & (np.fmax(*self.readings.values()) != 0))
        if bare.size:
            odd, cause = (
                (percents, "is not a price") if percents.size < bare.size else (bare, "has no % sign")
            )
            raise Unpriceable(
                "file",
                f"Line {lines[odd[0]]}: {quoted(self.cells[odd[0]])} {cause}, unlike the rest of its column. "
                "Write them all in one unit.",
            )

    def _misfits(self, mark: str) -> Indices:
        return np.flatnonzero(self.is_number & np.isnan(self.readings[mark]))

    def _cite(self, row: int, lines: Indices) -> str:
        return f"line {lines[row]} has {quoted(self.cells[row])}"

    def _settle(self, lines: Indices, hints: DecimalHints, notices: list[Notice]) -> str:
        marks = self.marks()
        if not marks:
            one, other = (self._cite(self._misfits(mark)[0], lines) for mark in ",.")
            raise Unpriceable(
                "file", f"The prices mix decimal marks: {one}, but {other}. Use one mark throughout."
            )
        if len(marks) == 1:
            return marks
        differing = np.flatnonzero(self.is_number & (self.readings["."] != self.readings[","]))
        if not differing.size:
            return "."
        # 998 next to 1,002 is a step of a thousandfold under one mark only.
        smooth = [mark for mark in marks if _largest_step(self.readings[mark]) < math.log(30)]
        if len(smooth) == 1:
            return smooth[0]
        forms = (number_form(shape_of(cell)) for cell in hints.neighbours)
        elsewhere = {form.marks for form in forms if form is not None and len(form.marks) == 1}
        if len(elsewhere) == 1:
            return elsewhere.pop()
        row = differing[0]
        point, comma = self.readings["."][row], self.readings[","][row]
        cited = self._cite(row, lines)
        if hints.point_is_usual and abs(point) < abs(comma):
            message = (
                f"The point was read as the decimal mark: {cited}. If that means {comma:g}, set decimal=','."
            )
            notices.append(Notice("decimal_assumed", message))
            return "."
        raise Unpriceable(
            "decimal",
            f"The decimal mark is ambiguous: {cited}, and no other number tells decimals from thousands. "
            f"Set decimal='.' to read it as {point:g}, or decimal=',' to read it as {comma:g}.",
        )


def _largest_step(values: Real) -> float:
    usable = values[np.isfinite(values) & (values > 0)]
    return float(np.abs(np.diff(np.log(usable))).max(initial=0.0))
