"""Every failure leaves as a problem document (RFC 9457)."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from starlette.responses import Response

from app.documents import encode

MEDIA_TYPE = "application/problem+json"
RETRY_AFTER_SECONDS = 1


class Problem(Exception):
    """Raised anywhere under a route, it becomes the answer. `errors` are pairs of a field and its message."""

    def __init__(
        self,
        status: int,
        detail: str,
        errors: Sequence[tuple[str, str]] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(status, detail, errors, headers)
        self.status, self.detail, self.errors, self.headers = status, detail, errors, headers

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def invalid(cls, field: str, message: str) -> "Problem":
        return cls.of_fields([(field, message)])

    @classmethod
    def of_fields(cls, errors: Sequence[tuple[str, str]]) -> "Problem":
        return cls(422, " ".join(f"{field}: {message}" for field, message in errors), errors)

    @classmethod
    def unavailable(cls, detail: str) -> "Problem":
        return cls(503, detail, headers={"Retry-After": str(RETRY_AFTER_SECONDS)})

    @classmethod
    def internal(cls) -> "Problem":
        """For a fault of ours, which the caller has logged."""
        return cls(
            500,
            "The fault is ours, not the request's. The log has its cause, under the X-Request-ID.",
        )

    def document(self) -> dict[str, Any]:
        document = {"title": HTTPStatus(self.status).phrase, "status": self.status, "detail": self.detail}
        if self.status == 422:
            document["errors"] = [{"field": field, "message": message} for field, message in self.errors]
        return document

    def response(self) -> Response:
        return Response(encode(self.document()), self.status, self.headers, MEDIA_TYPE)
