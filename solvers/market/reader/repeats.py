"""Sorts prices by date, and settles the dates that come more than once."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from solvers.arrays import Indices
from solvers.errors import Unpriceable
from solvers.market.reader.header import is_written_date
from solvers.market.reader.numbers import is_number
from solvers.market.reader.options import ReadOptions
from solvers.market.reader.table import Table
from solvers.market.series import PriceSeries
from solvers.results import Notice
from solvers.wording import counted, listed, quoted

#: Prices for one date that are this close, as a fraction, differ only by rounding.
_ROUNDING = 1e-5
MAX_LISTED_DATES = 100


@dataclass(frozen=True)
class Merged:
    """`copies` counts the rows that repeat another in every cell. `dates` are the first few repeated."""

    series: PriceSeries
    copies: int
    dates: tuple[str, ...]


def merge_repeats(
    series: PriceSeries, fingerprints: Indices, table: Table, options: ReadOptions, notices: list[Notice]
) -> Merged:
    series = series.in_order()
    instants = series.instants
    repeats = np.flatnonzero(instants[1:] == instants[:-1])
    if not repeats.size:
        return Merged(series, 0, ())
    conflicts = repeats[~np.isclose(series.prices[repeats + 1], series.prices[repeats], _ROUNDING, 0)]
    if conflicts.size and options.duplicates is None:
        raise _conflict(series, int(conflicts[0]), table)

    # Rows of different dates never are copies, so equal fingerprints may be counted over the whole file.
    copies = int(np.count_nonzero(np.diff(np.sort(fingerprints)) == 0))
    firsts = _firsts(repeats)
    dates = series.isos(firsts[:MAX_LISTED_DATES])
    examples = [
        f"{date} (lines {series.lines[at]} and {series.lines[at + 1]})"
        for date, at in zip(dates[:5], firsts, strict=False)
    ]
    kept = (
        f"The {options.duplicates} row of each was used."
        if conflicts.size
        else "The prices agree, and each was used once."
    )
    notices.append(
        Notice(
            "duplicate_dates",
            f"{counted(firsts.size, 'date')} came more than once: {listed(examples, firsts.size)}. {kept}",
        )
    )
    dropped = repeats if options.duplicates == "last" else repeats + 1
    return Merged(series.take(np.delete(np.arange(len(series)), dropped)), copies, tuple(dates))


def keep_repeats(series: PriceSeries) -> Merged:
    """Trades closed at one time each count, in the file's order, though two may look the same."""
    if series.instants[0] > series.instants[-1]:
        series = series.take(np.arange(len(series))[::-1])
    series = series.in_order()
    repeats = np.flatnonzero(series.gaps == 0)
    return Merged(series, 0, tuple(series.isos(_firsts(repeats)[:MAX_LISTED_DATES])))


def _firsts(repeats: Indices) -> Indices:
    return repeats[np.diff(repeats, prepend=-2) > 1]


def _conflict(series: PriceSeries, at: int, table: Table) -> Unpriceable:
    lines, prices = series.lines[at : at + 2].tolist(), series.prices[at : at + 2]
    found = "Lines {} and {} give {} two values, {:.10g} and {:.10g}.".format(*lines, series.iso(at), *prices)
    one, other = islice((cells for line, cells in table.rows() if line in lines), 2)
    for names in zip(one, other, strict=False):
        if names[0] != names[1] and all(
            any(map(str.isalpha, n)) and not (is_number(n) or is_written_date(n)) for n in names
        ):
            remedy = (
                f"Set ticker to {quoted(names[0])}, {quoted(names[1])} or another in that column. "
                "If the rows are one account's trades, set duplicates=all instead."
            )
            return Unpriceable("ticker", f"{found} The file seems to hold several tickers. {remedy}")
    remedy = (
        "If one row corrects the other, set duplicates=first or duplicates=last to keep it. If both "
        "happened, set duplicates=all. If they are of two series, set ticker."
    )
    return Unpriceable("duplicates", f"{found} {remedy}")
