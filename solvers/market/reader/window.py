"""The stretch of a file that `start` and `end` keep."""

import datetime
import re

import numpy as np

from solvers.arrays import Indices
from solvers.errors import Unpriceable
from solvers.market.series import Times
from solvers.wording import quoted

Bound = str | datetime.date

_ISO = re.compile(r"(?P<clock>\d{4}(-\d\d(-\d\d(?P<time>[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?)?)?)", re.ASCII)
# A query turns a plus into a space.
_ZONE = re.compile(r"Z|(?P<sign>[-+ ])(?P<hours>\d\d):(?P<minutes>\d\d)", re.ASCII)


class Period:
    """The year, month, day or moment that a bound names: from `first`, and up to but not at `stop`."""

    def __init__(self, bound: Bound, field: str) -> None:
        text = str(bound).strip()
        refusal = Unpriceable(
            field, f"{quoted(text)} is not a date. Write it as 2024-01-31, 2024-01 or 2024-01-31T09:30."
        )
        if (match := _ISO.match(text)) is None:
            raise refusal
        zone = _ZONE.fullmatch(text, match.end()) if match["time"] else None
        if zone is None and match.end() < len(text):
            raise refusal
        try:
            named = np.datetime64(match["clock"])
        except ValueError:
            raise refusal from None
        self.has_zone = zone is not None
        minutes = 60 * int(zone["hours"]) + int(zone["minutes"]) if zone and zone["sign"] else 0
        ahead = np.timedelta64(-minutes if zone and zone["sign"] == "-" else minutes, "m")
        one = np.ones((), named.dtype.name.replace("datetime", "timedelta"))
        self.first, self.stop = (edge.astype("datetime64[us]") - ahead for edge in (named, named + one))

    def clock(self, times: Times, offsets: Indices | None) -> Times:
        """The times on this bound's clock: the file's own, unless the bound has a zone."""
        return times - offsets.astype("timedelta64[m]") if self.has_zone and offsets is not None else times


def is_outside(times: Times, offsets: Indices | None, start: Bound | None, end: Bound | None) -> Indices:
    """Marks the dated rows before `start` or after `end`. Refuses a cut that leaves none."""
    outside = np.zeros(len(times), bool)
    dated = ~np.isnat(times)
    for field, bound in (("start", start), ("end", end)):
        if bound is None or not dated.any():
            continue
        period = Period(bound, field)
        clock = period.clock(times, offsets)
        outside |= clock < period.first if field == "start" else clock >= period.stop
        if outside[dated].all():
            first, last = (extreme(times[dated]).astype("datetime64[D]") for extreme in (np.min, np.max))
            raise Unpriceable(field, f"No row is left. The file runs from {first} to {last}.")
    return outside
