"""From the bytes of a file to one positive price for each date, oldest first."""

import numpy as np

from solvers.arrays import Indices, Real
from solvers.errors import Unpriceable, require
from solvers.inputs import MAX_PRICE, MIN_PRICE
from solvers.market.reader.dates import DateColumn
from solvers.market.reader.encoding import to_utf8
from solvers.market.reader.header import find_header
from solvers.market.reader.layout import Layout, find_layout
from solvers.market.reader.numbers import NumberColumn
from solvers.market.reader.options import ReadOptions
from solvers.market.reader.records import Records, gather
from solvers.market.reader.repeats import merge_repeats
from solvers.market.reader.shapes import skeleton_of
from solvers.market.reader.table import Table, split_table
from solvers.market.reader.timestamps import is_ordered
from solvers.market.reader.unpacking import unpack
from solvers.market.reader.wording import counted, listed, quoted
from solvers.market.series import PriceFile, PriceSeries, Times
from solvers.results import Notice
from solvers.typecheck import checked

_NO_OPTIONS = ReadOptions()


@checked
def read_prices(data: bytes, options: ReadOptions = _NO_OPTIONS) -> PriceFile:
    """Raises `Unpriceable`, whose field is `file` or the option that would settle the matter."""
    notices: list[Notice] = []
    table = _open(data, options.sheet, notices)
    layout = find_layout(table, options, notices)
    records = gather(table, layout, notices)
    times, offsets = _times(records, options, notices)
    prices = _prices(records, times, layout, options, notices)

    rows = np.flatnonzero(~np.isnat(times) & ~np.isnan(prices))
    require(
        rows.size > 0, "file", f"No row has both a date and a price in the column {quoted(layout.label)}."
    )
    unsorted = PriceSeries(
        times[rows], prices[rows], records.lines[rows], None if offsets is None else offsets[rows]
    )
    _require_positive(unsorted, records, rows)
    _report_skipped(records, times, prices, notices)
    merged = merge_repeats(unsorted, records.fingerprints[rows], table, options, notices)
    require(
        len(merged.series) > 1,
        "file",
        f"The file has a price for only one date, on line {unsorted.lines[0]}. A drawdown needs two.",
    )
    if not is_ordered(unsorted.instants[np.isin(unsorted.lines, merged.series.lines, kind="table")]):
        message = (
            "The rows are not in date order, and were sorted. Check that every date is written the same way."
        )
        notices.append(Notice("rows_sorted", message))
    observations = rows.size - merged.copies
    skipped = len(times) - observations
    return PriceFile(
        series=merged.series,
        column=layout.label,
        columns=layout.labels,
        date_column=layout.date_label,
        observations=observations,
        skipped_rows=skipped,
        duplicate_dates=merged.dates,
        warnings=tuple(notices),
    )


def _open(data: bytes, sheet: str | None, notices: list[Notice]) -> Table:
    texts = unpack(data)
    if list(texts) == [""]:
        require(sheet is None, "sheet", "The file is not a workbook. Leave sheet out.")
        return split_table(to_utf8(texts[""], notices), is_sheet=False)
    require(bool(texts), "file", "The workbook has no visible worksheet.")
    if sheet is not None:
        offer = listed([quoted(name) for name in texts])
        require(sheet in texts, "sheet", f"No sheet is called {quoted(sheet)}. Set sheet to one of: {offer}.")
        texts = {sheet: texts[sheet]}
    tables, failures = {}, []
    for name, text in sorted(texts.items(), key=lambda item: -len(item[1])):
        try:
            table = split_table(to_utf8(text, notices), is_sheet=True)
            tables[name] = table, len(find_header(table).columns[0].sample)
        except Unpriceable as failure:
            failures.append(failure)
    if not tables:
        raise failures[0]
    # A sheet of notes may give a date or two.
    names = [name for name, (_, dated_rows) in tables.items() if dated_rows > 2] or list(tables)
    offer = listed([quoted(name) for name in names])
    require(len(names) == 1, "sheet", f"Several sheets hold dated rows. Set sheet to one of: {offer}.")
    if len(texts) > 1:
        notices.append(
            Notice("sheet_assumed", f"Only the sheet {offer} holds a table of prices, so it was read.")
        )
    return tables[names[0]][0]


def _times(records: Records, options: ReadOptions, notices: list[Notice]) -> tuple[Times, Indices | None]:
    """Refuses a price whose date has a slip in it. A row of totals at the end is only skipped."""
    dates = DateColumn(records.dates, records.lines)
    times = dates.times(options, notices)
    last_dated = np.flatnonzero(~np.isnat(times)).max(initial=-1)
    doubtful = np.flatnonzero(np.isnat(times) & dates.has_digits)
    for row in doubtful[NumberColumn(records.prices[doubtful]).is_number]:
        text = records.dates[row]
        is_footer = row > last_dated >= 0 and not dates.is_datelike[row] and any(map(str.isalpha, text))
        is_footer = is_footer and skeleton_of(text) != skeleton_of(records.dates[last_dated])
        require(
            is_footer,
            "file",
            f"Line {records.lines[row]}: {quoted(text)} is not a date. "
            "Correct it, as in 2024-01-31, or remove the row.",
        )
    return times, dates.offsets


def _prices(
    records: Records, times: Times, layout: Layout, options: ReadOptions, notices: list[Notice]
) -> Real:
    """NaN marks a row with no price or no date. A cell with digits that make no number is refused."""
    dated = np.flatnonzero(~np.isnat(times))
    numbers = NumberColumn(records.prices if dated.size == times.size else records.prices[dated])
    if (unreadable := dated[numbers.has_digits & ~numbers.is_number]).size:
        row = unreadable[0]
        raise Unpriceable(
            "file",
            f"Line {records.lines[row]}: {quoted(records.prices[row])} in the column {quoted(layout.label)} "
            "is not a price. Correct it or empty the cell, or set column to read another.",
        )
    prices = np.full(len(times), np.nan)
    prices[dated] = numbers.values(records.lines[dated], options.decimal, layout.hints, notices)
    return prices


def _require_positive(series: PriceSeries, records: Records, rows: Indices) -> None:
    if (bad := np.flatnonzero((series.prices < MIN_PRICE) | (series.prices > MAX_PRICE))).size:
        at = bad[0]
        cause = (
            "is not positive. A drawdown is a fraction of a positive price"
            if series.prices[at] <= 0
            else f"is outside {MIN_PRICE:g} to {MAX_PRICE:g}"
        )
        raise Unpriceable(
            "file",
            f"Line {series.lines[at]}, {series.iso(at)}: the price {quoted(records.prices[rows[at]])} "
            f"{cause}. Remove the row, or empty the cell if the price is missing.",
        )


def _report_skipped(records: Records, times: Times, prices: Real, notices: list[Notice]) -> None:
    is_undated = np.isnat(times)
    kinds = (
        ("missing_prices", "price", np.isnan(prices) & ~is_undated, records.prices),
        ("undated_rows", "date", is_undated, records.dates),
    )
    for code, lack, is_skipped, cells in kinds:
        if (rows := np.flatnonzero(is_skipped)).size:
            examples = [f"line {records.lines[row]} ({quoted(cells[row], 20)})" for row in rows[:5]]
            message = f"Skipped {counted(rows.size, 'row')} with no {lack}: {listed(examples, rows.size)}."
            notices.append(Notice(code, message))
