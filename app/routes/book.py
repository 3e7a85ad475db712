from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from app.documents import encode
from app.flat.trades import read_book, trades_document
from app.http.openapi import json_body
from app.http.progress import wants_progress, with_progress
from app.http.uploads import BINARY, form_parts, is_form, upload_operation, uploaded_file
from app.routes import json_response, read, read_query, service_of, wants_fresh
from app.schemas.base import Schema
from app.schemas.book import BookRequest, BookResult, TradesResult

router = APIRouter(tags=["Books"])

_TWO_PARTS = "A form takes two parts: trades, a CSV file or workbook, and request, the rest as JSON."
_EXAMPLES = {
    "A spread of two digitals, in a crash": {
        "underlyings": {
            "SPX": {"market": {"spot": 100, "rate": 0.04}, "model": {"type": "black_scholes", "sigma": 0.2}}
        },
        "trades": [
            {
                "id": id,
                "underlying": "SPX",
                "quantity": quantity,
                "product": {"type": "drawdown_digital", "drawdown": drawdown, "maturity": 1},
            }
            for id, quantity, drawdown in (("A-16", 2, 0.15), ("A-17", -2, 0.25))
        ],
        "scenarios": [{"name": "crash", "shifts": [{"field": "market.spot", "relative": -0.1}]}],
        "greeks": True,
    }
}


def _operation() -> dict[str, Any]:
    operation = json_body(BookRequest, _EXAMPLES)
    parts = {"trades": BINARY, "request": {"type": "string"}}
    form = {"type": "object", "description": _TWO_PARTS, "properties": parts, "required": list(parts)}
    operation["requestBody"]["content"]["multipart/form-data"] = {"schema": form}
    return operation


@router.post(
    "/v1/book", summary="Value and stress a book", response_model=BookResult, openapi_extra=_operation()
)
async def book(request: Request) -> Response:
    """Trades' values and Greeks, their totals, and their profit or loss under scenarios.

    A bad trade has `error` in its place, and every total that leaves it out has `complete: false`.
    With `Accept: application/x-ndjson` the answer is lines of `{"done", "total"}`, and then one of
    `{"result"}` or `{"error"}`.
    """
    service, content_type = service_of(request), request.headers.get("content-type", "")
    if is_form(content_type):
        body = await service.run(_read_form, await request.body(), content_type)
    else:
        body = await read(request, BookRequest)
    work = partial(service.book, body, wants_fresh(request))
    if wants_progress(request):
        return with_progress(work, len(body.trades) * (1 + len(body.scenarios)))
    return json_response(await work())


@router.post(
    "/v1/trades",
    summary="Read a spreadsheet of trades",
    response_model=TradesResult,
    openapi_extra=upload_operation(Schema),
)
async def trades(request: Request) -> Response:
    """Reads a CSV file or workbook as `/v1/book` does, to check it and learn its underlyings."""
    read_query(request, Schema)
    content_type = request.headers.get("content-type", "")
    return json_response(await service_of(request).run(_read_file, await request.body(), content_type))


def _read_file(body: bytes, content_type: str) -> bytes:
    return encode(trades_document(uploaded_file(body, content_type)))


def _read_form(body: bytes, content_type: str) -> BookRequest:
    parts = form_parts(body, content_type, ("trades", "request"), _TWO_PARTS)
    return read_book(parts["request"], parts["trades"])
