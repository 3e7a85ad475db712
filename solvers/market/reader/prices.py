"""From the bytes of a file to one positive price for each date, oldest first."""

import numpy as np

from solvers.arrays import Indices, Real
from solvers.errors import Unpriceable, require
from solvers.market.reader.dates import DateColumn
from solvers.market.reader.encoding import to_utf8
from solvers.market.reader.evidence import Evidence
from solvers.market.reader.header import find_header
from solvers.market.reader.kinds import Kind, kind_of
from solvers.market.reader.layout import Layout, find_layout
from solvers.market.reader.levels import PERIODIC, levels_of, require_positive
from solvers.market.reader.numbers import NumberColumn
from solvers.market.reader.options import ReadOptions
from solvers.market.reader.records import Records, gather
from solvers.market.reader.repeats import keep_repeats, merge_repeats
from solvers.market.reader.shapes import skeleton_of
from solvers.market.reader.table import Table, split_table
from solvers.market.reader.timestamps import is_ordered
from solvers.market.reader.unpacking import unpack
from solvers.market.reader.window import is_outside
from solvers.market.series import PriceFile, PriceSeries, Times
from solvers.results import Notice
from solvers.typecheck import checked
from solvers.wording import counted, listed, quoted

_NO_OPTIONS = ReadOptions()
_LARGEST = 1e100
#: As Kenneth French's library marks a month with no return.
_MISSING_RETURNS = (-99.99, -999.0)


@checked
def read_prices(data: bytes, options: ReadOptions = _NO_OPTIONS) -> PriceFile:
    """Raises `Unpriceable`, whose field is `file` or the option that would settle the matter."""
    notices: list[Notice] = []
    table = _open(data, options.sheet, notices)
    layout = find_layout(table, options, notices)
    records = gather(table, layout, notices)
    times, offsets = _times(records, options, notices)
    is_cut = is_outside(times, offsets, options.start, options.end)
    column, numbers = _numbers(records, times, is_cut, layout, options, notices)
    every_row = PriceSeries(times, numbers, records.lines, offsets)
    kind = _kind(every_row, column, layout, options, notices)
    if kind.values in ("returns", "percent_returns"):
        numbers[np.isin(numbers, _MISSING_RETURNS)] = np.nan

    rows = np.flatnonzero(~np.isnan(numbers) & ~is_cut)
    # Too few rows are the fault of the cut, if there is one.
    short_field = "file" if not is_cut.any() else "end" if options.start is None else "start"
    require(rows.size > 0, short_field, f"No row that is left has a number in {quoted(layout.label)}.")
    unsorted = every_row.take(rows)
    _report_skipped(records, times, np.isnan(numbers) & ~is_cut, kind, notices)
    if options.duplicates == "all" or (kind.values == "period_pnl" and options.duplicates is None):
        merged = keep_repeats(unsorted)
    else:
        merged = merge_repeats(unsorted, records.fingerprints[rows], table, options, notices)
    earlier = every_row.take(np.flatnonzero(times < merged.series.times[0]))
    series = levels_of(merged.series, kind, options.capital, earlier)
    require_positive(series, records, layout.price.heading.is_account)
    require(
        bool(series.gaps.any()),
        short_field,
        f"There is a price for only one date, on line {unsorted.lines[0]}. A drawdown needs two.",
    )
    used = unsorted.instants[np.isin(unsorted.lines, merged.series.lines, kind="table")]
    if not layout.months and not is_ordered(used):
        message = (
            "The rows are not in date order, and were sorted. Check that every date is written the same way."
        )
        notices.append(Notice("rows_sorted", message))
    observations = rows.size - merged.copies
    skipped = int(np.count_nonzero(~is_cut)) - observations
    return PriceFile(
        series=series,
        column=layout.label,
        columns=layout.labels,
        date_column=layout.date_label,
        observations=observations,
        skipped_rows=skipped,
        duplicate_dates=merged.dates,
        warnings=tuple(notices),
    )


def _open(data: bytes, sheet: str | None, notices: list[Notice]) -> Table:
    texts = unpack(data, sheet)
    if list(texts) == [""]:
        return split_table(to_utf8(texts[""], notices), is_sheet=False)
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
            f"Line {records.lines[row]}: {quoted(text)} is not a date. Correct it, as in 2024-01-31.",
        )
    return times, dates.offsets


def _numbers(
    records: Records,
    times: Times,
    is_cut: Indices,
    layout: Layout,
    options: ReadOptions,
    notices: list[Notice],
) -> tuple[NumberColumn, Real]:
    """NaN marks a row with no price or no date. A cell with digits that make no number is refused."""
    dated = np.flatnonzero(~np.isnat(times))
    numbers = NumberColumn(records.prices if dated.size == times.size else records.prices[dated])
    if (unreadable := dated[numbers.has_digits & ~numbers.is_number & ~is_cut[dated]]).size:
        row = unreadable[0]
        raise Unpriceable(
            "file",
            f"Line {records.lines[row]}: {quoted(records.prices[row])} in the column {quoted(layout.label)} "
            "is not a price. Write it as a plain number, or set column to read another.",
        )
    prices = np.full(len(times), np.nan)
    prices[dated] = numbers.values(records.lines[dated], options.decimal, layout.hints, notices)
    if (huge := np.flatnonzero(np.abs(prices) > _LARGEST)).size:
        cell = quoted(records.prices[huge[0]])
        raise Unpriceable(
            "file", f"Line {records.lines[huge[0]]}: {cell} is outside what can be read. Correct it."
        )
    return numbers, prices


def _kind(
    every_row: PriceSeries, column: NumberColumn, layout: Layout, options: ReadOptions, notices: list[Notice]
) -> Kind:
    """The whole column is the evidence, so that no cut changes what its numbers are taken for."""
    rows = np.flatnonzero(~np.isnan(every_row.prices) & ~np.isin(every_row.prices, _MISSING_RETURNS))
    require(
        rows.size > 0, "file", f"No row has both a date and a price in the column {quoted(layout.label)}."
    )
    series = every_row.take(rows).in_order()
    evidence = Evidence(series, layout, bool(column.is_percent.any()), bool(column.currencies))
    return kind_of(evidence, options, notices)


def _report_skipped(
    records: Records, times: Times, is_empty: Indices, kind: Kind, notices: list[Notice]
) -> None:
    is_undated = np.isnat(times)
    kinds = (
        (
            "missing_prices",
            "price" if kind.values == "prices" else "value",
            is_empty & ~is_undated,
            records.prices,
        ),
        ("undated_rows", "date", is_undated, records.dates),
    )
    for code, lack, is_skipped, cells in kinds:
        if (rows := np.flatnonzero(is_skipped)).size:
            examples = [f"line {records.lines[row]} ({quoted(cells[row], 20)})" for row in rows[:5]]
            message = f"Skipped {counted(rows.size, 'row')} with no {lack}: {listed(examples, rows.size)}."
            if kind.values in PERIODIC:
                message += " Whatever was gained or lost in them is left out."
            notices.append(Notice(code, message))
