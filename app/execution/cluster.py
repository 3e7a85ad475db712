"""A Dask cluster as lanes for chunks of prices. Whatever goes wrong with it, the chunk is handed back."""

import asyncio
import contextvars
import logging
import operator
import pickle
import uuid
from contextlib import nullcontext, suppress
from functools import partial, reduce
from typing import Any

from distributed import Client

import solvers
from app.execution.chunks import Chunk, Lane, Progress
from app.execution.dask_worker import solve_on_worker, solver_version
from app.metrics import Metrics

logger = logging.getLogger(__name__)

_SURVEY_SECONDS = 0.5
_CONNECT_SECONDS = 2.0
#: A scheduler or worker that takes longer to answer is taken for frozen.
_REPLY_SECONDS = 5.0
_PING_SECONDS = 1.0
#: Slow chunks run beside a worker's own threads, so nothing else bounds their memory.
_SLOW_CHUNKS_PER_THREAD = 4


class Cluster:
    """Each chunk is pinned to one worker. Dask would otherwise wait for ever where there is none, and would
    try a chunk that crashes its worker on three more.
    """

    def __init__(self, address: str, metrics: Metrics) -> None:
        self._address, self._metrics = address, metrics
        self._client: Client | None = None
        self._threads: dict[str, int] = {}
        self._versions: dict[str, asyncio.Task[str | None]] = {}
        self._slow_places: dict[str, asyncio.Semaphore] = {}
        self._has_looked = asyncio.Event()
        self._follower: asyncio.Task[None] | None = None
        metrics.cluster_workers.set_function(lambda: sum(map(self._is_usable, self._threads)))

    def start(self) -> None:
        if self._follower is None:
            # A context of its own keeps the id of the request that started it out of its logs.
            self._follower = asyncio.create_task(self._follow(), context=contextvars.Context())

    async def lanes(self) -> list[Lane]:
        """One for each thread of each worker that runs this version of the solvers."""
        self.start()
        await self._has_looked.wait()
        return [
            partial(self._solve, worker, self._slow_places[worker])
            for worker, threads in self._threads.items()
            if self._is_usable(worker)
            for _ in range(threads)
        ]

    async def close(self) -> None:
        if self._follower:
            self._follower.cancel()
            await asyncio.wait([self._follower])

    def _is_usable(self, worker: str) -> bool:
        version = self._versions.get(worker)
        return version is not None and version.done() and version.result() == solvers.SOLVER_VERSION

    async def _follow(self) -> None:
        """Keeps a connection to the scheduler, and the list of its workers, while the service runs."""
        is_reported = False
        while True:
            client = None
            try:
                client = Client(
                    self._address, asynchronous=True, timeout=_CONNECT_SECONDS, set_as_default=False
                )
                async with asyncio.timeout(_REPLY_SECONDS):
                    self._client = await client
                logger.info("connected to the Dask scheduler")
                is_reported = False
                while client.status == "running":
                    await self._survey(client)
                    await asyncio.sleep(_SURVEY_SECONDS)
            except Exception as error:
                if not is_reported:
                    logger.warning(
                        "no Dask scheduler; solving locally", extra={"fields": {"error": repr(error)}}
                    )
                is_reported = True
            finally:
                self._client, self._threads, self._versions = None, {}, {}
                self._has_looked.set()
                if client is not None:
                    with suppress(Exception):
                        await client.close(timeout=_CONNECT_SECONDS)
            await asyncio.sleep(_SURVEY_SECONDS)

    async def _survey(self, client: Client) -> None:
        async with asyncio.timeout(_REPLY_SECONDS):
            self._threads = await client.nthreads()
        self._slow_places = {
            worker: self._slow_places.get(worker) or asyncio.Semaphore(_SLOW_CHUNKS_PER_THREAD * threads)
            for worker, threads in self._threads.items()
        }
        # A worker is asked its version once, and again only if it gave no answer.
        known = {
            worker: version
            for worker, version in self._versions.items()
            if not version.done() or version.result() is not None
        }
        self._versions = {
            worker: known.get(worker) or asyncio.create_task(_version_of(client, worker))
            for worker in self._threads
        }
        if not self._has_looked.is_set():
            await asyncio.gather(*self._versions.values())
            self._has_looked.set()

    async def _solve(self, worker: str, slow_places: asyncio.Semaphore, chunk: Chunk) -> Progress | None:
        try:
            async with slow_places if chunk.is_slow else nullcontext():
                results = await self._run_on(worker, chunk)
        except Exception as error:
            fields = {"worker": worker, "error": repr(error)[:200]}
            logger.warning("a Dask worker failed; solving its chunk locally", extra={"fields": fields})
            self._versions.pop(worker, None)
            results = None
        self._metrics.cluster_chunks.labels("returned" if results is None else "solved").inc()
        return results

    async def _run_on(self, worker: str, chunk: Chunk) -> Progress:
        client = self._client
        if client is None:
            raise ConnectionError("the scheduler is gone")
        key = f"drawdown-{uuid.uuid4().hex}"
        pickled = pickle.dumps(partial(solve_on_worker, solvers.SOLVER_VERSION, chunk))
        # This is pickle.loads(pickled)(key). The scheduler unpickles what is submitted, and finds only bytes
        # and the standard library, so it needs no copy of this package.
        work = partial(reduce, operator.call, (pickle.loads, pickled, key))
        # An asynchronous client's `result` is a coroutine, which its annotations do not say.
        future: Any = client.submit(work, key=key, workers=[worker])
        result = asyncio.ensure_future(future.result())
        try:
            while not (await asyncio.wait([result], timeout=_PING_SECONDS))[0]:
                if not self._is_usable(worker) or await _version_of(client, worker) is None:
                    raise ConnectionError("the worker is gone or frozen")
            if result.cancelled():
                raise ConnectionError("the scheduler is gone")
            return result.result()
        finally:
            result.cancel()
            future.release()


async def _version_of(client: Client, worker: str) -> str | None:
    """A worker's version of the solvers: empty if it has none, and None if it does not answer."""
    try:
        async with asyncio.timeout(_REPLY_SECONDS):
            version = (await client.run(solver_version, workers=[worker]))[worker]
    except (ImportError, AttributeError):
        version = ""
    except Exception:
        return None
    if version != solvers.SOLVER_VERSION:
        fields = {"worker": worker, "version": version}
        logger.warning(
            "a Dask worker has another version of the solvers; not using it", extra={"fields": fields}
        )
    return version
