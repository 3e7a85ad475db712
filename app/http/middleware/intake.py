"""Reads a request's body within its limits, then drops the request if its client leaves."""

import asyncio

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import limits
from app.errors import Problem
from app.http.middleware import header, route_path

_BODY_SECONDS = 120.0
#: Most requests are answered sooner, and so never pay for a task that watches their client.
_WATCH_AFTER_SECONDS = 0.02
#: A body this small is taken even while uploads fill the buffer.
_SMALL_BODY_BYTES = 16384


class Intake:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._buffered = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        parts: list[bytes] = []
        try:
            await self._read(scope, receive, parts)
            parts[:] = [b"".join(parts)]
            await self._serve_while_connected(scope, parts[0], receive, send)
        except Problem as problem:
            await problem.response()(scope, receive, send)
        except ClientDisconnect:
            pass
        finally:
            self._buffered -= sum(map(len, parts))

    async def _read(self, scope: Scope, receive: Receive, parts: list[bytes]) -> None:
        if scope["method"] in ("GET", "HEAD"):
            return
        limit = limits.BODY_BYTES_BY_PATH.get(route_path(scope), limits.BODY_BYTES)
        declared = header(scope, b"content-length")
        if declared and declared.isdigit() and float(declared) > limit:
            raise _too_large(limit)
        size, has_more = 0, True
        try:
            async with asyncio.timeout(_BODY_SECONDS):
                while has_more:
                    message = await receive()
                    if message["type"] == "http.disconnect":
                        raise ClientDisconnect
                    part, has_more = message.get("body", b""), message.get("more_body", False)
                    parts.append(part)
                    size += len(part)
                    self._buffered += len(part)
                    if size > limit:
                        raise _too_large(limit)
                    if size > _SMALL_BODY_BYTES and self._buffered > limits.BUFFERED_BYTES:
                        raise Problem.unavailable(
                            "Too many large requests are in progress. Try again shortly."
                        )
        except TimeoutError:
            raise Problem(408, f"The body did not arrive within {_BODY_SECONDS:g} s.") from None

    async def _serve_while_connected(self, scope: Scope, body: bytes, receive: Receive, send: Send) -> None:
        unread: list[Message] = [{"type": "http.request", "body": body}]
        watchers: list[asyncio.Task[None]] = []
        is_answering = False

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        async def answer(message: Message) -> None:
            nonlocal is_answering
            is_answering = True
            await send(message)

        async def watch() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            if not is_answering:
                connection.reschedule(0)

        timer = asyncio.get_running_loop().call_later(
            _WATCH_AFTER_SECONDS, lambda: watchers.append(asyncio.create_task(watch()))
        )
        try:
            # A timeout with no time is asyncio's way to cancel a block from outside.
            async with asyncio.timeout(None) as connection:
                await self.app(scope, replay, answer)
        except TimeoutError:
            if not connection.expired():
                raise
        finally:
            timer.cancel()
            for watcher in watchers:
                watcher.cancel()


def _too_large(limit: int) -> Problem:
    return Problem(
        413, f"The body is over this route's limit of {limit // limits.MEGABYTE} MB. Send less at a time."
    )
