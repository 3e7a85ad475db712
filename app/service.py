"""The one way from a request to its answer: cache, then a solve in flight, then the solvers."""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import solvers
from app.answers import Answer, price_row
from app.cache import Cache
from app.cache.flights import Flights
from app.errors import Problem
from app.execution.batches import Bulk, paced
from app.execution.books import BookRun
from app.execution.children import Child, children_for
from app.execution.compiling import load_kernels
from app.execution.inline import InlineFirst
from app.execution.loading import warm_up
from app.execution.processes import SolverProcess
from app.execution.solving import Call, key_of, share_interpreter, solve
from app.execution.workers import Workers
from app.metrics import Metrics
from app.schemas.book import BookRequest
from app.schemas.grid import GridRequest
from app.schemas.requests import PriceRequest, SolveRequest
from app.schemas.validation import validate
from app.settings import Settings

logger = logging.getLogger(__name__)

Result = TypeVar("Result")


class Service:
    """Knows nothing of HTTP but its `Problem`s. `fresh` forces a new solve, whose result is still cached."""

    def __init__(self, settings: Settings, children: Sequence[Child] = ()) -> None:
        self.settings, self._children = settings, children
        self.metrics = Metrics(self._solver_pids)
        self.cache = Cache(settings)
        self.workers = Workers(settings.cores, settings.queue_size)
        self.bulk = Bulk(settings, self.workers, self.cache, self.metrics)
        self.is_ready = self._is_closed = False
        self._flights: Flights[Answer] = Flights()
        self._inline = InlineFirst(self.workers)
        self._warming: threading.Thread | None = None
        self.metrics.watch(self.workers.load, self.workers.chunks, lambda: self.cache.local.currsize)
        if self.cache.shared:
            self.metrics.redis_up.set_function(self.cache.shared.is_up)

    def start(self) -> None:
        """Starts, once, to compile the solvers and to reach the cluster. Requests are served meanwhile."""
        if self._warming is None:
            share_interpreter()
            for core, child in enumerate(self._children or children_for(self.settings), start=1):
                self.workers.processes[core] = SolverProcess(child, self.settings.log_level)
            self._warming = threading.Thread(target=self._warm_up, name="warm-up", daemon=True)
            self._warming.start()
        if self.bulk.cluster:
            self.bulk.cluster.start()

    async def close(self) -> None:
        self._is_closed = True
        self.workers.close()
        await self.bulk.close()
        await self.cache.close()

    async def answer(self, request: SolveRequest, fresh: bool = False) -> Answer:
        """A price, a quantity or a risk report."""
        try:
            call = request.call()
        except solvers.Unpriceable as error:
            raise Problem.of_fields(error.errors) from None
        return await self.answer_call(call, fresh)

    async def answer_call(self, call: Call, fresh: bool = False) -> Answer:
        key = key_of(call)
        if fresh:
            return await self._in_time(self._solve(key, call))
        if body := self.cache.local.get(key):
            self.metrics.count_results("memory")
            return Answer(body, key, True)
        is_joining = key in self._flights
        answer = await self._in_time(self._flights.share(key, partial(self._fetch_or_solve, key, call)))
        if is_joining:
            self.metrics.count_results("in_flight")
        return answer._replace(cached=True) if is_joining else answer

    async def answer_each(
        self, calls: Mapping[str, Call], fresh: bool = False
    ) -> dict[str, Answer | Problem]:
        """Each call's outcome, under a deadline of its own. No more are queued than there are cores."""
        turns = asyncio.Semaphore(self.settings.cores)

        async def outcome(call: Call) -> Answer | Problem:
            async with turns:
                try:
                    return await self.answer_call(call, fresh)
                except Problem as problem:
                    return problem
                except Exception:
                    logger.exception("one solve of several failed")
                    return Problem.internal()

        return dict(zip(calls, await asyncio.gather(*map(outcome, calls.values())), strict=True))

    async def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Work that is not worth caching, under the same queue, deadline and cancellation as a solve."""
        return await self._in_time(self.workers.run(function, *arguments, stays_here=True))

    async def batch(
        self,
        documents: Sequence[Any],
        fresh: bool = False,
        on_progress: Callable[[int], object] = lambda count: None,
    ) -> list[Answer | Problem]:
        """The outcome of each price request, given as parsed JSON."""
        items = [partial(validate, PriceRequest, document) for document in documents]
        return await self.bulk.price(items, fresh, on_progress)

    async def grid(
        self,
        request: GridRequest,
        fresh: bool = False,
        on_progress: Callable[[int], object] = lambda count: None,
    ) -> list[dict[str, Any]]:
        """A row for each point."""
        outcomes = await self.bulk.price(request.points(), fresh, on_progress)
        fields = request.fields
        return [
            dict(zip(fields, values, strict=True), **price_row(outcome))
            async for values, outcome in paced(zip(request.coordinates(), outcomes, strict=True))
        ]

    async def book(
        self,
        request: BookRequest,
        fresh: bool = False,
        on_progress: Callable[[int], object] = lambda count: None,
    ) -> bytes:
        """The answer, as JSON."""
        return await BookRun(self.bulk, self.workers, fresh, on_progress).answer(request)

    async def _fetch_or_solve(self, key: str, call: Call) -> Answer:
        if body := (await self.cache.fetch_shared([key])).get(key):
            self.metrics.count_results("redis")
            return Answer(body, key, True)
        return await self._solve(key, call)

    async def _solve(self, key: str, call: Call) -> Answer:
        # Until all is ready a solve may have to compile, which the event loop must never wait for.
        body = await (self._inline.solve(call) if self.is_ready else self.workers.run(solve, call))
        await self.cache.store({key: body})
        self.metrics.count_results("solver")
        return Answer(body, key, False)

    async def _in_time(self, work: Awaitable[Result]) -> Result:
        # Until the kernels are compiled, a solve may have to wait for them.
        seconds = self.settings.deadline_seconds
        if self._warming is not None and not self.is_ready:
            seconds = max(seconds, self.settings.batch_deadline_seconds)
        try:
            async with asyncio.timeout(seconds):
                return await work
        except TimeoutError:
            detail = f"Not solved within {seconds:g} s. Try again, or loosen numerics.tolerance."
            raise Problem.unavailable(detail) from None
        except solvers.Unpriceable as error:
            raise Problem.of_fields(error.errors) from None

    def _solver_pids(self) -> list[int]:
        return [pid for process in self.workers.processes.values() if (pid := process.pid)]

    def _warm_up(self) -> None:
        started = time.monotonic()
        logger.info("loading the solvers; the first start compiles them, which can take a minute")
        processes = list(self.workers.processes.values())
        try:
            if processes:
                load_kernels(self.settings.cores, self.settings.log_level, lambda: not self._is_closed)
            else:
                warm_up()
        except Exception:
            logger.exception("the solvers failed to warm up")
            return
        if self._is_closed:
            return
        for process in processes:
            process.enlist()
        self.is_ready = True
        logger.info("ready", extra={"fields": {"seconds": round(time.monotonic() - started, 2)}})
