"""What a caller may settle about a price file, and the file's limits."""

from dataclasses import dataclass
from typing import Literal

from solvers.errors import Unpriceable, require, require_between
from solvers.inputs import MAX_PRICE, MIN_PRICE
from solvers.market.reader.window import Bound, Period
from solvers.market.series import Values
from solvers.typecheck import Checked

MAX_FILE_BYTES = 50 * 2**20
MAX_LINES = 3_000_000
MAX_COLUMNS = 2_000
RETURNS = ("returns", "percent_returns", "log_returns", "gross_returns")
PROFITS = ("pnl", "period_pnl")
_KEEP_EVERY_ROW = "Send only the dates and the column to read: leaving rows out can hide a drawdown."


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Checked):
    """`start` and `end` cut the file. The rest are needed only where it leaves the matter open."""

    column: str | None = None
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    decimal: str | None = None
    ticker: str | None = None
    sheet: str | None = None
    duplicates: Literal["first", "last", "all"] | None = None
    values: Values | None = None
    capital: float | None = None
    start: Bound | None = None
    end: Bound | None = None

    def __post_init__(self) -> None:
        require(self.decimal in (None, ".", ","), "decimal", "The decimal mark is '.' or ','.")
        require(
            not (self.dayfirst and self.yearfirst),
            "yearfirst",
            "Set dayfirst or yearfirst to true, not both.",
        )
        self._check_capital()
        start = None if self.start is None else Period(self.start, "start")
        end = None if self.end is None else Period(self.end, "end")
        if start and end:
            require(start.first < end.stop, "end", "Is before start. Exchange the two.")

    def _check_capital(self) -> None:
        if self.capital is None:
            message = (
                f"Is needed with values={self.values}. Set it to the account's value before the first row."
            )
            require(self.values not in PROFITS, "capital", message)
            return
        require_between(self.capital, MIN_PRICE, MAX_PRICE, "capital")
        message = f"Only profit and loss needs capital. Leave it out with values={self.values}."
        require(self.values in (None, *PROFITS), "capital", message)


class FileTooLarge(Unpriceable):
    """The file is past a size limit, as sent or once unpacked."""

    def __init__(self, cause: str, remedy: str = _KEEP_EVERY_ROW) -> None:
        super().__init__("file", f"{cause} {remedy}")
        self.cause = cause
