"""Turns what Starlette refuses by itself, in plain text, into problem documents."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import Problem
from app.http.middleware import header

_PREFLIGHT = "A page may use GET, HEAD and POST, from an origin that is in DRAWDOWN_CORS_ORIGINS."
_RANGE = "Ask for bytes that the file has, as in Range: bytes=0-99, or send no Range."


class Refusals:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_preflight = scope.get("method") == "OPTIONS"
        if scope["type"] != "http" or not (is_preflight or header(scope, b"range") is not None):
            return await self.app(scope, receive, send)
        start: Message = {}

        async def send_as_problem(message: Message) -> None:
            if _starts_a_plain_refusal(message):
                start.update(message)
            elif not start:
                await send(message)
            else:
                reason = message.get("body", b"").decode().rstrip(".") or "The range is outside the file"
                headers = dict(Headers(raw=start["headers"]))
                del headers["content-type"], headers["content-length"]
                detail = f"{reason}. {_PREFLIGHT if is_preflight else _RANGE}"
                await Problem(start["status"], detail, headers=headers).response()(scope, receive, send)

        await self.app(scope, receive, send_as_problem)


def _starts_a_plain_refusal(message: Message) -> bool:
    is_refusal = message["type"] == "http.response.start" and message["status"] >= 400
    return is_refusal and Headers(raw=message["headers"]).get("content-type", "").startswith("text/plain")
