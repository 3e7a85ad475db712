from fastapi import APIRouter, Request, Response

from app.http import examples
from app.http.openapi import json_body
from app.routes import DirectRoute, solved
from app.schemas.requests import PriceRequest
from app.schemas.results import PriceResult

router = APIRouter(tags=["Prices"], route_class=DirectRoute)


@router.post(
    "/v1/price",
    summary="Price a contract",
    response_model=PriceResult,
    openapi_extra=json_body(PriceRequest, examples.PRICE),
)
async def price(request: Request) -> Response:
    """One contract's price with its error estimate, and its Greeks if asked."""
    return await solved(request, PriceRequest)
