"""The reader is imported on first use, so a server that only prices stays small."""

from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Request, Response

from app.documents import encode
from app.errors import Problem
from app.http.uploads import upload_operation, uploaded_file
from app.routes import json_response, read_query, service_of
from app.schemas.quotes import QuotesQuery, QuotesResult

router = APIRouter(tags=["Market data"])


@router.post(
    "/v1/quotes",
    summary="Read an option chain",
    response_model=QuotesResult,
    openapi_extra=upload_operation(QuotesQuery),
)
async def quotes(request: Request) -> Response:
    """Reads an option chain (CSV, a workbook, or either zipped) for `/v1/calibrate` and `/v1/compare`."""
    query, content_type = read_query(request, QuotesQuery), request.headers.get("content-type", "")
    return json_response(await service_of(request).run(_answer, await request.body(), content_type, query))


def _answer(body: bytes, content_type: str, query: QuotesQuery) -> bytes:
    from solvers.market.chains import ChainOptions, read_quotes
    from solvers.market.reader import FileTooLarge

    options = ChainOptions(**query.model_dump(exclude_none=True))
    try:
        chain = read_quotes(uploaded_file(body, content_type), options)
    except FileTooLarge as error:
        raise Problem(413, error.message) from None
    return encode(asdict(chain, dict_factory=_without_blanks))


def _without_blanks(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value for name, value in fields if value is not None and name != "dividends"}
