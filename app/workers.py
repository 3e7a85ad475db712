"""Solver threads behind a bounded queue. While one of them solves here, the others use solver processes."""

import asyncio
import contextvars
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import solvers
from app.errors import Problem
from app.processes import Channel, NoProcess

Result = TypeVar("Result")


class Workers:
    def __init__(self, name: str, threads: int, queue_size: float) -> None:
        self.threads = threads
        self._capacity = threads + queue_size
        self._executor = ThreadPoolExecutor(threads, thread_name_prefix=name)
        self._jobs: set[Future[Any]] = set()
        self._idle_channels: deque[Channel] = deque()
        self._solving_here = threading.Lock()

    def load(self) -> int:
        """The jobs that run or wait."""
        return len(self._jobs)

    def take(self, channel: Channel) -> None:
        self._idle_channels.append(channel)

    async def run(self, function: Callable[..., Result], *arguments: Any, stays_here: bool = False) -> Result:
        """Calls `function` off the event loop. Cancelling this drops a waiting job, or stops a running solve.

        Unless it `stays_here`, it may go to another process: it, its arguments and its result must pickle.
        """
        if len(self._jobs) >= self._capacity:
            raise Problem.unavailable("Every solver is busy and the queue is full. Try again shortly.")
        is_withdrawn = False
        # The context carries the request's id into the thread's log lines.
        job = self._executor.submit(
            contextvars.copy_context().run,
            partial(self._place, partial(function, *arguments), lambda: is_withdrawn, stays_here),
        )
        self._jobs.add(job)
        job.add_done_callback(self._jobs.discard)
        try:
            return await asyncio.wrap_future(job)
        finally:
            is_withdrawn = True

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)

    def _place(self, work: Callable[[], Result], is_withdrawn: Callable[[], bool], stays_here: bool) -> Result:
        is_alone = self._solving_here.acquire(blocking=False)
        try:
            if not (is_alone or stays_here):
                with suppress(NoProcess):
                    return self._send(work, is_withdrawn)
            with solvers.cancellable(is_withdrawn):
                return work()
        finally:
            if is_alone:
                self._solving_here.release()

    def _send(self, work: Callable[[], Result], is_withdrawn: Callable[[], bool]) -> Result:
        try:
            channel = self._idle_channels.popleft()
        except IndexError:
            raise NoProcess from None
        try:
            return channel.call(work, is_withdrawn)
        finally:
            if channel.is_open:
                self._idle_channels.append(channel)
