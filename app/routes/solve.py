from fastapi import APIRouter, Request, Response

from app.http.openapi import json_body
from app.routes import json_response, read, service_of, wants_fresh
from app.schemas.implied import ImpliedRequest, ImpliedResult

router = APIRouter(tags=["Prices"])

_EXAMPLES = {
    "The drawdown at which a digital costs 2%": {
        "request": {
            "market": {"spot": 100, "rate": 0.04},
            "model": {"type": "black_scholes", "sigma": 0.2},
            "product": {"type": "drawdown_digital", "drawdown": 0.3, "maturity": 1},
        },
        "field": "product.drawdown",
        "price": 0.02,
    }
}


@router.post(
    "/v1/solve",
    summary="Solve for the field that gives a price",
    response_model=ImpliedResult,
    openapi_extra=json_body(ImpliedRequest, _EXAMPLES),
)
async def solve(request: Request) -> Response:
    """The level, maturity, volatility or other number at which a contract has a given price."""
    body = await read(request, ImpliedRequest)
    return json_response((await service_of(request).answer_call(body.call(), wants_fresh(request))).json())
