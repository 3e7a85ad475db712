"""A multilevel feedback queue: work is told apart by the CPU time that it has spent, never by its request.

Every job starts at the first level, and sinks as it spends. A core runs one job of each level at a time, so a
job waits only for those of its own level, and there not for one that has spent twice as much.
"""

import math
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from app.errors import Problem


class Level(NamedTuple):
    #: The CPU time after which a job sinks to the next level.
    seconds: float
    #: The jobs that a core holds at this level: one runs, and the others are paused, with their memory.
    #: A job that finds no place is stopped, and starts again in its turn.
    places: int


LEVELS = (Level(0.02, 1), Level(0.2, 8), Level(2.0, 3), Level(math.inf, 1))
QUICK_SECONDS = LEVELS[0].seconds
#: The jobs that a core can hold.
PLACES = sum(level.places for level in LEVELS)

#: Slower jobs stand aside for quick ones, which would share the GIL with them, but keep a fifth of the time.
_ASIDE_SECONDS, _TURN_SECONDS = 0.08, 0.02
#: How long a job in the server may outstay its level without reaching a checkpoint.
OVERDUE_SECONDS = 0.1


@dataclass(eq=False, kw_only=True)
class Job:
    #: Chunks of batches are bounded by the limit on items, and not by the queue's size.
    is_chunk: bool = False
    level: int = 0
    spent: float = 0.0
    core: int | None = None
    is_in_server: bool = True
    is_withdrawn: bool = False
    #: The level at which to start it again, once it has stopped for want of a place.
    restarts_at: int | None = None
    running_since: float = math.inf
    turn_ends: float = 0.0


JobT = TypeVar("JobT", bound=Job)


def level_after(seconds: float) -> int:
    return sum(seconds >= level.seconds for level in LEVELS)


class _Line:
    """The jobs that one core holds at one level. The first runs."""

    def __init__(self, lock: threading.Lock) -> None:
        self.jobs: list[Job] = []
        self.moved = threading.Condition(lock)

    def favour_least_spent(self) -> None:
        least = min(self.jobs, key=lambda job: job.spent)
        if 2 * least.spent < self.jobs[0].spent:
            self.jobs.remove(least)
            self.jobs.insert(0, least)
            self.moved.notify_all()

    def remove(self, job: Job) -> None:
        self.jobs.remove(job)
        self.moved.notify_all()


class Scheduler(Generic[JobT]):
    """`start` sets a job running on its `core`, without blocking. The job calls `check_in` and `leave`."""

    def __init__(self, cores: int, queue_size: int, start: Callable[[JobT], None]) -> None:
        self._start, self._most_singles = start, cores + queue_size
        self._lock = threading.Lock()
        self._lines = [[_Line(self._lock) for _ in LEVELS] for _ in range(cores)]
        self._held = [0] * cores
        self._waiting: list[OrderedDict[JobT, None]] = [OrderedDict() for _ in LEVELS]
        self._counts: Counter[str] = Counter()

    def singles(self) -> int:
        return self._counts["quick"] + self._counts["slow"]

    def chunks(self) -> int:
        return self._counts["chunk"]

    def submit(self, job: JobT) -> None:
        with self._lock:
            self._count_in(job, job.level)
            self._waiting[job.level][job] = None
            self._fill(job.level)

    def check_in(self, job: JobT, spent: float) -> bool:
        """Blocks until it is the job's turn. False tells it to stop."""
        with self._lock:
            job.spent, job.running_since = spent, math.inf
            level = level_after(spent)
            if level > job.level and not self._sink(job, level):
                job.restarts_at = level
                return False
            line = self._line(job)
            line.favour_least_spent()
            line.moved.wait_for(lambda: job.is_withdrawn or line.jobs[0] is job)
            if job.level and time.monotonic() > job.turn_ends:
                quick = self._lines[0 if job.is_in_server or job.core is None else job.core][0]
                if not quick.moved.wait_for(lambda: not quick.jobs, _ASIDE_SECONDS):
                    job.turn_ends = time.monotonic() + _TURN_SECONDS
            job.running_since = time.monotonic()
            return not job.is_withdrawn

    def leave(self, job: JobT, is_done: bool) -> None:
        """Frees the job's place. Unless it `is_done`, it waits to start again, or a `Problem` refuses it."""
        with self._lock:
            self._line(job).remove(job)
            self._release(job)
            self._fill(job.level)
            if not is_done and not job.is_withdrawn and job.restarts_at is not None:
                job.level, job.restarts_at = job.restarts_at, None
                self._count_in(job, job.level)
                self._waiting[job.level][job] = None
                self._fill(job.level)

    def withdraw(self, job: JobT) -> None:
        with self._lock:
            job.is_withdrawn = True
            if job.core is not None:
                self._line(job).moved.notify_all()
            elif job in self._waiting[job.level]:
                del self._waiting[job.level][job]
                self._counts[_kind(job, job.level)] -= 1

    def sink_overdue(self) -> None:
        """Moves on the jobs that are in one long step, such as unpacking a file, and so cannot check in.

        A silent solver process may be frozen instead, and must not be given more.
        """
        with self._lock:
            running = [job for lines in self._lines for line in lines for job in line.jobs]
            for job in running:
                silence = time.monotonic() - job.running_since
                if job.is_in_server and silence > LEVELS[job.level].seconds + OVERDUE_SECONDS:
                    self._sink(job, job.level + 1)

    def _line(self, job: Job) -> _Line:
        assert job.core is not None
        return self._lines[job.core][job.level]

    def _is_full(self, job: Job, level: int) -> bool:
        """Quick and slow solves have a queue each, so that slow ones cannot crowd quick ones out."""
        return not job.is_chunk and self._counts[_kind(job, level)] >= self._most_singles

    def _count_in(self, job: Job, level: int) -> None:
        if self._is_full(job, level):
            raise Problem.unavailable("Every solver is busy and the queue is full. Try again shortly.")
        self._counts[_kind(job, level)] += 1

    def _release(self, job: Job) -> None:
        assert job.core is not None
        self._held[job.core] -= 1
        self._counts[_kind(job, job.level)] -= 1
        job.core, job.running_since = None, math.inf

    def _sink(self, job: Job, level: int) -> bool:
        """Moves a job down on its core, if there is a place and nobody waits for one."""
        assert job.core is not None
        above, line = job.level, self._lines[job.core][level]
        if self._waiting[level] or len(line.jobs) >= LEVELS[level].places:
            return False
        if not above and self._is_full(job, level):
            return False
        self._line(job).remove(job)
        line.jobs.append(job)
        job.level = level
        self._counts[_kind(job, above)] -= 1
        self._counts[_kind(job, level)] += 1
        self._fill(above)
        return True

    def _fill(self, level: int) -> None:
        """Starts waiting jobs on the least busy cores. Of equals the first is best: it is the server."""
        waiting = self._waiting[level]
        while waiting and (free := [core for core, lines in enumerate(self._lines) if not lines[level].jobs]):
            job, _ = waiting.popitem(last=False)
            job.core = core = min(free, key=self._held.__getitem__)
            job.running_since = time.monotonic()
            self._held[core] += 1
            self._lines[core][level].jobs.append(job)
            self._start(job)


def _kind(job: Job, level: int) -> str:
    return "chunk" if job.is_chunk else "slow" if level else "quick"
