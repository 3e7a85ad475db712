"""OpenBB Workspace's backend. Each widget's route takes flat GET's parameters."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.dashboard import figures, widgets
from app.documents import encode
from app.errors import Problem
from app.routes import json_response
from app.routes.flat import query_of, solve, solve_book, solve_grid
from app.schemas.requests import PriceRequest, RiskRequest

router = APIRouter(tags=["Dashboards"])


@router.get("/widgets.json", summary="Get the widgets for OpenBB", response_model=dict[str, Any])
async def openbb_widgets() -> Response:
    """OpenBB Workspace's widgets: prices, Greeks, risk, a trailing stop and a book, for each model."""
    return json_response(encode(widgets.widgets()))


@router.get("/apps.json", summary="Get the app for OpenBB", response_model=list[dict[str, Any]])
async def openbb_apps() -> Response:
    """An OpenBB Workspace app that lays the widgets out."""
    return json_response(encode(widgets.apps()))


@router.get("/v1/openbb/price", include_in_schema=False)
async def price(request: Request) -> Response:
    answer = await solve(request, query_of(request), PriceRequest)
    return json_response(encode(figures.price_metrics(answer.document())))


@router.get("/v1/openbb/greeks", include_in_schema=False)
async def greeks(request: Request) -> Response:
    answer = await solve(request, query_of(request) | {"greeks": "true"}, PriceRequest)
    return json_response(encode(figures.greek_rows(answer.document())))


@router.get("/v1/openbb/surface", include_in_schema=False)
async def surface(request: Request) -> Response:
    rows = (await solve_grid(request, query_of(request))).rows()
    if all(row.get("error") for row in rows):
        raise Problem.invalid("query", f"No point has a price. {rows[0]['error']}")
    return json_response(encode(figures.surface_figure(rows, _theme(request))))


@router.get("/v1/openbb/risk", include_in_schema=False)
async def risk(request: Request) -> Response:
    answer = await solve(request, query_of(request), RiskRequest)
    return json_response(encode(figures.risk_figure(answer.document(), _theme(request))))


@router.get("/v1/openbb/under_water", include_in_schema=False)
async def under_water(request: Request) -> Response:
    answer = await solve(request, query_of(request), RiskRequest)
    return json_response(encode(figures.spell_metrics(answer.document())))


@router.get("/v1/openbb/book", include_in_schema=False)
async def book(request: Request) -> Response:
    return json_response(encode(figures.book_rows(await solve_book(request, query_of(request)))))


def _theme(request: Request) -> str:
    return request.query_params.get("theme", "dark")
