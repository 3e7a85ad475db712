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
from app.solving import valuation_document
from app.spending import Stopwatch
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


#: Solves one chunk at a time. None says that it has failed, and that the chunk must be solved elsewhere.
Lane = Callable[[Chunk], Awaitable[Progress | None]]


class _TurnOver(Exception):
    pass


def solve_chunk(chunk: Chunk) -> Progress:
    with metered() as meter:
        return _Turn(chunk, meter).take()


class _Turn:
    def __init__(self, chunk: Chunk, meter: Meter) -> None:
        self._chunk, self._progress = chunk, Progress()
        self._ends = time.thread_time() + chunk.turn
        self._stopwatch, self._allowed = Stopwatch(meter), math.inf

    def take(self) -> Progress:
        try:
            with solvers.cancellable(self._is_overdue), closing(many.groups_of(self._chunk.tasks)) as groups:
                for group in groups:
                    self._price(group)
        except _TurnOver:
            pass
        except solvers.Cancelled:
            if not (self._progress.finished or self._progress.set_aside):
                raise
        return self._progress

    def _price(self, group: list[int]) -> None:
        """If a shared solve fails, each task is tried alone, so that one fault loses one price."""
        tasks, finished = self._chunk.tasks, self._progress.finished
        try:
            self._allow(len(group))
            for results in many.price_group(tasks, group):
                finished.update({index: _outcome(result) for index, result in results.items()})
                self._allow(1)
        except _TurnOver:
            raise
        except solvers.Cancelled:
            if not self._is_overdue():
                raise
            self._progress.set_aside.append([index for index in group if index not in finished])
        except Exception:
            left = [index for index in group if index not in finished]
            fields = {"tasks": len(left), "first": repr(tasks[left[0]])}
            logger.exception("pricing failed", extra={"fields": fields})
            if len(left) == 1:
                finished[left[0]] = Problem.internal()
                return
            for index in left:
                self._price([index])

    def _allow(self, prices: int) -> None:
        """Starts the clock of the next solve, or ends the turn."""
        if time.thread_time() >= self._ends and (self._progress.finished or self._progress.set_aside):
            raise _TurnOver
        self._stopwatch.restart()
        self._allowed = self._chunk.allowance * math.sqrt(prices)

    def _is_overdue(self) -> bool:
        return self._stopwatch.seconds() > self._allowed


def _outcome(result: solvers.Valuation | solvers.Unpriceable) -> bytes | Problem:
    if isinstance(result, solvers.Unpriceable):
        return Problem.invalid(result.field, result.message)
    return encode(valuation_document(result))
