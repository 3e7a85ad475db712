"""API keys: in a header, or in the query for spreadsheets, which send no headers."""

import hashlib
import hmac
from collections.abc import Sequence
from urllib.parse import unquote_to_bytes

from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import Problem
from app.http.middleware import header, route_path

HEADER, PARAMETER = "X-API-Key", "api_key"
PROTECTED_PREFIX = "/v1/"

_HEADER_NAME, _ASSIGNMENT = HEADER.lower().encode(), f"{PARAMETER}=".encode()


class ApiKeys:
    def __init__(self, app: ASGIApp, keys: Sequence[str]) -> None:
        self.app = app
        self._digests = [hashlib.sha256(key.encode()).digest() for key in keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            from_query = _take_from_query(scope)
            is_protected = self._digests and route_path(scope).startswith(PROTECTED_PREFIX)
            if is_protected and not self._accepts(header(scope, _HEADER_NAME) or from_query):
                detail = (
                    f"Send a valid API key in the {HEADER} header, or in the query parameter {PARAMETER}."
                )
                refusal = Problem(401, detail, headers={"WWW-Authenticate": f'ApiKey header="{HEADER}"'})
                return await refusal.response()(scope, receive, send)
        await self.app(scope, receive, send)

    def _accepts(self, key: bytes) -> bool:
        """Compares digests, and all of them, so that timing tells neither a key's length nor its place."""
        digest = hashlib.sha256(key).digest()
        return sum(hmac.compare_digest(digest, known) for known in self._digests) > 0


def _take_from_query(scope: Scope) -> bytes:
    """Removes the key from the query, so that no route, error message or access log can repeat it."""
    if _ASSIGNMENT not in scope["query_string"]:
        return b""
    pairs = scope["query_string"].split(b"&")
    scope["query_string"] = b"&".join(pair for pair in pairs if not pair.startswith(_ASSIGNMENT))
    keys = (pair.removeprefix(_ASSIGNMENT) for pair in pairs if pair.startswith(_ASSIGNMENT))
    return unquote_to_bytes(next(keys, b""))
