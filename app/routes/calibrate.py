from fastapi import APIRouter, Request, Response

from app.documents import encode
from app.http.openapi import json_body
from app.routes import json_response, read, service_of, wants_fresh
from app.schemas.calibration import CalibrationRequest, CalibrationResult

router = APIRouter(tags=["Market data"])

_SMILES = {0.25: (0.29, 0.245, 0.2, 0.175, 0.175), 1: (0.25, 0.23, 0.212, 0.198, 0.188)}
SURFACE = {
    "market": {"spot": 100, "rate": 0.03, "dividend_yield": 0.01},
    "quotes": [
        {"maturity": maturity, "strike": strike, "implied_vol": vol}
        for maturity, vols in _SMILES.items()
        for strike, vol in zip((80, 90, 100, 110, 120), vols, strict=True)
    ],
}
_EXAMPLES = {"Kou, from two smiles": SURFACE | {"model_type": "kou"}}


@router.post(
    "/v1/calibrate",
    summary="Fit a model to option quotes",
    response_model=CalibrationResult,
    openapi_extra=json_body(CalibrationRequest, _EXAMPLES),
)
async def calibrate(request: Request) -> Response:
    """The model whose European options are nearest to the quotes, by least squares from several starts."""
    body = await read(request, CalibrationRequest)
    answer = await service_of(request).answer_call(body.call(), wants_fresh(request))
    # The market goes back as it was written, so it stays out of the answer that equal requests share.
    return json_response(encode(answer.document() | {"market": body.market.model_dump(exclude_unset=True)}))
