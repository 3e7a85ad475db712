from functools import partial

from fastapi import APIRouter, Request, Response
from pydantic_core import from_json

from app.answers import Answer
from app.documents import encode
from app.errors import Problem
from app.http.openapi import json_body
from app.routes import json_response, read, service_of, wants_fresh
from app.routes.calibrate import SURFACE
from app.schemas.comparison import (
    ComparisonRequest,
    ComparisonResult,
    checked_document,
    compared_document,
    fit_call,
)

router = APIRouter(tags=["Market data"])

_EXAMPLES = {
    "A digital, under three fitted models": SURFACE
    | {
        "product": {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1},
        "model_types": ["black_scholes", "nig", "heston"],
    }
}


@router.post(
    "/v1/compare",
    summary="Price a contract under every fitted model",
    response_model=ComparisonResult,
    openapi_extra=json_body(ComparisonRequest, _EXAMPLES),
)
async def compare(request: Request) -> Response:
    """Fits each model to the quotes, and prices the contract under it. The spread of prices is model risk."""
    body, service, fresh = await read(request, ComparisonRequest), service_of(request), wants_fresh(request)
    setting = body.setting()
    checked = await service.answer_call(partial(checked_document, setting, body.types), fresh)
    fits = await service.answer_each({name: fit_call(setting, name) for name in body.types}, fresh)
    pricings = {
        name: partial(compared_document, setting, name, from_json(fit.body))
        for name, fit in fits.items()
        if isinstance(fit, Answer)
    }
    outcomes = fits | await service.answer_each(pricings, fresh)
    answers = [each for each in outcomes.values() if isinstance(each, Answer)]
    failures = {name: each for name, each in outcomes.items() if isinstance(each, Problem)}
    if not answers and all(problem.status == 503 for problem in failures.values()):
        raise next(iter(failures.values()))
    results = sorted((from_json(answer.body) for answer in answers), key=lambda result: result["rmse"])
    results += [{"model_type": name, "error": problem.document()} for name, problem in failures.items()]
    is_cached = checked.cached if not answers else all(answer.cached for answer in answers)
    return json_response(Answer(encode({"results": results}), checked.key, is_cached).json())
