"""The one pass over a table's rows, which keeps only the cells that its layout names."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter

import numpy as np

from solvers.arrays import Indices
from solvers.errors import Unpriceable, require
from solvers.market.reader.date_forms import bare_digits
from solvers.market.reader.header import Column
from solvers.market.reader.layout import Layout
from solvers.market.reader.numbers import is_number
from solvers.market.reader.shapes import CHUNK, Cells, as_cells, require_few_spellings, shape_of
from solvers.market.reader.table import Table, is_dated
from solvers.market.reader.tickers import TickerFilter
from solvers.market.reader.vocabulary import Role, role_of
from solvers.results import Notice
from solvers.wording import counted, quoted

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
        if layout.months:
            numbers, rows = _by_month(numbers, rows, layout)
        lines += numbers
        dates += _dates(rows, layout)
        prices += _column(rows, layout.price)
        fingerprints += map(hash, map(tuple, rows))
        if len(lines) >= CHUNK:
            pack()
        if sieve.next_table:
            break
    pack()
    sieve.report(notices)
    arrays = [np.concatenate(parts) for parts in zip(*chunks, strict=True)]
    if sieve.next_table:
        arrays = [array[arrays[0] < sieve.next_table[0]] for array in arrays]
    records = Records(*arrays)
    require(records.lines.size > 0, "file", "The file has no rows of prices below its header.")
    return records


class _Sieve:
    """Passes the rows of the series asked for, and refuses those whose cells have slipped out of place."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.tickers = TickerFilter(layout) if layout.ticker is not None or layout.ticker_column else None
        read = (
            layout.date,
            *layout.date_parts,
            layout.time,
            layout.ticker_column,
            layout.price,
            *layout.months,
        )
        self.least_width = 1 + max(column.index for column in read if column)
        self.other_header = 0
        #: The last line of text alone since the last row of data, and whether the header came again after it.
        self.title: tuple[int, str] | None = None
        self.is_reheaded = False
        self.next_table: tuple[int, str] | None = None
        self.labels: set[str] = set()
        self.short_lines: list[int] = []

    def is_plain(self, first_line: int, rows: list[list[str]]) -> bool:
        """Whether `keeps` would pass every row and note nothing, judged for the whole block at once."""
        layout = self.layout
        return (
            first_line >= layout.first_line
            and not self.other_header
            and not self.title
            and not layout.months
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
        is_blank = not (date.strip() or price.strip())
        if line < layout.first_line or is_blank or self.next_table:
            return False
        if not _DIGIT.search(date) and self._is_header(cells, date, price):
            self.other_header = 0 if price.strip() == layout.price.name else line
            self.is_reheaded = self.title is not None and not self.other_header
        elif self.title and not date.strip() and not is_number(price):
            self.is_reheaded = True  # by a header that leaves its dates unnamed
        elif not price.strip() and date.strip()[:1].isalpha():
            self.title, self.is_reheaded = (line, date), False
        else:
            if self.is_reheaded and self._starts_afresh(date):
                self.next_table = self.title
                return False
            self.title, self.is_reheaded = None, False
        if self.tickers and not self.tickers.admits(cells, date, price):
            return False
        if self.other_header and is_dated(cells, alone=True):
            message = f"Line {self.other_header} is a second header, with other columns. Send one table."
            raise Unpriceable("file", message)
        if length > layout.width and is_number(price) and any(map(is_number, cells[layout.width :])):
            raise _too_wide(line, length, layout, self.table)
        if length < layout.usual_width and is_number(price) and not layout.months:
            self.short_lines.append(line)
        return True

    def _starts_afresh(self, date: str) -> bool:
        """Under a title and the same header, a new page carries on. A new table starts over, or has years."""
        first = self.layout.date.sample[0]
        return date.strip() == first or bare_digits(shape_of(date)) != bare_digits(shape_of(first))

    def _is_header(self, cells: list[str], date: str, price: str) -> bool:
        self.labels.add(date)
        require_few_spellings(self.labels)
        if is_number(price):
            return False
        names = {self.layout.price.name, self.layout.date.name}
        has_same_names = bool(self.layout.price.name) and names <= set(map(str.strip, cells))
        return has_same_names or (bool(price) and role_of(date) == Role.DATE)

    def report(self, notices: list[Notice]) -> None:
        if self.tickers:
            self.tickers.require_one()
        if self.next_table:
            line, title = self.next_table
            message = f"Only the first table was read. Another starts on line {line}: {quoted(title)}."
            notices.append(Notice("table_assumed", message))
        if lines := self.short_lines:
            message = (
                f"Cells are missing from {counted(len(lines), 'row')}, first on line {lines[0]}. "
                "If the file is cut short or a cell is left out, the price read there is wrong."
            )
            notices.append(Notice("short_rows", message))


def _by_month(
    lines: Sequence[int], rows: list[list[str]], layout: Layout
) -> tuple[list[int], list[list[str]]]:
    """A row for each month that has a number, out of a row for each year."""
    month_lines, month_rows = [], []
    for line, cells in zip(lines, rows, strict=True):
        year = cells[layout.date.index].strip()
        for month, column in enumerate(layout.months, 1):
            if _DIGIT.search(year) and _DIGIT.search(cells[column.index]):
                row = cells.copy()
                row[layout.date.index], row[layout.price.index] = f"{year}-{month:02}", cells[column.index]
                month_lines.append(line)
                month_rows.append(row)
    return month_lines, month_rows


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
        else "Name every column in the header, or move the cells under their own headings."
    )
    return Unpriceable(
        "file", f"Line {line} has {length} cells, but the table has {layout.width} columns. {remedy}"
    )
