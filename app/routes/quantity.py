from fastapi import APIRouter, Request, Response

from app.http import examples
from app.http.openapi import json_body
from app.routes import DirectRoute, solved
from app.schemas.requests import QuantityRequest
from app.schemas.results import QuantityResult

router = APIRouter(tags=["The paper's quantities"], route_class=DirectRoute)


@router.post(
    "/v1/quantity",
    summary="Evaluate a Laplace transform",
    response_model=QuantityResult,
    openapi_extra=json_body(QuantityRequest, examples.QUANTITY),
)
async def quantity(request: Request) -> Response:
    """One of the Laplace-domain quantities from which the prices are made."""
    return await solved(request, QuantityRequest)
