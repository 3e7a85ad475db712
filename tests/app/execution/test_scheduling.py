"""The levels, on jobs that say what they have spent."""

import asyncio
import threading
import time

import pytest

from app.execution.spending import Stopwatch
from app.execution.workers import Workers
from solvers.budget import SECOND, spend
from solvers.cancellation import checkpoint
from tests.app.support import PATIENCE_SECONDS, until

pytestmark = pytest.mark.anyio


@pytest.fixture
async def workers(monkeypatch):
    monkeypatch.setattr(Stopwatch, "seconds", lambda self: self._meter.spent / SECOND)
    workers = Workers(cores=1, queue_size=20)
    async with asyncio.timeout(PATIENCE_SECONDS):
        yield workers
    workers.close()


class Held:
    """Announces a step of `seconds`, and once it is let in, stays until it is released."""

    def __init__(self, seconds):
        self.seconds, self.starts, self.is_let_in, self.release = seconds, 0, False, threading.Event()

    def __call__(self):
        self.starts += 1
        spend(self.seconds * SECOND)
        self.is_let_in = True
        while not self.release.is_set():
            checkpoint()
            time.sleep(0.001)
        return self.seconds


async def start(workers, job):
    task = asyncio.create_task(workers.run(job))
    await until(lambda: job.starts)
    return task


@pytest.mark.parametrize(("slower", "quicker"), [(10, 1), (10, 0.1), (1, 0.001), (1.5, 0.3), (0.15, 0.03)])
async def test_job_passes_one_that_has_spent_more(workers, slower, quicker):
    held = Held(slower)
    running = await start(workers, held)
    await until(lambda: held.is_let_in)
    await workers.run(spend, quicker * SECOND)
    held.release.set()
    assert await running == slower and held.starts == 1


async def test_job_with_no_place_takes_no_step_and_starts_again_in_its_turn(workers):
    first, second = Held(10), Held(10)
    tasks = [await start(workers, first), await start(workers, second)]
    await workers.run(spend, 0)
    assert not second.is_let_in
    first.release.set()
    second.release.set()
    assert await asyncio.gather(*tasks) == [10, 10]
    assert (first.starts, second.starts, workers.load()) == (1, 2, 0)


async def test_job_that_reaches_no_checkpoint_holds_up_nothing(workers):
    release = threading.Event()
    stuck = asyncio.create_task(workers.run(release.wait, PATIENCE_SECONDS))
    await until(workers.load)
    assert await workers.run(abs, -1) == 1
    assert not stuck.done()
    release.set()
    await stuck
