"""Prices many requests at once: from the cache, then in chunks on the cluster or on this machine's cores."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import (
    AsyncIterator,
    Awaitable,
    Callable,
    Hashable,
    Iterable,
    Iterator,
    Mapping,
    Sequence,
)
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import solvers
from app import limits
from app.answers import Answer
from app.cache import Cache
from app.errors import Problem
from app.execution.chunks import Chunk, Lane, Progress, solve_chunk
from app.execution.rounds import Assignment, Rounds, Sizes
from app.execution.scheduling import QUICK_SECONDS
from app.execution.solving import Call, key_of, price_document
from app.execution.workers import Workers
from app.metrics import Metrics
from app.schemas.requests import PriceRequest
from app.settings import Settings

logger = logging.getLogger(__name__)

Item = TypeVar("Item")
Tasks = Mapping[str, solvers.PricingTask]
Priceable = Callable[[], PriceRequest] | solvers.PricingTask
Record = Callable[[dict[str, bytes | Problem]], Awaitable[None]]

_LOCAL_SIZES = Sizes(smallest=1, largest=32, turn=0.1)
#: A Dask task costs about as much as ten prices.
_REMOTE_SIZES = Sizes(smallest=32, largest=256, turn=0.5)
_TURN_SECONDS = 0.001


async def paced(items: Iterable[Item]) -> AsyncIterator[Item]:
    """Iterates on the event loop, but lets other requests have their turns."""
    turn_ends = time.monotonic() + _TURN_SECONDS
    for item in items:
        yield item
        if time.monotonic() > turn_ends:
            await asyncio.sleep(0)
            turn_ends = time.monotonic() + _TURN_SECONDS


class Bulk:
    def __init__(self, settings: Settings, workers: Workers, cache: Cache, metrics: Metrics) -> None:
        self.cluster = None
        if settings.dask_scheduler:
            from app.execution.cluster import Cluster  # needs the `dask` extra

            self.cluster = Cluster(settings.dask_scheduler, metrics)
        self._workers, self._cache, self._metrics = workers, cache, metrics
        self.deadline = settings.batch_deadline_seconds
        self._items_in_flight = 0

    async def price(
        self,
        items: Sequence[Callable[[], PriceRequest]],
        fresh: bool = False,
        on_progress: Callable[[int], object] = lambda count: None,
    ) -> list[Answer | Problem]:
        """The outcome of each item, in order. An item gives its request, or raises the `Problem` with it.

        `on_progress` is told how many more items are done.
        """
        with self.admitting(len(items)):
            return await self.price_until(time.monotonic() + self.deadline, items, fresh, on_progress)

    @contextmanager
    def admitting(self, count: int) -> Iterator[None]:
        room = limits.ITEMS_IN_FLIGHT + (limits.SPARE_ITEMS if count <= limits.FEW_ITEMS else 0)
        if self._items_in_flight and self._items_in_flight + count > room:
            raise Problem.unavailable("Too many batches and grids are being priced. Try again shortly.")
        self._items_in_flight += count
        try:
            yield
        finally:
            self._items_in_flight -= count

    async def price_until(
        self, ends: float, items: Sequence[Priceable], fresh: bool, on_progress: Callable[[int], object]
    ) -> list[Answer | Problem]:
        """As `price`, for items that have been admitted. `ends` is a time of `time.monotonic`."""
        admission = _Admission()
        keys: list[str | Problem] = []
        outcomes: dict[str, Answer | Problem] = {}

        async def record(solved: dict[str, bytes | Problem]) -> None:
            for key, result in solved.items():
                outcomes[key] = Answer(result, key, False) if isinstance(result, bytes) else result
            self._metrics.count_results("solver", len(solved))
            on_progress(len(solved))
            await self._cache.store({key: body for key, body in solved.items() if isinstance(body, bytes)})

        late = Problem.unavailable(
            f"Not priced within {self.deadline:g} s. Send this item again, in a smaller batch."
        )
        try:
            async with asyncio.timeout(ends - time.monotonic()):
                async for item in paced(items):
                    keys.append(admission.key(item))
                if not fresh:
                    outcomes.update(await self._cached(admission.tasks))
                unsolved = {key: task for key, task in admission.tasks.items() if key not in outcomes}
                on_progress(len(items) - len(unsolved))
                await _Batch(unsolved, record, self._workers, ends).solve(await self._lanes(unsolved))
        except TimeoutError:
            logger.warning("a batch reached its deadline")
        unread = [late] * (len(items) - len(keys))
        return [outcomes.get(key, late) if isinstance(key, str) else key for key in keys] + unread

    async def _cached(self, tasks: Tasks) -> dict[str, Answer | Problem]:
        local = {key: body async for key in paced(tasks) if (body := self._cache.local.get(key))}
        shared = await self._cache.fetch_shared([key for key in tasks if key not in local])
        self._metrics.count_results("memory", len(local))
        self._metrics.count_results("redis", len(shared))
        return {key: Answer(body, key, True) for key, body in (local | shared).items()}

    async def _lanes(self, tasks: Tasks) -> list[Lane]:
        return await self.cluster.lanes() if tasks and self.cluster else []

    async def close(self) -> None:
        if self.cluster:
            await self.cluster.close()


class _Batch:
    """Keeps each lane busy with one chunk, so batches take turns with each other and with single solves."""

    def __init__(self, tasks: Tasks, record: Record, workers: Workers, deadline: float) -> None:
        self._tasks, self._record, self._workers = tasks, record, workers
        self._deadline = deadline
        self._local_seconds = 0.0

    async def solve(self, remote: Sequence[Lane]) -> None:
        left = list(self._tasks)
        if remote:
            left = await self._share_out(left, remote, _REMOTE_SIZES)
        await self._solve_here(left)

    async def _solve_here(self, keys: Iterable[str]) -> None:
        await self._share_out(keys, [self._local_lane] * self._workers.cores, _LOCAL_SIZES)

    async def _local_lane(self, chunk: Chunk) -> Progress:
        # Once it has had a quick job's time on each core it sinks, or it would stand before quick prices.
        is_quick = self._local_seconds < QUICK_SECONDS * self._workers.cores and not chunk.is_slow
        progress = await self._workers.run(
            solve_chunk, chunk, is_chunk=True, spent=0 if is_quick else QUICK_SECONDS
        )
        self._local_seconds += progress.seconds
        return progress

    async def _share_out(self, keys: Iterable[str], lanes: Sequence[Lane], sizes: Sizes) -> list[str]:
        """Solves what the lanes can before they fail, and returns the rest."""
        groups: dict[Hashable, list[str]] = defaultdict(list)
        async for key in paced(keys):
            groups[self._tasks[key].sharing_key].append(key)
        rounds = Rounds(self._tasks, list(groups.values()), len(lanes), sizes, self._deadline)
        idle = list(reversed(lanes))

        def hand_out() -> None:
            while idle and rounds:
                running.create_task(run(idle.pop(), rounds.take()))

        async def run(lane: Lane, assignment: Assignment) -> None:
            progress = await lane(assignment.chunk)
            if progress is None:
                # No other worker is given it, in case it is what brought this one down.
                await self._solve_here(assignment.keys)
                return
            rounds.settle(assignment, progress)
            await self._record({assignment.keys[index]: each for index, each in progress.finished.items()})
            idle.append(lane)
            hand_out()

        async with asyncio.TaskGroup() as running:
            hand_out()
        return rounds.keys()


class _Admission:
    """Collects the tasks of items. Neighbours in the same market and model share one build of them."""

    def __init__(self) -> None:
        self.tasks: dict[str, solvers.PricingTask] = {}
        self._latest: tuple[object, Any] = (None, None)
        self._error_characters = 0

    def key(self, item: Priceable) -> str | Problem:
        if isinstance(item, solvers.PricingTask):
            return self._added(partial(price_document, item))
        try:
            request = item()
            if (parts := (request.market, request.model)) != self._latest[0]:
                self._latest = parts, request.setting()
            call = request.call_in(*self._latest[1])
        except Problem as problem:
            return self._kept(problem)
        except solvers.Unpriceable as error:
            return Problem.invalid(error.field, error.message)
        except Exception:
            logger.exception("reading an item failed")
            return Problem.internal()
        return self._added(call)

    def _added(self, call: Call) -> str:
        key = key_of(call)
        (self.tasks[key],) = call.args
        return key

    def _kept(self, problem: Problem) -> Problem:
        """A copy without the traceback, which holds on to the item's frames."""
        self._error_characters += len(problem.detail)
        if problem.errors and self._error_characters > limits.ERROR_CHARACTERS:
            return Problem.of_fields(problem.errors[:1])
        return Problem(*problem.args)
