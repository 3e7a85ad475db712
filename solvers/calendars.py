"""Exchanges' trading days, from the `holidays` package."""

import datetime
from functools import lru_cache

from solvers.errors import Unpriceable, require

#: The calendar with no holidays.
WEEKDAYS = "weekdays"


def trading_days(calendar: str, first: datetime.date, last: datetime.date, field: str) -> list[datetime.date]:
    """From `first` to `last`, both included."""
    years = range(first.year, last.year + 1)
    return [day for year in years for day in _in_year(calendar, year, field) if first <= day <= last]


@lru_cache(maxsize=1024)
def _in_year(calendar: str, year: int, field: str) -> tuple[datetime.date, ...]:
    ordinals = range(datetime.date(year, 1, 1).toordinal(), datetime.date(year, 12, 31).toordinal() + 1)
    days = map(datetime.date.fromordinal, ordinals)
    if calendar == WEEKDAYS:
        return tuple(day for day in days if day.weekday() < 5)

    import holidays  # slow to import, and most requests have no calendar

    if calendar not in holidays.list_supported_financial():
        known = ", ".join(sorted(holidays.list_supported_financial(include_aliases=False)))
        raise Unpriceable(field, f"Must be {WEEKDAYS}, or an exchange's MIC: {known}.")
    closures = holidays.financial_holidays(calendar, years=year)
    # Outside its years a calendar has no holidays, and gives no error.
    require(
        closures.start_year <= year <= closures.end_year,
        field,
        f"{calendar} covers the years {closures.start_year} to {closures.end_year}, and not {year}. List the "
        f"fixings as dates, or use {WEEKDAYS} with holidays.",
    )
    return tuple(filter(closures.is_working_day, days))
