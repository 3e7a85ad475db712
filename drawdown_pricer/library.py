"""A function for each route, which solves in this process. Each takes what the client's method takes.

The library's own objects go to the solvers as they are. Anything else is checked by the API's schemas.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from pydantic import create_model

import solvers
from app.answers import Answer, batch_item, price_row
from app.client import results
from app.client.requests import ChainOptions, HistoryOptions
from app.documents import encode
from app.errors import Problem
from app.execution.solving import key_of, valuation_document
from app.flat.trades import quantity_notices, read_trades, trades_document
from app.schemas import book as book_schemas
from app.schemas.base import Schema
from app.schemas.calibration import QuotesField
from app.schemas.grid import GridRequest
from app.schemas.history import HistoryQuery
from app.schemas.market import Market, Numerics
from app.schemas.models import AnyModel
from app.schemas.products import AnyProduct
from app.schemas.quantities import AnyQuantity
from app.schemas.quotes import QuotesQuery
from app.schemas.requests import PriceRequest
from app.schemas.terms import Fixings, History
from app.schemas.validation import validate
from drawdown_pricer.display.views import Batch, Grid
from drawdown_pricer.inputs import BadInput, File, content, grid_axes, plain, query, trades_file
from drawdown_pricer.progress import showing
from solvers.inputs import DEFAULT_NUMERICS
from solvers.market.calibration import FAMILIES, Objective
from solvers.models.base import Model
from solvers.products.base import Product
from solvers.quantities.base import Quantity
from solvers.times import Time

if TYPE_CHECKING:
    from pandas import DataFrame, Series

__all__ = [
    "batch",
    "book",
    "calibrate",
    "compare",
    "evaluate",
    "grid",
    "history",
    "price",
    "quantity",
    "quotes",
    "risk",
    "solve",
    "trades",
]

Fields = Mapping[str, Any]
Closes: TypeAlias = "solvers.History | Fields | Series | None"
Quotes: TypeAlias = "Sequence[solvers.Quote | Fields] | DataFrame"

#: For each argument, the library's class and the API's schema.
_PARTS: dict[str, tuple[type, Any]] = {
    "market": (solvers.Market, Market),
    "model": (Model, AnyModel),
    "product": (Product, AnyProduct),
    "quantity": (Quantity, AnyQuantity),
    "numerics": (solvers.Numerics, Numerics),
    "fixings": (solvers.Fixings, Fixings),
    "history": (solvers.History, History),
    "quotes": (solvers.Quote, QuotesField),
    "scenarios": (solvers.Scenario, list[book_schemas.Scenario]),
}


def price(
    market: solvers.Market | Fields,
    model: Model | Fields,
    product: Product | Fields,
    numerics: solvers.Numerics | Fields | None = DEFAULT_NUMERICS,
    greeks: bool = False,
    history: Closes = None,
) -> solvers.Valuation:
    """The price with its error estimate. A product with fixings is first replayed over `history`."""
    parts = _built(market=market, model=model, product=product, numerics=numerics, history=history)
    return solvers.price(**parts, greeks=greeks)


def batch(requests: Sequence[solvers.PricingTask | Fields], *, progress: bool | None = None) -> Batch:
    """The prices in order. A bad item has its error in its place, and is not raised."""
    with _refusing():
        documents = plain(requests, "requests")
    if not isinstance(documents, list):
        raise solvers.Unpriceable("requests", "Must be a list of price requests.")
    points = [lambda each=each: validate(PriceRequest, each) for each in documents]
    return results.batch_of(json.loads(batch_item(each)) for each in _outcomes(points, progress))


def grid(
    request: solvers.PricingTask | Fields, axes: Mapping[str, Any], *, progress: bool | None = None
) -> Grid:
    """A row for each point of `axes`, such as `{"product.maturity": ["6M", "1Y"]}`."""
    with _refusing():
        parsed = validate(GridRequest, plain({"request": request, "axes": grid_axes(axes)}))
        points = parsed.points()
    rows = (
        dict(zip(parsed.fields, values, strict=True), **price_row(outcome))
        for values, outcome in zip(parsed.coordinates(), _outcomes(points, progress), strict=True)
    )
    return Grid(rows, parsed.fields)


def book(
    underlyings: Mapping[str, solvers.Underlying | Fields],
    trades: "Sequence[solvers.Trade | Fields] | File",
    scenarios: Sequence[solvers.Scenario | Fields] = (),
    greeks: bool = False,
    numerics: solvers.Numerics | Fields | None = DEFAULT_NUMERICS,
    *,
    progress: bool | None = None,
) -> solvers.BookValuation:
    """Values each trade, today and under each scenario. A bad trade has its error, and is not raised."""
    parts = _built(scenarios=scenarios, numerics=numerics)
    with _refusing():
        if not isinstance(underlyings, Mapping):
            raise BadInput("underlyings", "Must give each underlying's market and model, by name.")
        held = {
            name: each
            if isinstance(each, solvers.Underlying)
            else book_schemas.built_underlying(name, plain(each, f"underlyings.{name}"))
            for name, each in underlyings.items()
        }
        file = trades_file(trades)
        listed = _listed_trades(trades) if file is None else read_trades(file)
    built = [_with_refusal(trade) for trade in book_schemas.built_trades(listed)]
    with showing("book", len(built) * (1 + len(parts["scenarios"])), progress) as advance:
        found = solvers.book(held, built, **parts, greeks=greeks, on_progress=advance)
    notices = () if file is None else quantity_notices(listed)
    return replace(found, total=replace(found.total, warnings=notices + found.total.warnings))


def solve(
    market: solvers.Market | Fields,
    model: Model | Fields,
    product: Product | Fields,
    field: str,
    price: float,
    between: Sequence[Time] | None = None,
    numerics: solvers.Numerics | Fields | None = DEFAULT_NUMERICS,
    greeks: bool = False,
    history: Closes = None,
) -> solvers.ImpliedValue:
    """The value of `field`, a path such as "model.sigma", at which the contract is worth `price`."""
    parts = _built(
        market=market, model=model, product=product, between=between, numerics=numerics, history=history
    )
    with showing("solve", None):
        return solvers.solve(**parts, field=field, price=price, greeks=greeks)


def risk(
    market: solvers.Market | Fields,
    model: Model | Fields,
    horizon: Time | None = None,
    confidence: Sequence[float] | None = (0.95, 0.99),
    drawdowns: Sequence[float] | None = None,
    observations_per_year: float | None = None,
    numerics: solvers.Numerics | Fields | None = DEFAULT_NUMERICS,
    fixings: solvers.Fixings | Fields | None = None,
    under_water: Sequence[Time] | None = None,
) -> solvers.RiskReport:
    """The law of the largest drawdown until `horizon`, and of the longest time under water."""
    parts = _built(
        market=market,
        model=model,
        horizon=horizon,
        confidence=confidence,
        drawdowns=drawdowns,
        observations_per_year=observations_per_year,
        numerics=numerics,
        fixings=fixings,
        under_water=under_water,
    )
    with showing("risk", None):
        return solvers.risk(**parts)


def quantity(
    market: solvers.Market | Fields,
    model: Model | Fields,
    quantity: Quantity | Fields,
    numerics: solvers.Numerics | Fields | None = DEFAULT_NUMERICS,
) -> solvers.QuantityValue:
    """One of the paper's Laplace-domain quantities."""
    return solvers.evaluate(**_built(market=market, model=model, quantity=quantity, numerics=numerics))


evaluate = quantity


def calibrate(
    market: solvers.Market | Fields, model_type: str, quotes: Quotes, objective: Objective = "implied_vol"
) -> solvers.Calibration:
    """The model of `model_type`, such as "heston", whose options are nearest to the quotes."""
    parts = _built(market=market, quotes=quotes)
    with showing("calibrate", None):
        return solvers.calibrate(**parts, model_type=model_type, objective=objective)


def compare(
    market: solvers.Market | Fields,
    quotes: Quotes,
    product: Product | Fields,
    objective: Objective = "implied_vol",
    model_types: Sequence[str] | None = None,
    numerics: solvers.Numerics | Fields | None = DEFAULT_NUMERICS,
    history: Closes = None,
    *,
    progress: bool | None = None,
) -> solvers.Comparison:
    """Each model's fit and price, best fit first. One that failed comes last, and is not raised."""
    parts = _built(
        market=market,
        quotes=quotes,
        product=product,
        model_types=model_types,
        numerics=numerics,
        history=history,
    )
    names = parts.get("model_types", FAMILIES)
    with showing("compare", len(names) if isinstance(names, list | dict) else None, progress) as advance:
        return solvers.compare(**parts, objective=objective, on_progress=advance)


def quotes(file: File, **options: Unpack[ChainOptions]) -> "solvers.Chain":
    """The `market` and `quotes` of an option chain, as `calibrate` and `compare` take them."""
    with _refusing():
        given = validate(QuotesQuery, query(options)).model_dump(exclude_none=True)
        return solvers.read_quotes(content(file), solvers.ChainOptions(**given))


def trades(file: File) -> results.Trades:
    """A spreadsheet's trades as `book` would read them, and the names of their underlyings."""
    with _refusing():
        return results.Trades.model_validate(trades_document(trades_file(file) or content(file)))


def history(file: File, **options: Unpack[HistoryOptions]) -> results.History:
    """The drawdowns of prices, returns or profits and, with `fit`, a model of them."""
    from app.histories import history_document  # which loads the reader and the fits

    with _refusing(), showing("history", None):
        document = history_document(content(file), validate(HistoryQuery, query({"series": True, **options})))
    return results.History.model_validate_json(encode(document))


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise solvers.Unpriceable(error.field, error.message) from None
    except Problem as problem:
        raise _refusal(problem) from None


def _refusal(problem: Problem) -> solvers.Unpriceable:
    return solvers.Unpriceable.of_fields(problem.errors or [("file", problem.detail)])


def _built(**arguments: Any) -> dict[str, Any]:
    """As the solvers take them. One that is None is left to its default, if it has one."""
    needed = ("market", "model", "product", "quantity", "quotes", "scenarios")
    with _refusing():
        return {
            name: _part(name, value)
            for name, value in arguments.items()
            if value is not None or name in needed
        }


def _part(name: str, value: Any) -> Any:
    if name not in _PARTS:
        return plain(value, name)
    own, _ = _PARTS[name]
    if isinstance(value, own):
        return value
    parsed = getattr(validate(_holder(name), {name: plain(value, name)}), name)
    if name in ("quotes", "scenarios"):
        return [own(**each.arguments()) for each in parsed]
    # The schema's own market spells out the peak, which under fixings is not the same as leaving it out.
    return own(**parsed.arguments()) if name == "market" else parsed.build()


@cache
def _holder(name: str) -> type[Schema]:
    """A schema of this one field, so that an error's path starts with its name."""
    fields: Any = {name: (_PARTS[name][1], ...)}
    return create_model("Arguments", __base__=Schema, **fields)


def _listed_trades(trades: Any) -> list[Any]:
    if isinstance(trades, list | tuple):
        return [
            each if isinstance(each, solvers.Trade) else plain(each, f"trades.{index}")
            for index, each in enumerate(trades)
        ]
    if not isinstance(listed := plain(trades, "trades"), list):
        raise BadInput("trades", "Must be a list of trades, a DataFrame or a file.")
    return listed


def _with_refusal(trade: solvers.Trade | solvers.FailedTrade) -> solvers.Trade | solvers.FailedTrade:
    if isinstance(trade, solvers.FailedTrade) and isinstance(trade.error, Problem):
        return replace(trade, error=_refusal(trade.error))
    return trade


def _outcomes(points: Sequence[Any], progress: bool | None) -> list[Answer | Problem]:
    """Each point is a function that gives its `PriceRequest`."""
    outcomes: dict[int, Answer | Problem] = {}
    calls = {}
    for index, point in enumerate(points):
        try:
            with _refusing():
                calls[index] = point().call()
        except solvers.Unpriceable as refusal:
            outcomes[index] = Problem.of_fields(refusal.errors)
    with showing("prices", len(calls), progress) as advance:
        priced = solvers.price_many([call.args[0] for call in calls.values()], advance)
    for (index, call), result in zip(calls.items(), priced, strict=True):
        if isinstance(result, solvers.Unpriceable):
            outcomes[index] = Problem.of_fields(result.errors)
        else:
            outcomes[index] = Answer(encode(valuation_document(result)), key_of(call), False)
    return [outcomes[index] for index in range(len(points))]
