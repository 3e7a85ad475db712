"""A part of a batch, as a solver thread, process or Dask worker prices it."""

import logging
import math
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import solvers
from app.documents import encode
from app.errors import Problem
from app.execution.solving import valuation_document
from app.execution.spending import Stopwatch
from solvers import many
from solvers.budget import Meter, metered

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Chunk:
    """Its times are seconds of CPU."""

    tasks: Sequence[solvers.PricingTask]
    #: After this, a price is set aside. A solve that n prices share is allowed √n times as long.
    allowance: float
    #: After this, what is finished is handed back, with the other tasks untried.
    turn: float
    #: Whether its tasks were set aside before.
    is_slow: bool


@dataclass
class Progress:
    """What became of a chunk's tasks, by their indices. Those that it does not name are still to be tried."""

    finished: dict[int, bytes | Problem] = field(default_factory=dict)
    #: Each list shares one solve.
    set_aside: list[list[int]] = field(default_factory=list)
    #: Their shared solve gave them no price, so they are still to be tried, but alone.
    unshared: list[int] = field(default_factory=list)
    #: The CPU time that it took.
    seconds: float = 0.0


#: Solves one chunk at a time. None says that it has failed, and that the chunk must be solved elsewhere.
Lane = Callable[[Chunk], Awaitable[Progress | None]]


def solve_chunk(chunk: Chunk) -> Progress:
    started = time.thread_time()
    with metered() as meter:
        progress = _Turn(chunk, meter).take()
    progress.seconds = time.thread_time() - started
    return progress


class _Turn:
    def __init__(self, chunk: Chunk, meter: Meter) -> None:
        self._chunk, self._progress = chunk, Progress()
        self._ends = time.thread_time() + chunk.turn
        self._stopwatch, self._allowed = Stopwatch(meter), math.inf

    def take(self) -> Progress:
        try:
            with solvers.cancellable(self._is_overdue), closing(many.groups_of(self._chunk.tasks)) as groups:
                for group in groups:
                    if self._is_over():
                        break
                    self._price(group)
        except solvers.Cancelled:
            if not self._has_progress():
                raise
        return self._progress

    def _price(self, group: list[int]) -> None:
        """If a shared solve fails, each task is tried alone, so that one fault loses one price."""
        if len(group) > 1 and not self._solve(group):
            return
        for index in group:
            if index in self._progress.finished:
                continue
            if len(group) > 1 and self._is_over():
                self._progress.unshared.append(index)
            else:
                self._solve([index])

    def _solve(self, indices: list[int]) -> bool:
        """One solve. False if it was set aside."""
        tasks = [self._chunk.tasks[index] for index in indices]
        self._stopwatch.restart()
        self._allowed = self._chunk.allowance * math.sqrt(len(tasks))
        try:
            for index, result in zip(indices, many.price_together(tasks), strict=True):
                if result is not None:
                    self._progress.finished[index] = _outcome(result)
        except solvers.Cancelled:
            if not self._is_overdue():
                raise
            self._progress.set_aside.append(indices)
            return False
        except Exception:
            logger.exception(
                "pricing failed", extra={"fields": {"tasks": len(tasks), "first": repr(tasks[0])}}
            )
            if len(indices) == 1:
                self._progress.finished[indices[0]] = Problem.internal()
        return True

    def _has_progress(self) -> bool:
        return bool(self._progress.finished or self._progress.set_aside or self._progress.unshared)

    def _is_over(self) -> bool:
        return time.thread_time() >= self._ends and self._has_progress()

    def _is_overdue(self) -> bool:
        return self._stopwatch.seconds() > self._allowed


def _outcome(result: solvers.Valuation | solvers.Unpriceable) -> bytes | Problem:
    if isinstance(result, solvers.Unpriceable):
        return Problem.invalid(result.field, result.message)
    return encode(valuation_document(result))
