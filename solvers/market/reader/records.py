"""The one pass over a table's rows, which keeps only the cells that its layout names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter

import numpy as np

from solvers.arrays import Indices
from solvers.errors import Unpriceable, require
from solvers.market.reader.header import Column
from solvers.market.reader.layout import Layout
from solvers.market.reader.numbers import is_number
from solvers.market.reader.shapes import CHUNK, Cells, as_cells, require_few_spellings
from solvers.market.reader.table import Table, is_dated
from solvers.market.reader.tickers import TickerFilter
from solvers.market.reader.vocabulary import Role, role_of
from solvers.market.reader.wording import counted
from solvers.results import Notice

_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Records:
    """The rows that are not blank. Equal `fingerprints` mark rows that are copies of each other."""

    lines: Indices
    dates: Cells
    prices: Cells
    fingerprints: Indices


def gather(table: Table, layout: Layout, notices: list[Notice]) -> Records:
    sieve, chunks = _Sieve(table, layout), []
    lines, dates, prices, fingerprints = columns = list[int](), list[str](), list[str](), list[int]()

    def pack() -> None:
        arrays = (
            np.array(lines, np.int32),
            as_cells(dates),
            as_cells(prices),
            np.array(fingerprints, np.int64),
        )
        chunks.append(arrays)
        for column in columns:
            column.clear()

    for numbers, rows in table.blocks():
        if not sieve.is_plain(numbers[0], rows):
            kept = list(map(sieve.keeps, numbers, rows))
            numbers, rows = list(compress(numbers, kept)), list(compress(rows, kept))
        lines += numbers
        dates += _dates(rows, layout)
        prices += _column(rows, layout.price)
        fingerprints += map(hash, map(tuple, rows))
        if len(lines) >= CHUNK:
            pack()
    pack()
    sieve.report(notices)
    records = Records(*(np.concatenate(parts) for parts in zip(*chunks, strict=True)))
    require(records.lines.size > 0, "file", "The file has no rows of prices below its header.")
    return records


class _Sieve:
    """Passes the rows of the series asked for, and refuses those whose cells have slipped out of place."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.tickers = TickerFilter(layout) if layout.ticker is not None or layout.ticker_column else None
        read = (layout.date, *layout.date_parts, layout.time, layout.ticker_column, layout.price)
        self.least_width = 1 + max(column.index for column in read if column)
        self.other_header = 0
        self.labels: set[str] = set()
        self.short_lines: list[int] = []

    def is_plain(self, first_line: int, rows: list[list[str]]) -> bool:
        """Whether `keeps` would pass every row and note nothing, judged for the whole block at once."""
        layout = self.layout
        return (
            first_line >= layout.first_line
            and not self.other_header
            and self.least_width <= layout.usual_width <= layout.width
            and set(map(len, rows)) == {layout.usual_width}
            and all(map(_DIGIT.search, _column(rows, layout.date)))
            and (self.tickers is None or self.tickers.admits_all(rows))
        )

    def keeps(self, line: int, cells: list[str]) -> bool:
        """Pads a short row in place."""
        layout, length = self.layout, len(cells)
        cells += [""] * (self.least_width - length)
        date, price = cells[layout.date.index], cells[layout.price.index]
        if line < layout.first_line or not (date.strip() or price.strip()):
            return False
        if not _DIGIT.search(date) and self._is_header(cells, date, price):
            self.other_header = 0 if price.strip() == layout.price.name else line
        if self.tickers and not self.tickers.admits(cells, date, price):
            return False
        if self.other_header and is_dated(cells, alone=True):
            message = f"Line {self.other_header} is a second header, with other columns. Send one table."
            raise Unpriceable("file", message)
        if length > layout.width and is_number(price) and any(map(is_number, cells[layout.width :])):
            raise _too_wide(line, length, layout, self.table)
        if length < layout.usual_width and is_number(price):
            self.short_lines.append(line)
        return True

    def _is_header(self, cells: list[str], date: str, price: str) -> bool:
        self.labels.add(date)
        require_few_spellings(self.labels)
        if is_number(price):
            return False
        names = {self.layout.price.name, self.layout.date.name}
        has_same_names = bool(self.layout.price.name) and names <= set(cells)
        return has_same_names or (bool(price) and role_of(date) == Role.DATE)

    def report(self, notices: list[Notice]) -> None:
        if self.tickers:
            self.tickers.require_one()
        if lines := self.short_lines:
            message = (
                f"Cells are missing from {counted(len(lines), 'row')}, first on line {lines[0]}. "
                "If the file is cut short or a cell is left out, the price read there is wrong."
            )
            notices.append(Notice("short_rows", message))


def _column(rows: list[list[str]], column: Column) -> Iterator[str]:
    return map(itemgetter(column.index), rows)


def _dates(rows: list[list[str]], layout: Layout) -> Iterable[str]:
    dates: Iterable[str] = _column(rows, layout.date)
    for part in layout.date_parts:
        dates = [
            f"{date.strip()}-{cell.strip()}" for date, cell in zip(dates, _column(rows, part), strict=True)
        ]
    if layout.time is None:
        return dates
    clocks = map(_clock, _column(rows, layout.time))
    return [date and f"{date.strip()} {clock}" for date, clock in zip(dates, clocks, strict=True)]


def _clock(cell: str) -> str:
    """A time of day with colons. A spreadsheet drops the leading zero of 093000."""
    text = cell.strip()
    if not text.isdigit():
        return text
    digits = text.zfill(6)
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"


def _too_wide(line: int, length: int, layout: Layout, table: Table) -> Unpriceable:
    remedy = (
        "A comma inside a number or a date splits it in two: quote it, or separate cells with semicolons."
        if table.separator == ","
        else "Remove the extra cells, or name their columns."
    )
    return Unpriceable(
        "file", f"Line {line} has {length} cells, but the table has {layout.width} columns. {remedy}"
    )
