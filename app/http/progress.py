"""Long work as lines of JSON: how far it has got, a few times a second, and then its outcome."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any

from fastapi import Request
from fastapi.responses import StreamingResponse

from app.documents import encode
from app.errors import Problem

logger = logging.getLogger("app.requests")

MEDIA_TYPE = "application/x-ndjson"
_EVERY_SECONDS = 0.2

#: It is given a function to tell of how many more steps are done, and returns its answer as JSON.
Work = Callable[[Callable[[int], object]], Coroutine[Any, Any, bytes]]


def wants_progress(request: Request) -> bool:
    return MEDIA_TYPE in request.headers.get("accept", "").lower()


def with_progress(work: Work, total: int) -> StreamingResponse:
    # Without the header, nginx would hold the lines back until the end.
    return StreamingResponse(_lines(work, total), media_type=MEDIA_TYPE, headers={"X-Accel-Buffering": "no"})


async def _lines(work: Work, total: int) -> AsyncIterator[bytes]:
    done = 0

    def count(steps: int) -> None:
        nonlocal done
        done += steps

    task = asyncio.create_task(work(count))
    try:
        while not task.done():
            yield encode({"done": done, "total": total}) + b"\n"
            await asyncio.wait([task], timeout=_EVERY_SECONDS)
        yield _outcome(task) + b"\n"
    finally:
        task.cancel()  # for a client that has left


def _outcome(task: asyncio.Task[bytes]) -> bytes:
    """The status has been sent by now, so a failure is a line too."""
    try:
        return b'{"result":%b}' % task.result()
    except Problem as problem:
        return encode({"error": problem.document()})
    except Exception:
        logger.exception("request failed")
        return encode({"error": Problem.internal().document()})
