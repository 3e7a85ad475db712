"""Evidence for the order of day, month and year, from how a whole column of dates runs."""

import numpy as np

from solvers.arrays import Indices
from solvers.market.reader.date_forms import NAMED, PACKED
from solvers.market.reader.timestamps import calendar_days, is_ordered
from solvers.market.series import Times


def with_year_first(family: str, possible: dict[str, Times], by_year: Times) -> dict[str, Times]:
    """A two-digit year comes last by custom, unless the dates make better sense with it first."""
    if not _is_history(by_year):
        return possible
    others = {order: times for order, times in possible.items() if not np.isnat(times).any()}
    if is_ordered(by_year):
        others = {order: times for order, times in others.items() if is_ordered(times)}
    # Read the wrong way round, days become years and the dates scatter over decades.
    is_tighter = all(2 * np.ptp(by_year) < np.ptp(times) for times in others.values())
    if not others or (is_tighter and family != NAMED) or (family == PACKED and is_ordered(by_year)):
        return {**others, "year": by_year}
    return possible


def is_year_ambiguous(by_year: Times, year_last: Times) -> bool:
    """Whether dates that were read with the year last make as much sense with it first."""
    if not _is_history(by_year) or np.isnat(year_last).any() or np.array_equal(by_year, year_last):
        return False
    is_as_orderly = is_ordered(by_year) or not is_ordered(year_last)
    return is_as_orderly and bool(np.ptp(by_year) < 2 * np.ptp(year_last))


def _is_history(times: Times) -> bool:
    return not np.isnat(times).any() and times.max() <= np.datetime64("today") + np.timedelta64(366, "D")


def is_monthly(times: Times) -> bool:
    """Two years or more, month by month. Read the other way, such dates all fall in early January."""
    months = times[~np.isnat(times)].astype("datetime64[M]").astype(np.int64)
    return len(months) >= 24 and bool((np.abs(np.diff(months)) == 1).all())


def fits_among(times: Times, rows: Indices, values: Times) -> bool:
    """Whether the times are in order once these rows have these values."""
    filled = times.copy()
    filled[rows] = values
    return is_ordered(filled)


def swapped(times: Times) -> Times:
    """With day and month exchanged, and NaT where the day is past 12."""
    days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    return calendar_days(year + 1970, (days - months).astype(np.int64) + 1, month + 1) + (times - days)
