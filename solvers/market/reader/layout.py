"""Settles which cells of a row to read: the price, its date and time, and the ticker if rows have one."""

from dataclasses import dataclass
from itertools import takewhile
from statistics import mode

from solvers.errors import Unpriceable
from solvers.market.reader.header import (
    Column,
    Header,
    find_header,
    is_compact_time,
    is_time,
    is_written_date,
)
from solvers.market.reader.numbers import DecimalHints, is_number
from solvers.market.reader.options import ReadOptions
from solvers.market.reader.price_column import Candidates
from solvers.market.reader.table import Table
from solvers.market.reader.vocabulary import LANGUAGES, Role, calendar_words, fold, words_of
from solvers.results import Notice
from solvers.wording import quoted


@dataclass(frozen=True)
class Layout:
    """No row may have a value beyond `width`, and most rows have `usual_width` cells."""

    first_line: int
    width: int
    usual_width: int
    date: Column
    #: The columns of the month and the day, where `date` has only the year.
    date_parts: tuple[Column, ...]
    date_label: str
    time: Column | None
    price: Column
    label: str
    labels: tuple[str, ...]
    ticker_column: Column | None
    ticker: str | None
    ticker_option: str
    hints: DecimalHints
    #: Some of the other columns of numbers.
    neighbours: list[Column]
    is_sheet: bool
    #: In a table with a row for each year, the columns of January to December. `price` is the first.
    months: list[Column]


def find_layout(table: Table, options: ReadOptions, notices: list[Notice]) -> Layout:
    header = find_header(table)
    time = _time_column(header)
    dated = [c for c in header.date_columns if c.role == Role.DATE or c.share(is_written_date) > 0.5]
    taken = {column.index for column in (header.date_columns[0], time, *dated) if column is not None}
    rest = [column for column in header.columns if column.index not in taken]
    ticker_column = next((c for c in rest if c.role == Role.TICKER and _holds_tickers(c)), None)
    candidates = Candidates(table, header, [column for column in rest if column is not ticker_column])

    ticker, named = options.ticker, None
    if options.column is not None:
        named = candidates.called(options.column) or candidates.mentioning(options.column, None)
        # In a file with a ticker on each row, `column` may name one, as it may in a file of several columns.
        if not named and ticker is None and (ticker_column or any(map(_is_text, rest))):
            ticker = options.column
        elif not named:
            raise Unpriceable("column", f"No column is called {quoted(options.column)}. {candidates.offer()}")
    if options.ticker and not ticker_column and (of_ticker := candidates.mentioning(options.ticker, named)):
        ticker, named = None, of_ticker
    months = [] if named else _month_columns(rest, header.date_columns[0])
    price = months[0] if months else candidates.choose(named or candidates.headed_as(options), notices)
    neighbours = [column for column in candidates.numeric if column is not price][:40]

    # A statement names each trade's symbol, and all of its trades make one account.
    is_statement = price.heading.is_account and any(column.heading.is_profit for column in rest)
    if ticker is None and (is_statement or options.values == "period_pnl"):
        ticker_column = None

    date = _date_of(price, header)
    usual_width = mode(len(cells) for line, cells in table.head if line >= header.first_line)
    width = max((column.index + 1 for column in header.columns if column.name), default=usual_width)
    return Layout(
        first_line=header.first_line,
        width=max(width, header.written_width, price.index + 1),
        usual_width=usual_width,
        date=date,
        date_parts=_date_parts(date, header),
        date_label=" ".join(date.name.split())[:200] or f"column {date.index + 1}",
        time=time,
        price=price,
        label=f"{months[0].name} to {months[-1].name}" if months else candidates.labels[price.index],
        labels=tuple(candidates.labels[column.index] for column in candidates.numeric),
        ticker_column=ticker_column,
        ticker=ticker,
        ticker_option="column" if options.ticker is None else "ticker",
        hints=_hints(table, neighbours, price),
        neighbours=neighbours,
        is_sheet=table.is_sheet,
        months=months,
    )


def _is_text(column: Column) -> bool:
    return all(cell[:1].isalpha() for cell in column.sample)


def _holds_tickers(column: Column) -> bool:
    """A column headed 'Asset' may hold the asset's name or its price."""
    return column.share(is_number) < 0.5 or (
        all(map(str.isdigit, column.sample)) and 4 * len(set(column.sample)) < len(column.sample)
    )


def _month_columns(columns: list[Column], date: Column) -> list[Column]:
    """A factsheet's calendar of returns: years down the side, and months across the top."""
    if len(columns) < 12 or not all(len(cell) == 4 for cell in date.sample):
        return []
    numbers, _ = calendar_words(LANGUAGES)
    months = [column for column in columns if fold(column.name).strip(".") in numbers]
    is_calendar = [numbers[fold(column.name).strip(".")] for column in months] == list(range(1, 13))
    return months if is_calendar else []


def _time_column(header: Header) -> Column | None:
    """The time of day, where it stands apart from the date: 09:30, or 093000 under a heading that says so."""
    date = header.date_columns[0]
    if any(":" in cell for cell in date.sample) or all(
        len(cell) > 8 and cell.isdigit() for cell in date.sample
    ):
        return None
    for column in sorted(header.columns, key=lambda column: abs(column.index - date.index - 0.25)):
        is_free = column.role in (Role.DATE, Role.UNKNOWN) and column is not date
        if is_free and (is_compact_time(column) or column.share(is_time) > 0.9):
            return column
    return None


def _date_parts(date: Column, header: Header) -> tuple[Column, ...]:
    named = {column.name.casefold(): column for column in header.columns}
    parts = takewhile(named.__contains__, ("month", "day")) if date is named.get("year") else ()
    return tuple(named[part] for part in parts)


def _date_of(price: Column, header: Header) -> Column:
    """Series set side by side each have dates of their own, on their left and under the same heading."""
    best = header.date_columns[0]
    stem = words_of(best.name)
    twins = [c for c in header.date_columns if c.index < price.index and words_of(c.name) == stem]
    nearest = max(twins, key=lambda column: column.index, default=best)
    between = header.columns[best.index + 1 : nearest.index]
    has_own_dates = any(column.share(is_number) > 0.5 for column in between)
    return (
        nearest if has_own_dates and nearest.share(is_written_date) == best.share(is_written_date) else best
    )


def _hints(table: Table, others: list[Column], price: Column) -> DecimalHints:
    """Programs write a decimal point, and no quotes, euro signs or thousands marks in a volume."""
    neighbours = [cell for column in others for cell in column.sample]
    opening = table.text[: 2**16]
    is_quoted = any(f'"{cell}"'.encode() in opening for cell in price.sample[:5] if cell)
    has_plain_thousands = any(len(cell) > 3 and cell.isdigit() for cell in neighbours)
    is_usual = (table.separator == "," and not is_quoted) or (table.separator != ";" and has_plain_thousands)
    is_formatted = table.is_sheet or not all(map(str.isascii, price.sample))
    return DecimalHints(neighbours, is_usual and not is_formatted)
