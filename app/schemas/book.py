"""A book of trades, and its answer."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, Field, SkipValidation, Strict, WithJsonSchema

import solvers
from app import limits
from app.documents import encode
from app.errors import Problem
from app.schemas.base import Flag, Number, Schema, described
from app.schemas.market import Market, Numerics
from app.schemas.models import AnyModel
from app.schemas.products import AnyProduct
from app.schemas.requests import NumericsField
from app.schemas.results import Greeks, Notice, ProblemDocument, TradeState
from app.schemas.terms import History
from app.schemas.validation import named_items, validate
from solvers.books.terms import MAX_SCENARIOS, MAX_SHIFTS, MAX_TRADES, MAX_UNDERLYINGS
from solvers.books.valuation import Book
from solvers.cancellation import checkpoint

_NAME_LENGTH = 200
Name = Annotated[str, Strict(), Field(min_length=1, max_length=_NAME_LENGTH)]


def is_name(value: Any) -> bool:
    return isinstance(value, str) and 0 < len(value) <= _NAME_LENGTH


def _id(value: Any) -> Any:
    if not (is_name(value) or type(value) is int):
        raise ValueError(f"Must be text of 1 to {_NAME_LENGTH} characters, or a whole number.")
    return value


TradeId = Annotated[
    Any, BeforeValidator(_id), WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "integer"}]})
]


class Underlying(Schema):
    """What the trades on one asset have in common."""

    market: Market = described("Today's price and rates.")
    model: AnyModel
    history: History | None = described(
        "Past closes. Trades with `fixings` replay them, in place of the market's extremes.", default=None
    )

    def build(self) -> solvers.Underlying:
        return solvers.Underlying(
            solvers.Market(**self.market.arguments()),
            self.model.settled(self.market.spot).build(),
            self.history.build() if self.history else None,
        )


class Trade(Schema):
    """A position in one contract."""

    id: TradeId = described("Its name in the answer. No two trades may share one.", example="A-17")
    underlying: Name = described("One of `underlyings`.", example="SPX")
    quantity: Number = described(
        "How many are held. A short position is negative.", "amount", -2, default=1.0
    )
    peak: Number | None = described(
        "Its own highest price, in place of the market's and of a replay.", "price", 110, default=None
    )
    trough: Number | None = described("Likewise its lowest.", "price", 90, default=None)
    product: AnyProduct

    def build(self) -> solvers.Trade:
        return solvers.Trade(**self.arguments())


class Shift(Schema):
    """A move of one number, or of a whole curve. Give `absolute` or `relative`."""

    field: Name = described("A path in `market` or `model`.", example="market.spot")
    absolute: Number | None = described("Added to the field, in its unit.", "number", 0.05, default=None)
    relative: Number | None = described("−0.1 takes 10% off the field.", "fraction", -0.1, default=None)
    underlying: Name | None = described("Left out, it is each one that has the field.", default=None)

    def build(self) -> solvers.Shift:
        return solvers.Shift(**self.arguments())


class Scenario(Schema):
    """Shifts that happen together, at once."""

    name: Name = described("Its name in the answer.", example="crash")
    shifts: list[Shift] = described("Shifts of one field apply in turn.", max_length=MAX_SHIFTS)

    def build(self) -> solvers.Scenario:
        return solvers.Scenario(**self.arguments())


class BookRequest(Schema):
    """Trades on some underlyings. Each trade is checked by itself, so that a bad one loses no other."""

    underlyings: Annotated[dict[str, SkipValidation[Underlying]], BeforeValidator(named_items)] = described(
        "By name.", max_length=MAX_UNDERLYINGS
    )
    trades: list[SkipValidation[Trade]] = described("The positions.", max_length=MAX_TRADES)
    scenarios: list[Scenario] = described("Stress scenarios.", default=[], max_length=MAX_SCENARIOS)
    greeks: Flag = described("Whether to add the Greeks and their error estimates.", default=False)
    numerics: NumericsField = Numerics()
    _notices: tuple[solvers.Notice, ...] = ()

    @property
    def notices(self) -> tuple[solvers.Notice, ...]:
        """From the reading of a file of trades."""
        return self._notices

    def with_notices(self, notices: tuple[solvers.Notice, ...]) -> Self:
        request = self.model_copy()
        request._notices = notices
        return request

    def build(self) -> Book:
        """Replays every trade, so it is no work for the event loop."""
        underlyings = {name: built_underlying(name, each) for name, each in self.underlyings.items()}
        trades = list(built_trades(self.trades))
        repeated = len(self.scenarios) * len(encode([trade.id for trade in trades]))
        if repeated > limits.REPEATED_ID_BYTES:
            raise Problem.invalid(
                "trades",
                f"Each scenario repeats the ids, which would take {repeated:,} bytes, and the limit is "
                f"{limits.REPEATED_ID_BYTES // limits.MEGABYTE} MB. Shorten them, or split the book.",
            )
        scenarios = [scenario.build() for scenario in self.scenarios]
        return Book(underlyings, trades, scenarios, self.greeks, self.numerics.build())


def failed_trade(document: Any, error: Exception) -> solvers.FailedTrade:
    """With as much of the trade's identity as can be read."""
    fields = document if isinstance(document, dict) else {}
    id, underlying = fields.get("id"), fields.get("underlying")
    return solvers.FailedTrade(
        id if is_name(id) or type(id) is int else None,
        underlying if is_name(underlying) else None,
        type(error)(*error.args),  # without the traceback, which holds on to the trade's frames
    )


def built_underlying(name: str, document: Any) -> solvers.Underlying:
    if not is_name(name):
        raise Problem.invalid("underlyings", f"A name must have 1 to {_NAME_LENGTH} characters.")
    with _errors_under(f"underlyings.{name}"):
        return validate(Underlying, document).build()


def built_trades(documents: Sequence[Any]) -> Iterator[solvers.Trade | solvers.FailedTrade]:
    error_characters = 0
    for document in documents:
        checkpoint()
        if isinstance(document, solvers.Trade | solvers.FailedTrade):
            yield document
            continue
        try:
            yield validate(Trade, document).build()
        except solvers.Unpriceable as refusal:
            yield failed_trade(document, refusal)
        except Problem as problem:
            error_characters += len(problem.detail)
            is_spent = error_characters > limits.ERROR_CHARACTERS
            yield failed_trade(document, Problem.of_fields(problem.errors[:1]) if is_spent else problem)


@contextmanager
def _errors_under(path: str) -> Iterator[None]:
    try:
        yield
    except (Problem, solvers.Unpriceable) as error:
        errors = [(path if field == "body" else f"{path}.{field}", text) for field, text in error.errors]
        raise Problem.of_fields(errors) from None


class TradeValue(BaseModel):
    id: str | int
    underlying: str
    price: float = described("Of one unit.", "amount")
    value: float = described("quantity × price.", "amount")
    error_estimate: float = described("The absolute numerical error of `value`.", "amount")
    converged: bool = described("Whether the price is within the tolerance.")
    greeks: Greeks | None = described("× quantity, if asked for.")
    greek_errors: Greeks | None = described("Their absolute error estimates.")
    state: TradeState | None = described("Where the contract stands, if it was replayed.")
    warnings: list[Notice]


class FailedTrade(BaseModel):
    id: str | int | None = described("Null if it could not be read.")
    error: ProblemDocument = described("Why it has no value. Paths start at the trade, or its underlying.")


class Total(BaseModel):
    value: float = described("Of the trades that have one.", "amount")
    error_estimate: float = described("The sum of theirs.", "amount")
    complete: bool = described("False if any trade has an error, and so is left out.")
    converged: bool = described("Whether every value in it has converged.")
    warnings: list[Notice] = described("One for each code among its trades' warnings.")


class UnderlyingTotal(Total):
    greeks: Greeks | None = described("The sums. One is null if any trade in `value` lacks it.")
    greek_errors: Greeks | None = described("The sums of their error estimates.")


class TradePnl(BaseModel):
    id: str | int | None
    pnl: float | None = described("Null if the trade has no value, today or under the scenario.", "amount")
    converged: bool = described("Given only if false.", default=True)
    error: ProblemDocument | None = described(
        "Why the scenario has no value for it. Past 1 MB of errors, it is left out.", default=None
    )


class ScenarioValue(Total):
    name: str
    pnl: float = described("The change in value. `error_estimate` covers it too.", "amount")
    trades: list[TradePnl]


class BookResult(BaseModel):
    trades: list[TradeValue | FailedTrade] = described("In order.")
    total: Total
    underlyings: dict[str, UnderlyingTotal] = described("By name. Greeks are never added across them.")
    scenarios: list[ScenarioValue]


class TradesResult(BaseModel):
    trades: list[dict[str, Any]] = described(
        "In order, as `/v1/book` takes them, unchecked. A row that cannot be read has `id` and `error`."
    )
    underlyings: list[str] = described("The names that the trades use, in order.")
    warnings: list[Notice] = described("What was assumed in reading the file.")
