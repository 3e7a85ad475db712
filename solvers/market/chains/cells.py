"""The rows of a chain below its header, as columns of text, numbers or dates."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from solvers.arrays import Indices, Real
from solvers.errors import Unpriceable, require
from solvers.market.chains.headings import Header, find_header, is_header
from solvers.market.chains.options import MAX_ROWS, ChainOptions
from solvers.market.reader.dates import DateColumn
from solvers.market.reader.encoding import to_utf8
from solvers.market.reader.numbers import DecimalHints, NumberColumn, is_number, is_percent
from solvers.market.reader.options import FileTooLarge, ReadOptions
from solvers.market.reader.shapes import as_cells
from solvers.market.reader.table import Row, Sought, Table, split_table
from solvers.market.reader.unpacking import unpack
from solvers.market.series import Times
from solvers.results import Notice
from solvers.wording import listed, quoted

_CHAIN = Sought(
    is_header,
    "the headings of an option chain",
    "Head the columns expiry, strike, and either bid and ask, price or implied_vol. A column kind tells "
    "calls from puts.",
)
_NUMBERS = ("strike", "bid", "ask", "price", "last", "vol", "spot")
_ONE_DAY = "Send one day's options on one underlying."
_TOTALS = re.compile(r"(?i)(?:grand |sub)?totals?:?|sum|average")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Cells:
    """Each role's texts, with an entry for each option. `preamble` has the lines above the header."""

    lines: Indices
    texts: dict[str, list[str]]
    headings: dict[str, str]
    preamble: list[Row]
    hints: DecimalHints
    options: ChainOptions
    notices: list[Notice]

    def __contains__(self, role: str) -> bool:
        return any(self.texts.get(role, ()))

    def is_percent(self, role: str) -> bool:
        is_headed = re.search("(?i)%|pct|percent", self.headings[role]) is not None
        return is_headed or any(map(is_percent, islice(filter(None, self.texts[role]), 50)))

    def numbers(self, role: str) -> Real:
        """As written, and NaN where a cell holds none. A cell with digits that make no number is refused."""
        if role not in self:
            return np.full(self.lines.size, np.nan)
        column = NumberColumn(as_cells(self.texts[role]))
        values = column.values(self.lines, self.options.decimal, self.hints, self.notices)
        self.refuse(
            role, (column.has_digits & ~column.is_number) | (np.abs(values) > 1e30), "is not a number"
        )
        return values

    def dates(self, role: str) -> Times:
        """NaT where a cell holds none."""
        column = DateColumn(as_cells(self.texts[role]), self.lines)
        order = ReadOptions(dayfirst=self.options.dayfirst, yearfirst=self.options.yearfirst)
        days = column.times(order, self.notices).astype("datetime64[D]")
        is_unread = np.isnat(days) | (days > np.datetime64("9999-01-01"))
        self.refuse(role, column.has_digits & is_unread, "is not a date such as 2024-06-21")
        return days

    def refuse(self, role: str, is_wrong: Indices, fault: str) -> None:
        """Names the first cell that is wrong, if any is."""
        if is_wrong.any():
            row = int(is_wrong.argmax())
            cell = f"{quoted(self.texts[role][row])} in the column {quoted(self.headings[role])}"
            raise Unpriceable("file", f"Line {self.lines[row]}: {cell} {fault}. Correct it.")


def read_cells(data: bytes, options: ChainOptions, notices: list[Notice]) -> Cells:
    try:
        table = _open(data, options.sheet, notices)
    except FileTooLarge as refusal:
        raise FileTooLarge(refusal.cause, _ONE_DAY) from None
    header = find_header(table.head)
    lines, rows = _rows(table, header)
    headings = {role: header.names[index] for side in header.sides.values() for role, index in side.items()}
    texts = {
        role: [row[side[role]] if role in side else "" for side in header.sides.values() for row in rows]
        for role in headings
    }
    if "" not in header.sides:
        texts["kind"], headings["kind"] = [side for side in header.sides for _ in rows], "kind"
    neighbours = [cell for role in _NUMBERS for cell in texts.get(role, [])[:300]]
    hints = DecimalHints(neighbours, table.separator != ";" and not table.is_sheet)
    preamble = [row for row in table.head if row[0] < header.line]
    return Cells(np.tile(lines, len(header.sides)), texts, headings, preamble, hints, options, notices)


def _open(data: bytes, sheet: str | None, notices: list[Notice]) -> Table:
    tables, failures = {}, []
    for name, text in unpack(data, sheet).items():
        try:
            tables[name] = split_table(to_utf8(text, notices), bool(name), _CHAIN)
        except Unpriceable as refusal:
            failures.append(refusal)
    if not tables:
        raise failures[-1]
    offer = listed([quoted(name) for name in tables])
    require(len(tables) == 1, "sheet", f"Several sheets hold options. Set sheet to one of: {offer}.")
    return next(iter(tables.values()))


def _rows(table: Table, header: Header) -> tuple[list[int], list[list[str]]]:
    """Those that list an option. Titles, notes, totals and the same header again are passed over."""
    columns, width = next(iter(header.sides.values())), len(header.names)
    keys = [columns[role] for role in ("strike", "symbol") if role in columns]
    require(
        bool(keys), "file", f"The header on line {header.line} has no column of strikes. Head one strike."
    )
    needed = 1 + max(index for side in header.sides.values() for index in side.values())
    named = [name for name in header.names if name]
    lines, rows = [], []
    for line, cells in table.rows():
        if line <= header.line:
            continue
        row = [cell.strip() for cell in cells]
        length, filled = len(row), [cell for cell in row if cell]
        row += [""] * (width - length)
        if filled and _TOTALS.fullmatch(filled[0]):
            continue
        if not _DIGIT.search(row[keys[0]]) or len(filled) < 2:
            message = f"Line {line} is a second header, with other columns. Send one table."
            require(filled == named or not is_header(filled), "file", message)
            is_option = any(
                _DIGIT.search(row[columns[role]]) for role in ("expiry", "symbol") if role in columns
            )
            message = f"Line {line} has no strike. Give it one, or remove the line."
            require(not (is_option and any(map(is_number, filled[1:]))), "file", message)
            continue
        if any(row[width:]) or length < min(needed, len(named) - 1):
            message = (
                f"Line {line} has {length} cells, but the header has {width}. Put each cell under its "
                "heading, and quote any that holds a separator."
            )
            raise Unpriceable("file", message)
        lines.append(line)
        rows.append(row)
        if len(rows) > MAX_ROWS:
            raise FileTooLarge(f"The chain has more than {MAX_ROWS:,} rows.", _ONE_DAY)
    require(bool(rows), "file", f"There are no options below the header on line {header.line}.")
    return lines, rows
