from fastapi import APIRouter, Request, Response

from app.http import examples
from app.http.openapi import json_body
from app.routes import DirectRoute, solved
from app.schemas.requests import RiskRequest
from app.schemas.results import RiskResult

router = APIRouter(tags=["Risk"], route_class=DirectRoute)


@router.post(
    "/v1/risk",
    summary="Find the law of the worst fall",
    response_model=RiskResult,
    openapi_extra=json_body(RiskRequest, examples.RISK),
)
async def risk(request: Request) -> Response:
    """The law of the maximum drawdown, and time under water. Without `market.drift` they are risk-neutral."""
    return await solved(request, RiskRequest)
