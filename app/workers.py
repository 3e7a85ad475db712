"""Solver threads behind a bounded queue. The first solves here, and each other in its solver process.

A job goes to the first idle thread, so a lone one never leaves the process and finds its core's cache warm.
`ThreadPoolExecutor` cannot choose a thread, and costs a quick price a tenth of its time.
"""

import asyncio
import contextvars
import heapq
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

import solvers
from app.errors import Problem
from app.processes import Channel, ProcessLost

Result = TypeVar("Result")


class _Job:
    def __init__(self, work: Callable[[], Any], stays_here: bool) -> None:
        self._work, self._stays_here = work, stays_here
        self._context = contextvars.copy_context()  # carries the request's id into the thread's log lines
        self.outcome = asyncio.get_running_loop().create_future()

    def perform(self, channel: Channel | None) -> Callable[[], None]:
        """Does the work in this thread or through `channel`, and returns the step that delivers it."""
        try:
            return partial(self._deliver, self.outcome.set_result, self._context.run(self._result, channel))
        except BaseException as error:  # even a panic in a Rust library must not cost the thread
            return partial(self._deliver, self.outcome.set_exception, error)

    def _result(self, channel: Channel | None) -> Any:
        if channel and not self._stays_here:
            with suppress(ProcessLost):
                return channel.call(self._work, self.outcome.cancelled)
        with solvers.cancellable(self.outcome.cancelled):
            return self._work()

    def _deliver(self, settle: Callable[[Any], None], value: Any) -> None:
        def if_wanted() -> None:
            if not self.outcome.cancelled():
                settle(value)

        with suppress(RuntimeError):  # the event loop has closed
            self.outcome.get_loop().call_soon_threadsafe(if_wanted)


class Workers:
    def __init__(self, name: str, threads: int, queue_size: float) -> None:
        self.threads = threads
        self._channels: list[Channel | None] = [None] * threads
        self._name, self._queue_size = name, queue_size
        self._lock = threading.Lock()
        self._idle = list(range(threads))
        self._waiting: OrderedDict[_Job, None] = OrderedDict()
        self._inboxes: dict[int, SimpleQueue[_Job | None]] = {}

    def load(self) -> int:
        """The jobs that run or wait."""
        return self.threads - len(self._idle) + len(self._waiting)

    def connect(self, index: int, channel: Channel) -> None:
        """Gives a thread its solver process. Until then, and if that is lost, it solves here."""
        self._channels[index] = channel

    async def run(self, function: Callable[..., Result], *arguments: Any, stays_here: bool = False) -> Result:
        """Calls `function` off the event loop. Cancelling this drops a waiting job, or stops a running solve.

        Unless it `stays_here`, it may go to another process: it, its arguments and its result must pickle.
        """
        job = _Job(partial(function, *arguments), stays_here)
        with self._lock:
            if self._idle:
                self._inbox(heapq.heappop(self._idle)).put(job)
            elif len(self._waiting) < self._queue_size:
                self._waiting[job] = None
            else:
                raise Problem.unavailable("Every solver is busy and the queue is full. Try again shortly.")
        try:
            return await job.outcome
        except asyncio.CancelledError:
            with self._lock:
                self._waiting.pop(job, None)
            raise

    def close(self) -> None:
        for inbox in self._inboxes.values():
            inbox.put(None)

    def _inbox(self, index: int) -> SimpleQueue[_Job | None]:
        if index not in self._inboxes:
            self._inboxes[index] = SimpleQueue()
            threading.Thread(
                target=self._serve, args=[index], name=f"{self._name}-{index}", daemon=True
            ).start()
        return self._inboxes[index]

    def _serve(self, index: int) -> None:
        while self._take_turn(index):
            pass

    def _take_turn(self, index: int) -> bool:
        """One job. It is a function so that an idle thread holds on to no request or answer."""
        inbox = self._inboxes[index]
        if (job := inbox.get()) is None:
            return False
        deliver = job.perform(self._channels[index])
        # The thread is free before the answer is out, so the client's next request finds it idle.
        with self._lock:
            if self._waiting:
                inbox.put(self._waiting.popitem(last=False)[0])
            else:
                heapq.heappush(self._idle, index)
        deliver()
        return True
