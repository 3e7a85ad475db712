"""Reads a column of dates, and settles from the whole column whether the day or the month comes first."""

import numpy as np

from solvers.arrays import Indices
from solvers.errors import Unpriceable
from solvers.market.reader.date_forms import NAMED, PACKED, Clock, DateForm, Part, bare_digits, date_form
from solvers.market.reader.date_orders import (
    fits_among,
    is_monthly,
    is_year_ambiguous,
    swapped,
    with_year_first,
)
from solvers.market.reader.options import ReadOptions
from solvers.market.reader.shapes import Cells, by_shape
from solvers.market.reader.timestamps import (
    NO_TIME,
    SECOND,
    calendar_days,
    from_numbers,
    full_years,
    is_ordered,
    packed_width,
)
from solvers.market.series import Times
from solvers.results import Notice
from solvers.wording import quoted

#: Where the year, month and day stand under each order.
_ORDERS = {"day": (2, 1, 0), "month": (2, 0, 1), "year": (0, 1, 2)}
_OTHER_ORDER = {"day": "month", "month": "day"}
_SETTLED, _UNREAD = 0, -1


class DateColumn:
    """A column cut into the parts of its dates. `times` then puts them in order."""

    def __init__(self, cells: Cells, lines: Indices) -> None:
        count = len(cells)
        self.cells, self.lines = cells, lines
        self.has_digits = np.zeros(count, bool)
        #: Whether a cell has the look of a date, though it may be the 30th of February.
        self.is_datelike = np.zeros(count, bool)
        #: Minutes ahead of UTC, if any date says so.
        self.offsets: Indices | None = None
        self._parts = np.zeros((3, count), np.int16)
        self._has_short_year = np.zeros(count, bool)
        self._time_of_day = np.zeros(count, "timedelta64[us]")
        self._numbers = np.full(count, np.nan)
        self._family = np.full(count, _UNREAD, np.int16)
        self._families = {"": _SETTLED}
        self._month_and_two_digits: list[Indices] = []
        digits = np.zeros(count, np.int8)
        for shape, rows, texts in by_shape(cells):
            self.has_digits[rows] = "9" in shape
            if bare_digits(shape):
                self._numbers[rows] = [float(text.strip().replace(",", ".")) for text in texts]
                digits[rows] = bare_digits(shape)
            elif form := date_form(shape):
                self._cut(form, rows, texts)
        if (bare := np.flatnonzero(digits)).size and (
            width := packed_width(self._numbers[bare], digits[bare])
        ):
            self._unpack(bare, width)

    def _unpack(self, rows: Indices, width: int) -> None:
        last = 10 ** (width - 4)
        numbers = self._numbers[rows].astype(np.int64)
        self._parts[:, rows] = numbers // (100 * last), numbers // last % 100, numbers % last
        self._numbers[rows] = np.nan
        self._has_short_year[rows] = width == 6
        self._family[rows] = self._families.setdefault(PACKED, len(self._families))

    def _cut(self, form: DateForm, rows: Indices, texts: list[str]) -> None:
        characters = np.frombuffer("".join(texts).encode("ascii", "replace"), np.uint8).reshape(
            len(texts), -1
        )
        self.is_datelike[rows] = True
        self._family[rows] = self._families.setdefault(form.family, len(self._families))
        self._has_short_year[rows] = form.has_short_year
        for place, part in enumerate(form.parts):
            self._parts[place, rows] = _integers(characters, part)
        if form.is_quarter:
            self._parts[1, rows] = 3 * self._parts[1, rows] - 2
        if form.has_short_year and form.parts[2] == 1:
            self._month_and_two_digits.append(rows)
        clock = form.clock
        self._time_of_day[rows] = _time_of_day(characters, clock)
        if clock.offset_sign:
            if self.offsets is None:
                self.offsets = np.zeros(len(self.cells), np.int16)
            minutes = 60 * _integers(characters, clock.offset_hours) + _integers(
                characters, clock.offset_minutes
            )
            self.offsets[rows] = clock.offset_sign * minutes

    def times(self, options: ReadOptions, notices: list[Notice]) -> Times:
        """The times as the file's clock shows them, with NaT where a cell holds none."""
        self._require_years()
        times = np.full(len(self.cells), NO_TIME)
        if (bare := np.flatnonzero(~np.isnan(self._numbers))).size:
            times[bare] = from_numbers(self._numbers[bare])
        if (settled := np.flatnonzero(self._family == _SETTLED)).size:
            times[settled] = self._read(settled, "year")
        families = [
            (name, np.flatnonzero(self._family == code)) for name, code in self._families.items() if name
        ]
        choices = [(name, rows, self._possible(name, rows, options)) for name, rows in families]
        for name, rows, readings in sorted(choices, key=lambda choice: len(choice[2])):
            order = self._choose(name, rows, readings, times, notices)
            times[rows] = readings[order]
            is_open = options.dayfirst is None and options.yearfirst is None
            if order != "year" and is_open and self._has_short_year[rows[0]]:
                self._doubt_year_last(rows, readings[order], notices)
        if families:
            self._swap_back(times, notices)
        return times

    def _doubt_year_last(self, rows: Indices, times: Times, notices: list[Notice]) -> None:
        by_year = self._read(rows, "year")
        if is_year_ambiguous(by_year, times):
            at = int(np.argmax(by_year != times))
            read, other = (each[at].astype("datetime64[D]") for each in (times, by_year))
            message = (
                f"The year was taken to come last: {self._cite(rows[at])}, read as {read}. "
                f"If that is {other}, set yearfirst=true."
            )
            notices.append(Notice("yearfirst_assumed", message))

    def _swap_back(self, times: Times, notices: list[Notice]) -> None:
        """A spreadsheet in another locale takes 01/02 the wrong way round, and leaves 13/02 as text."""
        rows = np.flatnonzero((self._family <= _SETTLED) & ~np.isnat(times))
        if not rows.size or is_ordered(times):
            return
        restored = swapped(times[rows])
        if not np.isnat(restored).any() and fits_among(times, rows, restored):
            at = int(np.argmax(restored != times[rows]))
            day = restored[at].astype("datetime64[D]")
            message = (
                "A spreadsheet seems to have exchanged day and month in the dates that it converted, and "
                f"they were changed back: {self._cite(rows[at])}, read as {day}."
            )
            notices.append(Notice("dates_restored", message))
            times[rows] = restored

    def _read(self, rows: Indices, order: str) -> Times:
        year, month, day = (self._parts[place, rows] for place in _ORDERS[order])
        if (is_short := self._has_short_year[rows]).any():
            year[is_short] = full_years(year[is_short])
        return calendar_days(year, month, day) + self._time_of_day[rows]

    def _cite(self, row: int) -> str:
        return f"line {self.lines[row]} has {quoted(self.cells[row])}"

    def _require_years(self) -> None:
        """'Jan 24' is a month of 2024 only if it comes once a year. Next to 'Jan 25' it is a day."""
        if self._month_and_two_digits:
            rows = np.sort(np.concatenate(self._month_and_two_digits))
            if len(rows) < 2 or np.mean(np.diff(self._parts[1, rows]) == 0) > 0.25:
                raise Unpriceable(
                    "file", f"The dates have no year: {self._cite(rows[0])}. Write them in full."
                )

    def _possible(self, family: str, rows: Indices, options: ReadOptions) -> dict[str, Times]:
        """A family's dates under each order that neither the options nor the calendar rule out."""
        may_start_with_year = self._has_short_year[rows[0]] and options.yearfirst is not False
        if may_start_with_year and options.yearfirst:
            return {"year": self._read(rows, "year")}
        readings = {order: self._read(rows, order) for order in _OTHER_ORDER}
        # A date that exists under neither order is a slip on its own line, and says nothing of the rest.
        misfits = {
            order: rows[np.isnat(readings[order]) & ~np.isnat(readings[other])]
            for order, other in _OTHER_ORDER.items()
        }
        if family == NAMED:
            possible = {"day": readings["day"]}
        elif options.dayfirst is None:
            possible = {order: times for order, times in readings.items() if not misfits[order].size}
        else:
            order = "day" if options.dayfirst else "month"
            if misfits[order].size:
                message = (
                    f"The {order} cannot come first: {self._cite(misfits[order][0])}. Leave dayfirst out."
                )
                raise Unpriceable("dayfirst", message)
            return {order: readings[order]}
        if may_start_with_year and options.dayfirst is None:
            possible = with_year_first(family, possible, self._read(rows, "year"))
        if not possible:
            raise Unpriceable(
                "file",
                f"The dates mix two orders: {self._cite(misfits['month'][0])}, with the day first, but "
                f"{self._cite(misfits['day'][0])}. No value of dayfirst fits both: write the dates one way.",
            )
        first, *others = possible.values()
        if all(np.array_equal(first, times, equal_nan=True) for times in others):
            return dict(list(possible.items())[:1])
        return possible

    def _choose(
        self, family: str, rows: Indices, readings: dict[str, Times], known: Times, notices: list[Notice]
    ) -> str:
        if len(readings) == 1:
            return next(iter(readings))
        if not np.isnat(known).all():
            # A spreadsheet in another locale respells only some dates. The others then fix their order.
            fitting = [order for order, times in readings.items() if fits_among(known, rows, times)]
            if len(fitting) == 1:
                return fitting[0]
        one, other = list(readings.values())[-2:]
        at = int(np.argmax((one != other) & ~np.isnat(one)))
        cited = self._cite(rows[at])
        if len(monthly := [order for order, times in readings.items() if is_monthly(times)]) == 1:
            message = (
                f"The dates were read {monthly[0]} first, which puts them a month apart: {cited}. "
                "If that is wrong, set dayfirst."
            )
            notices.append(Notice("dayfirst_assumed", message))
            return monthly[0]
        if family.startswith(".") and "year" not in readings:
            message = (
                f"Dates with points were read day first: {cited}. If the month is first, set dayfirst=false."
            )
            notices.append(Notice("dayfirst_assumed", message))
            return "day"
        settings = {"day": "dayfirst=true", "month": "dayfirst=false", "year": "yearfirst=true"}
        remedies = [
            f"{settings[order]} for {times[at].astype('datetime64[D]')}" for order, times in readings.items()
        ]
        raise Unpriceable(
            "dayfirst" if "day" in readings and "month" in readings else "yearfirst",
            f"The dates are ambiguous: {cited}, and no other date shows whether the "
            f"{' or the '.join(readings)} comes first. Set {', or '.join(remedies)}.",
        )


def _integers(characters: Indices, part: Part) -> Indices:
    if isinstance(part, int):
        return np.full(len(characters), part)
    digits = characters[:, part].astype(np.int64) - ord("0")
    return digits @ 10 ** np.arange(digits.shape[1])[::-1]


def _time_of_day(characters: Indices, clock: Clock) -> Times:
    hour, minute, second = (_integers(characters, part) for part in (clock.hour, clock.minute, clock.second))
    exists = (minute < 60) & (second <= 60) & ((hour < 24) | ((hour == 24) & (minute + second == 0)))
    if clock.half_day is not None:
        hour = np.where(hour <= 12, hour % 12 + clock.half_day, hour)
    fraction = (
        _integers(characters, clock.fraction) * SECOND // 10 ** (clock.fraction.stop - clock.fraction.start)
    )
    microseconds = ((hour * 60 + minute) * 60 + second) * SECOND + fraction
    return np.where(exists, microseconds.astype("timedelta64[us]"), np.timedelta64("NaT", "us"))
