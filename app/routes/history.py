"""The reader and the fits are imported on first use, so a server that only prices stays small."""

from fastapi import APIRouter, Request, Response

from app.documents import encode
from app.http.uploads import upload_operation, uploaded_file
from app.routes import json_response, read_query, service_of
from app.schemas.history import HistoryQuery, HistoryResult

router = APIRouter(tags=["Market data"])


@router.post(
    "/v1/history",
    summary="Read prices or returns, and fit a model to them",
    response_model=HistoryResult,
    openapi_extra=upload_operation(HistoryQuery),
)
async def history(request: Request) -> Response:
    """Reads prices, returns or profits (CSV, a workbook, or either zipped; up to 50 MB) for their drawdowns.

    With `fit`, it also gives a `model` and a `market` for `/v1/price`. They are real-world, not risk-neutral.
    """
    query = read_query(request, HistoryQuery)
    content_type = request.headers.get("content-type", "")
    return json_response(await service_of(request).run(_answer, await request.body(), content_type, query))


def _answer(body: bytes, content_type: str, query: HistoryQuery) -> bytes:
    from app.histories import history_document

    return encode(history_document(uploaded_file(body, content_type), query))
