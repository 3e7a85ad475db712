"""Calendar arithmetic on whole columns. A time is a datetime64 in microseconds, or NaT."""

import datetime

import numpy as np

from solvers.arrays import Indices, Real
from solvers.market.series import Times

SECOND = 10**6
NO_TIME = np.datetime64("NaT", "us")
_SPREADSHEET_ORIGIN = np.datetime64("1899-12-30", "us")


def calendar_days(year: Indices, month: Indices, day: Indices) -> Times:
    months = ((year.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day.astype(np.int64) - 1)
    exists = (year >= 1) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(exists, days.astype("datetime64[us]"), NO_TIME)


def full_years(short: Indices) -> Indices:
    """Two-digit years as the shortest run of years that holds them all, as recent as a history can be."""
    this_year = datetime.date.today().year
    present = np.unique(short).astype(int)
    gaps = np.diff(present, append=present[0] + 100)
    first = present[(gaps.argmax() + 1) % len(present)] if gaps.max() > 1 else (this_year + 1) % 100
    since_first = (short - first) % 100
    start = this_year - (this_year - first) % 100
    return since_first + (start if start + since_first.max() <= this_year + 10 else start - 100)


def from_numbers(numbers: Real) -> Times:
    """Dates written as one number: 20240131 and its kin, 1871.01, a spreadsheet's day or an epoch time."""
    size = np.abs(numbers)
    typical = np.median(size)
    if 1e4 <= typical < 1e5:
        seconds = np.rint(np.clip(numbers, 0, 1e5) * 86_400).astype(np.int64)
        return np.where((numbers > 366) & (numbers < 1e5), _SPREADSHEET_ORIGIN + seconds * SECOND, NO_TIME)
    if 1e3 <= typical < 1e4 and np.mean(numbers % 1 != 0) > 0.5:
        # Shiller's year and month, in which October is 1871.1.
        numbers = np.round(100 * numbers, 6)
    elif typical < 13:
        # A month and its year, as 01.2024.
        month, year = np.divmod(np.round(10_000 * numbers, 6), 10_000)
        numbers = np.where((year >= 1800) & (year < 2200) & (month <= 12), 100 * year + month, 0)
    compact = _from_compact(numbers)
    if typical < 1e8 or np.isnat(compact).mean() < 0.1:
        return compact
    # Exchanges change unit partway through a file, so each number's size gives its own. Near 1970 it cannot.
    is_early = (numbers < 0).any() or (size < 1e8).sum() > 3
    unit = np.searchsorted([1e11, 1e14, 1e17], size.max() if is_early else size, side="right")
    if not is_early and np.any((size >= 1e10) & (size < 1e11)):
        unit = np.maximum(unit, 1)
    microseconds = np.rint(numbers * 1e6 / 1000.0**unit)
    is_time = (np.abs(microseconds) < 1e17) & (is_early | (size >= 1e8))
    return np.where(
        is_time, np.where(is_time, microseconds, 0).astype(np.int64).astype("datetime64[us]"), NO_TIME
    )


def packed_width(numbers: Real, digits: Indices) -> int:
    """6 or 8 for dates such as 240131 or 31012024, whose order is yet to be settled. Otherwise 0.

    `digits` counts each number's digits as written, which tells 013124 from a spreadsheet's day 13124.
    """
    width = int(digits.max())
    if width not in (6, 8) or np.mean(digits == width) < 0.15 or (numbers != np.floor(numbers)).any():
        return 0
    failures = np.isnat(_from_compact(numbers)).mean()
    is_year_first = failures < 0.5 if width == 8 else failures < 0.1 and 18e4 < np.median(numbers) < 21e4
    return 0 if is_year_first else width


def _from_compact(numbers: Real) -> Times:
    """YYYY, YYYYMM, YYYYMMDD, YYYYMMDDhhmm or YYYYMMDDhhmmss: whichever most of the numbers are."""
    width = len(str(int(np.median(np.abs(numbers)))))
    padding = {4: 101_000_000, 6: 1_000_000, 8: 0, 12: 0, 14: 0}.get(width)
    if padding is None:
        return np.full(len(numbers), NO_TIME)
    fits = (numbers >= 10 ** (width - 1)) & (numbers < 10**width) & (numbers == np.floor(numbers))
    digits = np.where(fits, numbers, 0).astype(np.int64) * 10 ** (14 - width) + padding
    month, day, hour, minute, second = (digits // 10**place % 100 for place in (8, 6, 4, 2, 0))
    times = calendar_days(digits // 10**10, month, day) + ((hour * 60 + minute) * 60 + second) * SECOND
    return np.where(fits & (hour < 24) & (minute < 60) & (second < 60), times, NO_TIME)


def is_ordered(times: Times) -> bool:
    """Whether the times run one way, oldest or newest first."""
    steps = np.diff(times[~np.isnat(times)].astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())
