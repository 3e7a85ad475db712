"""What a caller may settle about an option chain, and the chain's limits."""

from dataclasses import dataclass
from typing import Literal

from solvers.errors import require, require_between
from solvers.inputs import MAX_RATE, require_price
from solvers.market.calibration.quotes import MAX_QUOTES
from solvers.products.european import OptionKind
from solvers.times import Day, read_day
from solvers.typecheck import Checked

MAX_ROWS = 200_000
DEFAULT_QUOTES, DEFAULT_AGE_DAYS = 500, 7

PremiumUnit = Literal["currency", "coin"]


@dataclass(frozen=True, kw_only=True)
class ChainOptions(Checked):
    """`spot` and `date` replace the file's. `rate` and `dividend_yield` serve where parity cannot."""

    spot: float | None = None
    date: Day | None = None
    rate: float | None = None
    dividend_yield: float | None = None
    max_quotes: int = DEFAULT_QUOTES
    max_age_days: int = DEFAULT_AGE_DAYS
    kind: OptionKind | None = None
    unit: PremiumUnit | None = None
    ticker: str | None = None
    sheet: str | None = None
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    decimal: Literal[".", ","] | None = None

    def __post_init__(self) -> None:
        if self.spot is not None:
            require_price(self.spot, "spot")
        if self.date is not None:
            object.__setattr__(self, "date", read_day(self.date, "date"))
        for name in ("rate", "dividend_yield"):
            if (value := getattr(self, name)) is not None:
                require_between(value, -MAX_RATE, MAX_RATE, name, "an annual decimal: 5% is 0.05")
        require_between(self.max_quotes, 10, MAX_QUOTES, "max_quotes")
        require(self.max_age_days >= 0, "max_age_days", "Must be 0 or more.")
