"""Solves a lone price on the event loop, if one that differs only in its numbers has just been quick.

That is what a slider sends, and the way to a thread and back would take an eighth of its time. Other numbers
can make it slow after all: it is then stopped at its first check-in, and left to the workers.
"""

import asyncio
import time
from contextlib import suppress

from cachetools import LRUCache

import solvers
from app.execution.solving import Call, price_document, solve, spelled
from app.execution.spending import checking_in
from app.execution.workers import Workers

#: The longest that a solve may have taken, for the next of its shape to be solved on the event loop.
_QUICK_SECONDS = 0.006
_MOST_SHAPES = 1024
_NO_NUMBERS = str.maketrans("", "", "0123456789-")


class InlineFirst:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._solving = workers, 0
        self._was_quick: LRUCache[int, bool] = LRUCache(_MOST_SHAPES)

    async def solve(self, call: Call) -> bytes:
        if call.func is not price_document:
            return await self._workers.run(solve, call)
        shape, started = hash(spelled(call.args[0]).translate(_NO_NUMBERS)), time.perf_counter()
        self._solving += 1
        try:
            body = None
            if self._was_quick.pop(shape, False) and await self._is_alone():
                with suppress(solvers.Cancelled), checking_in(lambda spent: False, interval=0.0):
                    body = solve(call)
            body = body or await self._workers.run(solve, call)
        finally:
            self._solving -= 1
        self._was_quick[shape] = time.perf_counter() - started < _QUICK_SECONDS
        return body

    async def _is_alone(self) -> bool:
        await asyncio.sleep(0)  # lets the requests that arrived with this one be counted
        return self._solving == 1 and not (self._workers.load() or self._workers.chunks())
