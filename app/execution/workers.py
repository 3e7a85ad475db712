"""Runs the scheduler's jobs: those of the first core in this process, and the others in solver processes.

A lone job never leaves the process, and goes to the thread that ran last, whose core's cache is warm.
`ThreadPoolExecutor` cannot choose a thread, and costs a quick price a tenth of its time.
"""

import asyncio
import contextvars
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

import solvers
from app.errors import Problem
from app.execution.children import ProcessLost
from app.execution.processes import SolverProcess
from app.execution.scheduling import OVERDUE_SECONDS, Job, Scheduler, level_after
from app.execution.spending import checking_in

Result = TypeVar("Result")

#: How often a job in this process checks in. A quick price shares the GIL with a slow one until then.
_CHECK_IN_SECONDS = 0.001


@dataclass(eq=False, kw_only=True)
class _Call(Job):
    work: Callable[[], Any]
    stays_here: bool
    #: Carries the request's id into the thread's log lines.
    context: contextvars.Context
    outcome: asyncio.Future[Any]

    def deliver(self, result: Any, error: BaseException | None) -> None:
        def if_wanted() -> None:
            if self.outcome.cancelled():
                return
            if error is None:
                self.outcome.set_result(result)
            else:
                self.outcome.set_exception(error)

        with suppress(RuntimeError):  # the event loop has closed
            self.outcome.get_loop().call_soon_threadsafe(if_wanted)


Inbox = SimpleQueue[_Call | None]


class Workers:
    def __init__(self, cores: int, queue_size: int) -> None:
        self.cores = cores
        #: By core. Where there is none, or it is not ready, the work is done in this process.
        self.processes: dict[int, SolverProcess] = {}
        self._scheduler = Scheduler(cores, queue_size, self._start)
        self._inboxes: list[Inbox] = []
        self._idle: list[Inbox] = []
        self._patrol: asyncio.TimerHandle | None = None

    def load(self) -> int:
        """The single solves that run or wait."""
        return self._scheduler.singles()

    def chunks(self) -> int:
        """The chunks of batches that run or wait."""
        return self._scheduler.chunks()

    async def run(
        self,
        function: Callable[..., Result],
        *arguments: Any,
        stays_here: bool = False,
        is_chunk: bool = False,
        spent: float = 0.0,
    ) -> Result:
        """Calls `function` off the event loop. Cancelling this drops a waiting job, or stops a running solve.

        It may be stopped at a checkpoint and called again, so it must have no side effects. Unless it
        `stays_here`, it may go to another process: it, its arguments and its result must pickle.
        It is scheduled as if it had already `spent` so many seconds.
        """
        call = _Call(
            work=partial(function, *arguments),
            stays_here=stays_here,
            context=contextvars.copy_context(),
            outcome=asyncio.get_running_loop().create_future(),
            is_chunk=is_chunk,
            level=level_after(spent) if spent else 0,
        )
        self._scheduler.submit(call)
        if self._patrol is None:
            self._look_for_overdue()
        try:
            return await call.outcome
        except asyncio.CancelledError:
            self._scheduler.withdraw(call)
            raise

    def close(self) -> None:
        if self._patrol:
            self._patrol.cancel()
        for inbox in self._inboxes:
            inbox.put(None)
        for process in self.processes.values():
            process.close()

    def _look_for_overdue(self) -> None:
        self._scheduler.sink_overdue()
        loop, is_busy = asyncio.get_running_loop(), self.load() or self.chunks()
        self._patrol = loop.call_later(OVERDUE_SECONDS, self._look_for_overdue) if is_busy else None

    def _start(self, call: _Call) -> None:
        if not self._idle:
            inbox: Inbox = SimpleQueue()
            threading.Thread(target=self._serve, args=[inbox], name="solver", daemon=True).start()
            self._inboxes.append(inbox)
            self._idle.append(inbox)
        self._idle.pop().put(call)

    def _serve(self, inbox: Inbox) -> None:
        while self._take_turn(inbox):
            pass

    def _take_turn(self, inbox: Inbox) -> bool:
        """One job. It is a function so that an idle thread holds on to no request or answer."""
        if (call := inbox.get()) is None:
            return False
        result, error = None, None
        try:
            result = call.context.run(self._perform, call)
        except BaseException as failure:  # even a panic in a Rust library must not cost the thread
            error = failure
        is_done = call.restarts_at is None or not isinstance(error, solvers.Cancelled)
        # The thread and its place are free before the answer is out, so the client's next request finds them.
        self._idle.append(inbox)
        try:
            self._scheduler.leave(call, is_done)
        except Problem as refusal:
            is_done, error = True, refusal
        if is_done:
            call.deliver(result, error)
        return True

    def _perform(self, call: _Call) -> Any:
        check_in = partial(self._scheduler.check_in, call)
        if call.core and not call.stays_here and (process := self.processes.get(call.core)):
            call.is_in_server = False
            with suppress(ProcessLost):
                return process.call(call.work, check_in)
        call.is_in_server = True
        with checking_in(check_in, _CHECK_IN_SECONDS):
            return call.work()
