import asyncio
import json
from collections.abc import Awaitable, Callable

from fastapi import APIRouter, Request, Response

from app.answers import Answer
from app.documents import encode
from app.errors import Problem
from app.flat.book import EXAMPLE_SCENARIO, EXAMPLE_TRADES, FlatBook, flat_book_table, read_flat_book
from app.flat.documentation import FORMATS, flat_operation
from app.flat.query import errors_as_typed, parameters_of, read_grid, read_request
from app.flat.tables import Table, grid_table, price_table, risk_table
from app.routes import json_response, service_of, wants_fresh
from app.schemas.requests import PriceRequest, RiskRequest, SolveRequest

router = APIRouter(tags=["Flat GET"])

#: A longer table takes long enough to write that it would hold up other requests.
_INLINE_ROWS = 200

_SETTING = {"market.spot": "100", "market.rate": "5%", "model.type": "black_scholes", "model.sigma": "30%"}
_PRICE = _SETTING | {"product.type": "drawdown_digital", "product.drawdown": "25%", "product.maturity": "6M"}
_GRID = _PRICE | {"product.drawdown": "10%,20%,30%", "product.maturity": "3M,6M,1Y"}
_RISK = _SETTING | {"market.drift": "7%", "horizon": "1Y", "drawdowns": "10%,20%,30%"}
_BOOK = _SETTING | {"trades": EXAMPLE_TRADES} | EXAMPLE_SCENARIO


@router.get("/v1/price", summary="Get a price as a row", openapi_extra=flat_operation(PriceRequest, _PRICE))
async def flat_price(request: Request) -> Response:
    """`POST /v1/price` with each field's path as a parameter. It gives one row, with a column a Greek."""
    return await _tabulated(request, _price)


@router.get("/v1/grid", summary="Get a grid as a table", openapi_extra=flat_operation(PriceRequest, _GRID))
async def flat_grid(request: Request) -> Response:
    """`POST /v1/grid`, where a comma list for a single value is an axis. The first in the URL is slowest."""
    return await _tabulated(request, solve_grid)


@router.get(
    "/v1/risk",
    summary="Get the law of the worst fall as a table",
    openapi_extra=flat_operation(RiskRequest, _RISK),
)
async def flat_risk(request: Request) -> Response:
    """`POST /v1/risk`, as a row for each drawdown. The means and quantiles stand in every row."""
    return await _tabulated(request, _risk)


@router.get("/v1/book", summary="Get a book as a table", openapi_extra=flat_operation(FlatBook, _BOOK))
async def flat_book(request: Request) -> Response:
    """`POST /v1/book` on one underlying, as a row for each trade. The totals stand in every row."""
    return await _tabulated(request, solve_book)


def query_of(request: Request) -> dict[str, str]:
    """The parameters, but for the `theme` that OpenBB adds."""
    parameters = parameters_of(request.query_params.multi_items())
    parameters.pop("theme", None)
    return parameters


async def solve(request: Request, parameters: dict[str, str], schema: type[SolveRequest]) -> Answer:
    return await service_of(request).answer(read_request(parameters, schema), wants_fresh(request))


async def solve_grid(request: Request, parameters: dict[str, str]) -> Table:
    grid = read_grid(parameters)
    with errors_as_typed(grid.fields):
        return grid_table(grid.fields, await service_of(request).grid(grid, wants_fresh(request)))


async def solve_book(request: Request, parameters: dict[str, str]) -> Table:
    service = service_of(request)
    answer = await service.book(await service.run(read_flat_book, parameters), wants_fresh(request))
    return await asyncio.to_thread(lambda: flat_book_table(json.loads(answer)))


async def _price(request: Request, parameters: dict[str, str]) -> Table:
    return price_table(await solve(request, parameters, PriceRequest))


async def _risk(request: Request, parameters: dict[str, str]) -> Table:
    return risk_table(await solve(request, parameters, RiskRequest))


async def _tabulated(
    request: Request, answer: Callable[[Request, dict[str, str]], Awaitable[Table]]
) -> Response:
    parameters = query_of(request)
    form = parameters.pop("format", "json").lower()
    if form not in FORMATS:
        raise Problem.invalid("format", f"Must be one of: {', '.join(FORMATS)}.")
    columns = list(dict.fromkeys(name.strip() for name in parameters.pop("columns", "").split(",") if name))
    table = await answer(request, parameters)
    if len(table.points) <= _INLINE_ROWS:
        return _written(table, form, columns)
    return await asyncio.to_thread(_written, table, form, columns)


def _written(table: Table, form: str, columns: list[str]) -> Response:
    if form == "csv":
        return Response(table.csv(columns), media_type="text/csv")
    if form == "text":
        return Response(table.text(columns), media_type="text/plain")
    return json_response(encode(table.rows(columns)))
