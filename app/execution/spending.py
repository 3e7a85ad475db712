"""What a job has spent, as the scheduler learns it at the solvers' checkpoints."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import solvers
from solvers.budget import SECOND, Meter, metered

#: Is told the seconds that a job has spent, and may block. It returns whether the job is to go on.
CheckIn = Callable[[float], bool]

#: Most prices are done before their first check-in, and so pay for none.
_FIRST_SECONDS = 0.01


class Stopwatch:
    """This thread's CPU time, or the work that its solves have counted, if that is more.

    Solves count a step before they take it, so a step of ten seconds is known in time to put it off.
    """

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self.restart()

    def restart(self) -> None:
        self._cpu_before, self._work_before = time.thread_time(), self._meter.spent

    def seconds(self) -> float:
        return max(time.thread_time() - self._cpu_before, (self._meter.spent - self._work_before) / SECOND)


@contextmanager
def checking_in(check_in: CheckIn, interval: float) -> Iterator[None]:
    """Solves in this block call `check_in` after each `interval` of seconds, and before a longer step."""
    next_time, next_work = time.monotonic() + _FIRST_SECONDS, _FIRST_SECONDS * SECOND
    is_stopped = False

    def is_withdrawn() -> bool:
        nonlocal next_time, next_work, is_stopped
        if not is_stopped and (time.monotonic() >= next_time or meter.spent >= next_work):
            is_stopped = not check_in(stopwatch.seconds())
            next_time, next_work = time.monotonic() + interval, meter.spent + interval * SECOND
        return is_stopped

    with metered() as meter, solvers.cancellable(is_withdrawn):
        stopwatch = Stopwatch(meter)
        yield
