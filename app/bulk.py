"""Prices many requests at once: from the cache, then in chunks on the cluster or on threads of their own."""

import asyncio
import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import solvers
from app import limits
from app.answers import Answer
from app.cache import Cache
from app.errors import Problem
from app.metrics import Metrics
from app.schemas.requests import PriceRequest
from app.settings import Settings
from app.solving import Lane, key_of, solve_prices
from app.workers import Workers

logger = logging.getLogger(__name__)

Item = TypeVar("Item")
Tasks = Mapping[str, solvers.PricingTask]

_CHUNKS_PER_LANE = 4
_LARGEST_CHUNK = 32
#: A Dask task costs about as much as ten prices.
_SMALLEST_REMOTE_CHUNK, _LARGEST_REMOTE_CHUNK = 32, 256
_SMALLEST_SHARE, _LARGEST_SHARE = 16, 256
_TURN_SECONDS = 0.001


async def paced(items: Iterable[Item]) -> AsyncIterator[Item]:
    """Iterates on the event loop, but lets other requests have their turns."""
    turn_ends = time.monotonic() + _TURN_SECONDS
    for item in items:
        yield item
        if time.monotonic() > turn_ends:
            await asyncio.sleep(0)
            turn_ends = time.monotonic() + _TURN_SECONDS


def chunks_of(groups: Sequence[Sequence[str]], lanes: int, smallest: int, largest: int) -> deque[list[str]]:
    """Packs groups that share work into chunks. A group is cut only where it would leave lanes idle."""
    total = sum(map(len, groups))
    size = min(max(total // (_CHUNKS_PER_LANE * lanes), smallest), largest)
    share = min(max(math.ceil(total / lanes), _SMALLEST_SHARE), _LARGEST_SHARE)
    chunks: deque[list[str]] = deque()
    for group in groups:
        for start in range(0, len(group), share):
            if not chunks or len(chunks[-1]) >= size:
                chunks.append([])
            chunks[-1] += group[start : start + share]
    return chunks


class Bulk:
    """Has its own threads, so that single requests never queue behind a batch."""

    def __init__(self, settings: Settings, cache: Cache, metrics: Metrics) -> None:
        # A batch queues at most one chunk a thread: batches take turns, and the limit on items bounds it.
        self.workers = Workers("batch", settings.cores, math.inf)
        self.cluster = None
        if settings.dask_scheduler:
            from app.cluster import Cluster  # needs the `dask` extra

            self.cluster = Cluster(settings.dask_scheduler, metrics)
        self._cache, self._metrics = cache, metrics
        self._deadline = settings.batch_deadline_seconds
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
        if self._items_in_flight and self._items_in_flight + len(items) > limits.ITEMS_IN_FLIGHT:
            raise Problem.unavailable("Too many batches and grids are being priced. Try again shortly.")
        self._items_in_flight += len(items)
        try:
            return await self._price(items, fresh, on_progress)
        finally:
            self._items_in_flight -= len(items)

    async def _price(
        self, items: Sequence[Callable[[], PriceRequest]], fresh: bool, on_progress: Callable[[int], object]
    ) -> list[Answer | Problem]:
        admission = _Admission()
        keys = [admission.key(item) async for item in paced(items)]
        tasks = admission.tasks
        outcomes: dict[str, Answer | Problem] = {} if fresh else await self._cached(tasks)
        unsolved = {key: task for key, task in tasks.items() if key not in outcomes}
        on_progress(len(items) - len(unsolved))

        async def record(chunk: list[str], results: list[bytes | Problem]) -> None:
            solved = dict(zip(chunk, results, strict=True))
            for key, result in solved.items():
                outcomes[key] = Answer(result, key, False) if isinstance(result, bytes) else result
            self._metrics.count_results("solver", len(chunk))
            on_progress(len(chunk))
            await self._cache.store({key: body for key, body in solved.items() if isinstance(body, bytes)})

        late = Problem.unavailable(
            f"Not priced within {self._deadline:g} s. Send this item again, in a smaller batch."
        )
        try:
            async with asyncio.timeout(self._deadline):
                await self._solve(unsolved, record)
        except TimeoutError:
            logger.warning("a batch reached its deadline")
        return [outcomes.get(key, late) if isinstance(key, str) else key for key in keys]

    async def _cached(self, tasks: Tasks) -> dict[str, Answer | Problem]:
        local = {key: body async for key in paced(tasks) if (body := self._cache.local.get(key))}
        shared = await self._cache.fetch_shared([key for key in tasks if key not in local])
        self._metrics.count_results("memory", len(local))
        self._metrics.count_results("redis", len(shared))
        return {key: Answer(body, key, True) for key, body in (local | shared).items()}

    async def _solve(self, tasks: Tasks, record: Callable[..., Awaitable[None]]) -> None:
        async def drain(lane: Lane, chunks: deque[list[str]], returned: list[list[str]]) -> None:
            while chunks:
                chunk = chunks.popleft()
                results = await lane([tasks[key] for key in chunk])
                if results is None:
                    # No other worker is given it, in case it is what brought this one down.
                    returned.append(chunk)
                    return
                await record(chunk, results)

        async def share_out(
            keys: Iterable[str], lanes: Sequence[Lane], smallest: int, largest: int
        ) -> list[str]:
            """Solves what the lanes can, and returns the rest."""
            groups: dict[Hashable, list[str]] = defaultdict(list)
            async for key in paced(keys):
                groups[tasks[key].sharing_key].append(key)
            chunks = chunks_of(list(groups.values()), len(lanes), smallest, largest)
            returned: list[list[str]] = []
            async with asyncio.TaskGroup() as group:
                for lane in lanes:
                    group.create_task(drain(lane, chunks, returned))
            return [key for chunk in (*returned, *chunks) for key in chunk]

        left = list(tasks)
        if left and self.cluster and (remote := await self.cluster.lanes()):
            left = await share_out(left, remote, _SMALLEST_REMOTE_CHUNK, _LARGEST_REMOTE_CHUNK)
        await share_out(
            left, [partial(self.workers.run, solve_prices)] * self.workers.threads, 1, _LARGEST_CHUNK
        )

    async def close(self) -> None:
        self.workers.close()
        if self.cluster:
            await self.cluster.close()


class _Admission:
    """Collects the tasks of items. Neighbours in the same market and model share one build of them."""

    def __init__(self) -> None:
        self.tasks: dict[str, solvers.PricingTask] = {}
        self._latest: tuple[object, Any] = (None, None)

    def key(self, item: Callable[[], PriceRequest]) -> str | Problem:
        try:
            request = item()
            if (parts := (request.market, request.model)) != self._latest[0]:
                self._latest = parts, request.setting()
            call = request.call_in(*self._latest[1])
        except Problem as problem:
            return Problem(*problem.args)  # without the traceback, which holds on to the item's frames
        except solvers.Unpriceable as error:
            return Problem.invalid(error.field, error.message)
        except Exception:
            logger.exception("reading an item failed")
            return Problem.internal()
        key = key_of(call)
        (self.tasks[key],) = call.args
        return key
