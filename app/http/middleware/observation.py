"""Gives each request an id, counts and logs it, and turns a fault of ours into a logged 500."""

import logging
import re
import secrets
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import Problem
from app.http.middleware import header
from app.logs import request_id
from app.metrics import Metrics

logger = logging.getLogger("app.requests")

#: The status that is recorded for a client that left before its answer, as nginx has it.
CLIENT_LEFT = 499

_SAFE_ID = re.compile(rb"[\w.:-]{1,64}")
_PROBES = frozenset({"/healthz", "/readyz", "/metrics"})


class Observation:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app, self.metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started, status = time.perf_counter(), CLIENT_LEFT
        given = header(scope, b"x-request-id")
        identifier = given.decode() if given and _SAFE_ID.fullmatch(given) else secrets.token_hex(8)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = ((b"x-request-id", identifier.encode()), (b"x-content-type-options", b"nosniff"))
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        token = request_id.set(identifier)
        try:
            await self.app(scope, receive, send_with_id)
        except Exception:
            logger.exception("request failed")
            if status == CLIENT_LEFT:
                await Problem.internal().response()(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started)
            request_id.reset(token)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        self.metrics.count_request(route, scope["method"], status, seconds)
        level = logging.DEBUG if route in _PROBES else logging.INFO
        if logger.isEnabledFor(level):
            # Never the query: it may hold a key.
            fields = {"method": scope["method"], "path": scope["path"][:200], "status": status}
            logger.log(
                level, "request", extra={"fields": {**fields, "milliseconds": round(1000 * seconds, 3)}}
            )
