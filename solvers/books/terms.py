"""What a book is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from solvers.errors import require, require_between
from solvers.fixings import History
from solvers.inputs import Market, require_price
from solvers.models.base import Model
from solvers.products.base import Product
from solvers.typecheck import Checked

MAX_TRADES, MAX_SCENARIOS, MAX_SHIFTS, MAX_UNDERLYINGS = 10_000, 50, 100, 1_000
#: The fixings to come of all a book's trades, which bounds its memory.
MAX_BOOK_FIXINGS = 20_000_000
_MAX_QUANTITY = 1e30

TradeId = str | int


@dataclass(frozen=True)
class Underlying(Checked):
    """`history` is for the trades with fixings. Its replay takes the place of the market's extremes."""

    market: Market
    model: Model
    history: History | None = None


@dataclass(frozen=True)
class Trade(Checked):
    """A position. Its own `peak` and `trough` take the place of the market's, and of a replay."""

    id: TradeId
    underlying: str
    product: Product
    quantity: float = 1.0
    peak: float | None = None
    trough: float | None = None

    def __post_init__(self) -> None:
        require_between(self.quantity, -_MAX_QUANTITY, _MAX_QUANTITY, "quantity")
        for name in ("peak", "trough"):
            if (value := getattr(self, name)) is not None:
                require_price(value, name)


@dataclass(frozen=True)
class FailedTrade:
    """A trade with no value. As an input, it is one that could not be read, and keeps its place."""

    id: TradeId | None
    underlying: str | None
    error: Exception


@dataclass(frozen=True)
class Shift(Checked):
    """Adds `absolute` to a field, or multiplies it by 1 + `relative`. A curve or a list moves as a whole."""

    field: str
    absolute: float | None = None
    relative: float | None = None
    underlying: str | None = None

    def applied_to(self, value: float) -> float:
        return value + value * (self.relative or 0.0) + (self.absolute or 0.0)


@dataclass(frozen=True)
class Scenario(Checked):
    name: str
    shifts: Sequence[Shift]

    def __post_init__(self) -> None:
        require(len(self.shifts) <= MAX_SHIFTS, "shifts", f"Has too many items: the limit is {MAX_SHIFTS}.")
