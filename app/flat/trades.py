"""A book's trades from a CSV file or a workbook: a row a trade, with cells that read as in flat GET."""

import csv
import io
import re
import reprlib
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from itertools import islice
from typing import Any

from app.errors import Problem
from app.flat.fields import Field, fields_of
from app.flat.marks import DateOrder, NumberMarks
from app.flat.query import read_document
from app.flat.values import Unreadable
from app.schemas.book import BookRequest, Trade, failed_trade, is_name
from app.schemas.validation import parse, validate
from solvers.books.terms import MAX_TRADES
from solvers.cancellation import checkpoint
from solvers.errors import Unpriceable
from solvers.results import Notice
from solvers.wording import named

_SEPARATORS = ",;\t|"
_NEEDED = ("id", "underlying", "product.type")
#: How far down the headings may be, under titles and notes.
_HEAD_LINES = 50
_MOST_LINES, _MOST_COLUMNS = 20 * MAX_TRADES, 2_000
_DATED = re.compile(r"product\.(maturity|fixings\.(start|dates|holidays)(\.\d+)?)")
_INDEX = re.compile(r"\.\d+$")

#: A line's number, and its cells.
Row = tuple[int, list[str]]


def read_book(request: bytes, trades: bytes) -> BookRequest:
    """`request` is the JSON of all but the trades."""
    try:
        document = parse(request)
    except Problem as problem:
        raise Problem.invalid("request", problem.errors[0][1]) if problem.errors else problem from None
    if not isinstance(document, dict):
        raise Problem.invalid("request", "Must be a JSON object, in curly brackets.")
    if document.get("trades", []) != []:
        raise Problem.invalid("request", "Has trades, as the file does. Keep them in one place.")
    read = read_trades(trades)
    return validate(BookRequest, document | {"trades": read}).with_notices(quantity_notices(read))


def trades_document(file: bytes) -> dict[str, Any]:
    trades = read_trades(file)
    names = (trade.get("underlying") if isinstance(trade, dict) else trade.underlying for trade in trades)
    return {
        "trades": [
            trade if isinstance(trade, dict) else {"id": trade.id, "error": trade.error.document()}
            for trade in trades
        ],
        "underlyings": list(dict.fromkeys(filter(is_name, names))),
        "warnings": [vars(notice) for notice in quantity_notices(trades)],
    }


def quantity_notices(trades: list[Any]) -> tuple[Notice, ...]:
    """A gap in a column of quantities is as likely an oversight as a 1."""
    readable = [trade for trade in trades if isinstance(trade, dict)]
    ids = [trade["id"] for trade in readable if "quantity" not in trade]
    message = f"The quantity is empty for {named(ids)}, and was taken as 1."
    return (Notice("quantity_assumed", message),) if 0 < len(ids) < len(readable) else ()


def read_trades(file: bytes) -> list[Any]:
    """Each as the JSON that `/v1/book` takes or, if its cells cannot be read, as a `FailedTrade`."""
    text, separator, header_line, headings = _table(file)
    paths = [_path(heading) for heading in headings]
    rows = []
    for line, cells in _rows(text, separator):
        if line > header_line and any(cells) and cells != headings:
            rows.append((line, cells))
        if len(rows) > MAX_TRADES:
            raise _refusal(f"The file has more than {MAX_TRADES:,} trades. Split the book.")
    if not rows:
        raise _refusal(f"There are no trades below the headings on line {header_line}.")
    _require_known(headings, paths, rows)
    by_path = [(path, cell) for _, row in rows for path, cell in zip(paths, row, strict=False)]
    marks = NumberMarks.of([cell for path, cell in by_path if _is_number(path)], separator)
    order = DateOrder.of(cell for path, cell in by_path if _DATED.fullmatch(path))
    return [_trade(line, paths, row, marks, order) for line, row in rows]


def _table(file: bytes) -> tuple[str, str, int, list[str]]:
    """The text that holds the trades, its separator, and its headings with their line."""
    # The price reader is imported on first use, so a server that only prices stays small.
    from solvers.market.reader import FileTooLarge
    from solvers.market.reader.encoding import to_utf8
    from solvers.market.reader.unpacking import unpack

    try:
        sheets = {name: to_utf8(data, []).decode(errors="replace") for name, data in unpack(file).items()}
    except FileTooLarge:
        raise Problem(413, "The file of trades is too large. Send only the trades, as CSV.") from None
    except Unpriceable as refusal:
        raise _refusal(refusal.message) from None
    tables = {name: (text, *header) for name, text in sheets.items() if (header := _header(text))}
    if len(tables) > 1:
        raise _refusal(f"Several sheets hold trades: {reprlib.repr(list(tables))}. Send one.")
    if not tables:
        raise _refusal(
            "No row has the headings id, underlying and type. Head the columns id, underlying, quantity, "
            "peak, trough and the product's fields, such as type, drawdown and maturity."
        )
    return next(iter(tables.values()))


def _header(text: str) -> tuple[str, int, list[str]] | None:
    for number, line in enumerate(islice(io.StringIO(text, newline=None), _HEAD_LINES), 1):
        for separator in _SEPARATORS if len(line) < csv.field_size_limit() else "":
            cells = _trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
            if set(_NEEDED) <= set(map(_path, cells)):
                return separator, number, cells
    return None


def _rows(text: str, separator: str) -> Iterator[Row]:
    """A line is a row, so a quotation mark left open takes in no other trade."""
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        checkpoint()
        if number > _MOST_LINES:
            raise _refusal(f"The file has more than {_MOST_LINES:,} lines. Remove the empty ones.")
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            raise _refusal(f"Line {number} has a cell that is too long. Shorten it.") from None
        if cells and cells[-1].endswith("\n"):
            raise _refusal(f"Line {number} opens a quotation mark that it does not close. Close it.")
        if len(cells) > _MOST_COLUMNS:
            raise _refusal(f"Line {number} has more than {_MOST_COLUMNS:,} cells. Remove the spare ones.")
        yield number, _trimmed(cells)


def _trimmed(cells: list[str]) -> list[str]:
    trimmed = [cell.strip() for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


@cache
def _fields() -> dict[str, Field]:
    return dict(fields_of(Trade).leaves())


def _path(heading: str) -> str:
    """`Max claims` is `product.max_claims`."""
    name = "_".join(heading.lower().split())
    return name if not name or name in _fields() or name.startswith("product.") else f"product.{name}"


def _is_number(path: str) -> bool:
    return path in _fields() and _fields()[path].scalar in ("number", "integer")


def _require_known(headings: list[str], paths: list[str], rows: list[Row]) -> None:
    for index, (heading, path) in enumerate(zip(headings, paths, strict=True)):
        if path and path in paths[:index]:
            raise _refusal(f"Two columns are headed {reprlib.repr(heading)}. Keep one.")
        is_unknown = path and _INDEX.sub("", path) not in _fields()
        if is_unknown and any(any(cells[index : index + 1]) for _, cells in rows):
            known = [each.removeprefix("product.") for each in _fields()]
            matches = get_close_matches(path.removeprefix("product.")[:100], known, n=1)
            guess = "".join(f" Did you mean {match}?" for match in matches)
            raise _refusal(
                f"The column {reprlib.repr(heading)} is no field of a trade.{guess} Remove it, or use one "
                f"of: {', '.join(known)}."
            )


def _trade(line: int, paths: list[str], cells: list[str], marks: NumberMarks, order: DateOrder) -> Any:
    checkpoint()
    texts = {path: cell for path, cell in zip(paths, cells, strict=False) if cell}
    try:
        if "" in texts or len(cells) > len(paths):
            message = "Has a cell under no heading. Quote any cell that holds a separator."
            raise Problem.invalid("trades", message)
        if "id" not in texts:
            raise Problem.invalid("id", "This field is required. Add it.")
        names = {name: texts[name] for name in ("id", "underlying") if name in texts}
        values = {path: _plain(path, text, marks, order) for path, text in texts.items() if path not in names}
        return read_document(values, Trade) | names
    except Problem as problem:
        field, message = problem.errors[0]
        return failed_trade(texts, Problem.invalid(field, f"Line {line}: {message}"))


def _plain(path: str, text: str, marks: NumberMarks, order: DateOrder) -> str:
    """A cell without what a spreadsheet adds to a date or a number."""
    try:
        text = order.plain(text) if _DATED.fullmatch(path) else text
        return marks.plain(text) if _is_number(path) else text
    except Unreadable as error:
        raise Problem.invalid(path, str(error)) from None


def _refusal(message: str) -> Problem:
    return Problem.invalid("trades", message)
