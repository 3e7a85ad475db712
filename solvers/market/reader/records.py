"""The one pass over a table's rows, which keeps only the cells that its layout names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, islice

import numpy as np

from solvers.arrays import Indices
from solvers.cancellation import checkpoint
from solvers.errors import Unpriceable, require
from solvers.market.reader.header import is_written_date
from solvers.market.reader.layout import Layout
from solvers.market.reader.numbers import is_number
from solvers.market.reader.options import counted, listed, quoted
from solvers.market.reader.shapes import CHUNK, Cells, as_cells
from solvers.market.reader.table import Table, is_dated
from solvers.market.reader.vocabulary import Role, role_of
from solvers.results import Notice

_MAX_TICKERS = 1_000
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Records:
    """The rows that are not blank. Equal `fingerprints` mark rows that are copies of each other."""

    lines: Indices
    dates: Cells
    prices: Cells
    fingerprints: Indices


def gather(table: Table, layout: Layout, notices: list[Notice]) -> Records:
    records, chunks = _records(table, layout, notices), []
    while chunk := list(islice(records, CHUNK)):
        checkpoint()
        lines, dates, prices, fingerprints = zip(*chunk, strict=True)
        chunks.append((np.array(lines, np.int32), as_cells(dates), as_cells(prices), np.array(fingerprints)))
    require(bool(chunks), "file", "The file has no rows of prices below its header.")
    return Records(*(np.concatenate(parts) for parts in zip(*chunks, strict=True)))


def _records(table: Table, layout: Layout, notices: list[Notice]) -> Iterator[tuple[int, str, str, int]]:
    date_at, price_at, width = layout.date.index, layout.price.index, layout.width
    padded_width = max(layout.usual_width, width, date_at + 1)
    tickers = _TickerFilter(layout) if layout.ticker is not None or layout.ticker_column else None
    heading, other_header, short_lines = layout.price.name or None, 0, []
    for line, cells in dropwhile(lambda row: row[0] < layout.first_line, table.rows()):
        length = len(cells)
        if length < padded_width:
            cells += [""] * (padded_width - length)
        date, price = cells[date_at], cells[price_at]
        if not (date.strip() or price.strip()):
            continue
        if (heading in cells and layout.date.name in cells) or (
            price[:1].isalpha() and _is_header(date, price)
        ):
            other_header = 0 if price.strip() == heading else line
        if tickers and not tickers.admits(cells, date, price):
            continue
        if other_header and is_dated(cells, alone=True):
            raise Unpriceable(
                "file",
                f"Line {other_header} is a second header, with other columns below it. Send one table.",
            )
        if length > width and is_number(price) and any(map(is_number, cells[width:])):
            raise _too_wide(line, length, layout, table)
        if price_at < length < layout.usual_width and is_number(price):
            short_lines.append(line)
        if layout.date_parts:
            date = "-".join(cells[column.index].strip() for column in (layout.date, *layout.date_parts))
        if layout.time is not None and date:
            date = f"{date.strip()} {_clock(cells, layout.time.index)}"
        yield line, date, price, hash(tuple(cells))
    if tickers:
        tickers.require_one()
    if short_lines:
        message = (
            f"Cells are missing from {counted(len(short_lines), 'row')}, first on line {short_lines[0]}. "
            "If the file is cut short or a cell is left out, the price read there is wrong."
        )
        notices.append(Notice("short_rows", message))


def _is_header(date: str, price: str) -> bool:
    return not _DIGIT.search(date) and role_of(date) == Role.DATE and not is_number(price)


def _clock(cells: list[str], index: int) -> str:
    """A time of day with colons. A spreadsheet drops the leading zero of 093000."""
    text = cells[index].strip() if index < len(cells) else ""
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


class _TickerFilter:
    """Admits the rows of the ticker asked for, and notes the tickers that it sees."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.wanted = None if layout.ticker is None else layout.ticker.strip().casefold()
        self.seen: dict[str, None] = {}
        self.has_admitted = False

    def admits(self, cells: list[str], date: str, price: str) -> bool:
        column = self.layout.ticker_column
        names = cells if column is None else cells[column.index : column.index + 1]
        is_new = column and names and names[0] not in self.seen and len(self.seen) < _MAX_TICKERS
        if is_new and is_number(price) and (is_written_date(date) or is_number(date)):
            self.seen[names[0]] = None
        is_admitted = self.wanted is None or any(name.strip().casefold() == self.wanted for name in names)
        self.has_admitted |= is_admitted
        return is_admitted

    def require_one(self) -> None:
        names = list({name.strip().casefold(): quoted(name) for name in self.seen if name.strip()}.values())
        offer = f" Set ticker to one of: {listed(names, limit=20)}." if names else ""
        if self.wanted is not None:
            require(
                self.has_admitted,
                self.layout.ticker_option,
                f"No column or ticker is called {quoted(self.layout.ticker or '')}.{offer}",
            )
        elif len(names) > 1 and self.layout.ticker_column:
            raise Unpriceable(
                "ticker", f"The column {quoted(self.layout.ticker_column.name)} holds several tickers.{offer}"
            )
