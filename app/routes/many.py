from fastapi import APIRouter, Request, Response

from app.answers import batch_item
from app.documents import encode
from app.execution.batches import paced
from app.http import examples
from app.http.openapi import json_body
from app.routes import json_response, read, service_of, wants_fresh
from app.schemas.grid import GridRequest
from app.schemas.requests import BatchRequest
from app.schemas.results import BatchResult, GridResult

router = APIRouter(tags=["Prices"])


@router.post(
    "/v1/batch",
    summary="Price many contracts",
    response_model=BatchResult,
    openapi_extra=json_body(BatchRequest, examples.BATCH),
)
async def batch(request: Request) -> Response:
    """Many prices, in order. A bad item has `{"error": problem}` in its place, and the rest are priced."""
    body = await read(request, BatchRequest)
    outcomes = await service_of(request).batch(body.requests, wants_fresh(request))
    items = [batch_item(outcome) async for outcome in paced(outcomes)]
    return json_response(b'{"results":[%b]}' % b",".join(items))


@router.post(
    "/v1/grid",
    summary="Price along one or two axes",
    response_model=GridResult,
    openapi_extra=json_body(GridRequest, examples.GRID),
)
async def grid(request: Request) -> Response:
    """One contract along one or two axes. A `market.spot` axis carries `peak` and `trough` once past them."""
    rows = await service_of(request).grid(await read(request, GridRequest), wants_fresh(request))
    return json_response(b'{"rows":[%b]}' % b",".join([encode(row) async for row in paced(rows)]))
