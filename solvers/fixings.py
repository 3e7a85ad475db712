"""The dates on which a term sheet observes the price, and the closes on those that are past."""

import datetime
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from solvers.calendars import trading_days
from solvers.errors import Unpriceable, require
from solvers.inputs import MAX_TIME, require_price
from solvers.lazy import cached_property
from solvers.times import DAYS_A_YEAR, Day, Time, read_day, read_time
from solvers.typecheck import Checked

Frequency = Literal["daily", "weekly", "monthly"]
MAX_FIXINGS = 100_000


@dataclass(frozen=True)
class Fixings:
    """Listed `dates`, or a `calendar`'s trading days less `holidays`: all, or each week's or month's last.

    `start` is the first fixing. With a calendar it is today by default, and the maturity is the last.
    """

    dates: Sequence[Day] | None = None
    calendar: str | None = None
    frequency: Frequency | None = None
    start: Day | None = None
    holidays: Sequence[Day] | None = None

    def days(
        self, maturity: Time | None, today: datetime.date, field: str, maturity_field: str
    ) -> list[datetime.date]:
        """Every fixing in order, past ones included. `field` is this one's path."""
        require((self.dates is None) != (self.calendar is None), field, "Give either dates or a calendar.")
        start = None if self.start is None else read_day(self.start, f"{field}.start")
        last = None if maturity is None else read_time(maturity, maturity_field)
        if self.calendar is None:
            days = self._listed(start, field)
            require(
                last in (None, days[-1]),
                maturity_field,
                f"The last of the dates, {days[-1]}, is the maturity. Give that date, or leave this out.",
            )
            return days
        if not isinstance(last, datetime.date):
            raise Unpriceable(maturity_field, 'With a calendar this must be a date, such as "2026-01-30".')
        return self._on_calendar(self.calendar, start, last, today, field, maturity_field)

    def _listed(self, start: datetime.date | None, field: str) -> list[datetime.date]:
        for name in ("frequency", "holidays"):
            require(
                getattr(self, name) is None, f"{field}.{name}", "Only a calendar takes this. Leave it out."
            )
        require(
            1 <= len(self.dates or ()) <= MAX_FIXINGS, f"{field}.dates", f"Give 1 to {MAX_FIXINGS:,} dates."
        )
        days = _read_days(self.dates, f"{field}.dates")
        for index, (earlier, later) in enumerate(pairwise(days), 1):
            require(
                earlier < later,
                f"{field}.dates.{index}",
                "Sort the dates in ascending order, without repeats.",
            )
        if start is None or start == days[0]:
            return days
        require(
            start < days[0],
            f"{field}.start",
            f"The first fixing cannot come after {days[0]}. Change one of them.",
        )
        return [start, *days]

    def _on_calendar(
        self,
        calendar: str,
        start: datetime.date | None,
        last: datetime.date,
        today: datetime.date,
        field: str,
        maturity_field: str,
    ) -> list[datetime.date]:
        first = start or today
        require(first < last, maturity_field, f"Must be after the trade's start, which is {first}.")
        require(
            (last - first).days <= MAX_TIME * DAYS_A_YEAR,
            maturity_field,
            f"A trade may last {MAX_TIME:g} years.",
        )
        closed = set(_read_days(self.holidays, f"{field}.holidays"))
        days = [day for day in trading_days(calendar, first, last, f"{field}.calendar") if day not in closed]
        if last not in days[-1:]:
            remedy = f"Use a trading day, such as {days[-1]}." if days else "Use a trading day."
            raise Unpriceable(maturity_field, f"{calendar} is closed on {last}. {remedy}")
        if start is not None and start != days[0]:
            raise Unpriceable(
                f"{field}.start", f"{calendar} is closed on {start}. Use a trading day, such as {days[0]}."
            )
        if self.frequency in (None, "daily"):
            return days
        last_in_period = {
            day.isocalendar()[:2] if self.frequency == "weekly" else (day.year, day.month): day
            for day in days
        }
        # A trade that starts today is fixed today, if the exchange is open.
        return sorted({*last_in_period.values(), *({first} & {days[0]})})


@dataclass(frozen=True)
class FixingTimes:
    """What is left of `Fixings` on the valuation date: the years until each fixing to come.

    In a forward start the first of them sets the peak. `earned` is what past claims will pay at maturity.
    """

    times: tuple[float, ...]
    is_forward_start: bool = False
    earned: float = 0.0
    is_live: bool = True


@dataclass(frozen=True, repr=False)
class History(Checked):
    """Past closes, of which only a contract's fixings are used."""

    dates: Sequence[Day]
    prices: Sequence[float]
    field_prefix = "history."

    def __post_init__(self) -> None:
        require(
            len(self.prices) == len(self.dates),
            "history.prices",
            f"Give one for each date: there are {len(self.dates):,} dates and {len(self.prices):,} prices.",
        )
        object.__setattr__(self, "dates", tuple(_read_days(self.dates, "history.dates")))
        closes: dict[Day, float] = {}
        for index, (day, price) in enumerate(zip(self.dates, self.prices, strict=True)):
            require_price(price, f"history.prices.{index}")
            if closes.setdefault(day, price) != price:
                raise Unpriceable(f"history.dates.{index}", f"{day} has two prices. Give one close a date.")

    def __repr__(self) -> str:
        """A request's key is made of this, so it is short, and is worked out once for all that share it."""
        return f"History({len(self.dates)} closes, sha256={self._digest})"

    def __hash__(self) -> int:
        return hash(self._digest)

    @cached_property
    def closes(self) -> Mapping[Day, float]:
        return dict(zip(self.dates, self.prices, strict=True))

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(repr((self.dates, self.prices)).encode()).hexdigest()


def _read_days(days: Sequence[Day] | None, field: str) -> list[datetime.date]:
    return [read_day(day, f"{field}.{index}") for index, day in enumerate(days or ())]
