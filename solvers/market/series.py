"""Prices in time, and what was learnt in reading them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices, Real
from solvers.lazy import cached_property
from solvers.results import Notice

Times = NDArray[Any]
#: What the numbers of a file are. `pnl` is the profit so far, and `period_pnl` each row's own.
Values = Literal[
    "prices",
    "returns",
    "percent_returns",
    "log_returns",
    "gross_returns",
    "cumulative_returns",
    "cumulative_percent_returns",
    "cumulative_log_returns",
    "pnl",
    "period_pnl",
]


@dataclass(frozen=True)
class PriceSeries:
    """`times` are on the file's own clock, which is `offsets` minutes ahead of UTC if the file says so.

    `prices` were made from the file's `values`. With `has_opening`, the first is no row of the file, but
    the 1 or the capital that its first row starts from.
    """

    times: Times
    prices: Real
    lines: Indices
    offsets: Indices | None = None
    values: Values = "prices"
    has_opening: bool = False

    def __len__(self) -> int:
        return len(self.prices)

    @property
    def instants(self) -> Times:
        """Times that keep their order when the clocks go back."""
        return self.times if self.offsets is None else self.times - self.offsets.astype("timedelta64[m]")

    @cached_property
    def gaps(self) -> Real:
        """Days from each price to the next."""
        return np.diff(self.instants) / np.timedelta64(1, "D")

    def take(self, rows: Indices) -> "PriceSeries":
        offsets = None if self.offsets is None else self.offsets[rows]
        return replace(
            self, times=self.times[rows], prices=self.prices[rows], lines=self.lines[rows], offsets=offsets
        )

    def in_order(self) -> "PriceSeries":
        return self.take(np.argsort(self.instants, kind="stable"))

    def closes(self) -> tuple[list[str], Real]:
        """Each date on the file's own clock, and its last price. An opening is no date's close."""
        first = int(self.has_opening)
        days, rows = np.unique(self.times[first:][::-1].astype("datetime64[D]"), return_index=True)
        return np.datetime_as_string(days).tolist(), self.prices[first:][::-1][rows]

    def iso(self, row: int) -> str:
        return self.isos(np.array([row]))[0]

    def isos(self, rows: Indices) -> list[str]:
        """ISO 8601 dates, with the time of day only if the series is intraday."""
        texts = np.datetime_as_string(self.times[rows], self._unit).tolist()
        if self._unit == "D" or self.offsets is None:
            return texts
        zones = (
            f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in self.offsets[rows].tolist()
        )
        return [text + zone for text, zone in zip(texts, zones, strict=True)]

    @cached_property
    def _unit(self) -> Any:
        # A daily file may end with the price at the time of export, so one shared day is allowed.
        days = self.times.astype("datetime64[D]")
        sharing_a_day = np.count_nonzero((days[1:] == days[:-1]) & (self.times[1:] != self.times[:-1]))
        if sharing_a_day <= (len(self) > 3):
            return "D"
        return next(
            unit
            for unit in ("s", "ms", "us")
            if (self.times.astype(f"datetime64[{unit}]") == self.times).all()
        )


@dataclass(frozen=True)
class PriceFile:
    """`observations` are the rows with a date and a price, but for exact copies. The rest are skipped."""

    series: PriceSeries
    column: str
    columns: tuple[str, ...]
    date_column: str
    observations: int
    skipped_rows: int
    duplicate_dates: tuple[str, ...]
    warnings: tuple[Notice, ...]
