"""Times as people give them: years, a tenor such as "6M", or a date."""

import datetime
import re
import reprlib
from contextlib import suppress
from fractions import Fraction

from solvers.errors import Unpriceable

Day = datetime.date | str
Time = float | Day

DAYS_A_YEAR = 365
#: Times this close are one time, as a dividend and a fixing on the same date are however they round.
SAME_TIME = 1e-12

_YEARS_IN = {
    "Y": Fraction(1),
    "M": Fraction(1, 12),
    "W": Fraction(7, DAYS_A_YEAR),
    "D": Fraction(1, DAYS_A_YEAR),
}
_TENOR = re.compile("".join(rf"(?:(\d{{1,6}}(?:\.\d{{1,12}})?){unit})?" for unit in _YEARS_IN), re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


def tenor_years(text: str) -> float | None:
    """The years in a tenor such as 1Y6M, or None if `text` is no tenor."""
    if not text or not (tenor := _TENOR.fullmatch(text.upper())):
        return None
    return float(
        sum(
            Fraction(count) * years
            for count, years in zip(tenor.groups("0"), _YEARS_IN.values(), strict=True)
        )
    )


def is_iso_date(text: str) -> bool:
    return _ISO_DATE.fullmatch(text) is not None


def read_day(day: Day, field: str) -> datetime.date:
    if isinstance(day, datetime.date):
        return day.date() if isinstance(day, datetime.datetime) else day
    with suppress(ValueError):
        if is_iso_date(day):
            return datetime.date.fromisoformat(day)
    raise Unpriceable(field, f"Must be a date such as 2026-01-30, but is {reprlib.repr(day)}.")


def read_time(time: Time, field: str) -> float | datetime.date:
    """A tenor as its years, and a date as a `date`."""
    if isinstance(time, float | int):
        return time
    if isinstance(time, datetime.date) or is_iso_date(time):
        return read_day(time, field)
    if (years := tenor_years(time)) is None:
        raise Unpriceable(
            field,
            'Must be years such as 0.5 with no quotes, a tenor such as "6M", or a date such as "2026-01-30", '
            f"but is {reprlib.repr(time)}.",
        )
    return years


def years_until(time: Time, today: Day | None, field: str) -> float:
    time = read_time(time, field)
    if not isinstance(time, datetime.date):
        return time
    if today is None:
        raise Unpriceable("market.date", f"{field} is a date, so give the valuation date too.")
    return (time - read_day(today, "market.date")).days / DAYS_A_YEAR
