"""Solver threads behind a bounded queue."""

import asyncio
import contextvars
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import solvers
from app.errors import Problem

Result = TypeVar("Result")


class Workers:
    def __init__(self, name: str, threads: int, queue_size: float) -> None:
        self.threads = threads
        self._capacity = threads + queue_size
        self._executor = ThreadPoolExecutor(threads, thread_name_prefix=name)
        self._jobs: set[Future[Any]] = set()

    def load(self) -> int:
        """The jobs that run or wait."""
        return len(self._jobs)

    async def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Calls `function` in a thread. Cancelling this drops a waiting job, and stops a running solve."""
        if len(self._jobs) >= self._capacity:
            raise Problem.unavailable("Every solver is busy and the queue is full. Try again shortly.")
        is_withdrawn = False

        def work() -> Result:
            with solvers.cancellable(lambda: is_withdrawn):
                return function(*arguments)

        # The context carries the request's id into the thread's log lines.
        job = self._executor.submit(contextvars.copy_context().run, work)
        self._jobs.add(job)
        job.add_done_callback(self._jobs.discard)
        try:
            return await asyncio.wrap_future(job)
        finally:
            is_withdrawn = True

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
