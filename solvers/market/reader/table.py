"""Splits text into rows and cells, by whichever separator yields dates beside numbers."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from solvers.cancellation import checkpoint
from solvers.errors import Unpriceable, require
from solvers.lazy import cached_property
from solvers.market.reader.date_forms import bare_digits, date_form
from solvers.market.reader.numbers import number_form
from solvers.market.reader.options import MAX_COLUMNS, MAX_LINES, FileTooLarge
from solvers.market.reader.shapes import shape_of
from solvers.wording import quoted

#: A line's number, from 1, and its cells.
Row = tuple[int, list[str]]

HEAD_ROWS = 300
_BLOCK_ROWS = 64
_HEAD_CELLS = 50_000
_MAX_LINE_BYTES = 2**17
# A comma may also be a decimal mark, and a space part of a date, so they win no ties.
_SEPARATORS = (";", "\t", "|", "~", "，", ",", " ")
_DATES_AND_PRICES = "The file needs a column of dates, such as 2024-01-31, and a column of prices."
_NOT_TABLES = {b"<!doctype": "a web page", b"<html": "a web page", b"<?xml": "XML", b"<table": "a web page"}
_NOT_TABLES |= {b"{": "JSON", b"[{": "JSON", b"[[": "JSON", b"%pdf": "a PDF"}


@dataclass(frozen=True)
class Table:
    """UTF-8 text, read afresh for each pass so that its cells are never all in memory."""

    text: bytes
    separator: str
    is_sheet: bool = False

    def blocks(self) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
        """A few rows at a time, with the number of each one's first line."""
        stream = io.TextIOWrapper(io.BytesIO(self.text), encoding="utf-8", errors="replace", newline=None)
        reader = csv.reader(stream, delimiter=self.separator, skipinitialspace=True)
        while True:
            checkpoint()
            first, rows = reader.line_num + 1, list[list[str]]()
            try:
                rows.extend(islice(reader, _BLOCK_ROWS))
            except csv.Error as error:
                raise _open_quote(self._lines(first, rows)[-1]) from error
            if not rows:
                return
            is_line_for_row = reader.line_num + 1 == first + len(rows)
            yield range(first, first + len(rows)) if is_line_for_row else self._lines(first, rows)[:-1], rows

    def rows(self) -> Iterator[Row]:
        for lines, rows in self.blocks():
            yield from zip(lines, rows, strict=True)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not blank, with their cells trimmed."""
        head: list[Row] = []
        size = 0
        for line, cells in islice(self.rows(), 30 * HEAD_ROWS):
            if "".join(cells).strip():
                head.append((line, [cell.strip() for cell in cells[: MAX_COLUMNS + 1]]))
            size += len(cells)
            if len(head) == HEAD_ROWS or size > _HEAD_CELLS:
                break
        return head

    def _lines(self, first: int, rows: list[list[str]]) -> list[int]:
        """Each row's first line, and then the next row's."""
        lines = [first]
        for cells in rows:
            later = [line.replace('"', "") for cell in cells for line in cell.split("\n")[1:]]
            # A note may run over several lines. A quote left open takes in lines that are rows of their own.
            if any(is_dated(line.split(self.separator), alone=True) for line in later):
                raise _open_quote(lines[-1])
            lines.append(lines[-1] + 1 + len(later))
        return lines


class Sought(NamedTuple):
    """What a table has that its other splits lack: how to `score` a row for it, its name, and the remedy."""

    score: Callable[[list[str]], float]
    name: str
    remedy: str


def split_table(text: bytes, is_sheet: bool, sought: Sought | None = None) -> Table:
    """By default, a table of dates and prices."""
    sought = sought or Sought(is_dated, "a date and a price", _DATES_AND_PRICES)
    _require_plain_lines(text)
    table = _best_split(text, sought)
    # A spreadsheet that opened the file with the wrong separator saves each line as one cell.
    lines = Table(text, ",")
    if table is None and all(not any(cells[1:]) for _, cells in lines.head):
        table = _best_split(
            "\n".join(cells[0] if cells else "" for _, cells in lines.rows()).encode(), sought
        )
    if table is None:
        line, cells = lines.head[len(lines.head) // 2] if lines.head else (1, [])
        raise Unpriceable(
            "file",
            f"No row has {sought.name} in separate cells; line {line} is {quoted(','.join(cells), 80)}. "
            f"{sought.remedy}",
        )
    if any(len(cells) > MAX_COLUMNS for _, cells in table.head):
        raise FileTooLarge(f"The file has more than {MAX_COLUMNS:,} columns.")
    return replace(table, is_sheet=True) if is_sheet else table


def _require_plain_lines(text: bytes) -> None:
    require(
        re.search(rb"\S", text) is not None, "file", "The file is empty. Send a table of dates and prices."
    )
    opening = b"".join(text[:200].lower().split())
    for start, kind in _NOT_TABLES.items():
        require(
            not opening.startswith(start), "file", f"The file is {kind}. Export the prices as CSV or .xlsx."
        )
    if text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n") > MAX_LINES:
        raise FileTooLarge(f"The file has more than {MAX_LINES:,} lines.")
    for end in range(_MAX_LINE_BYTES, len(text), _MAX_LINE_BYTES):
        if all(text.find(mark, end - _MAX_LINE_BYTES, end) < 0 for mark in (b"\n", b"\r")):
            raise Unpriceable(
                "file", f"A line is over {_MAX_LINE_BYTES:,} bytes long. Put each date on its own line."
            )


def _best_split(text: bytes, sought: Sought) -> Table | None:
    best, best_score, failure = None, 0.0, None
    for separator in _SEPARATORS:
        table = Table(text, separator)
        try:
            score = sum(sought.score(cells) for _, cells in table.head)
        except Unpriceable as error:
            failure = failure or error
            continue
        # Spaces also split "2024-01-31 1 234,5", so they count only when nothing else works.
        if separator == " " and (best_score >= score / 4 or failure or _has_semicolons(table)):
            continue
        if score > best_score:
            best, best_score = table, score
    if best is None and failure is not None:
        raise failure
    return best


def _has_semicolons(table: Table) -> bool:
    return 2 * sum(";" in "".join(cells) for _, cells in table.head) > len(table.head)


def is_dated(cells: list[str], alone: bool = False) -> float:
    """How much a row looks like data: a written date counts for more than a number that may be one."""
    shapes = [shape_of(cell) for cell in cells[:40]]
    numbers = sum(number_form(shape) is not None and not date_form(shape) for shape in shapes)
    if len(shapes) > 1 and any(date_form(shape) for shape in shapes):
        return 1.0 if numbers else 0.0 if alone else 0.1
    return 0.5 * (numbers > 1 and any("9999" in shape and bare_digits(shape) for shape in shapes))


def _open_quote(line: int) -> Unpriceable:
    return Unpriceable(
        "file", f"Line {line} opens a quotation mark that it does not close. Close or remove it."
    )
