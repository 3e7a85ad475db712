"""Times requests to a server, with /healthz in between, and calls in this process."""

import itertools
import json
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from http.client import HTTPConnection
from typing import Any, Generic, TypeVar

from benchmarks.paper import Document
from benchmarks.server import Server, exchange

Input = TypeVar("Input")
Result = TypeVar("Result")

_JSON = {"Content-Type": "application/json"}
#: A row is repeated until it has had this long, but at least `_FEWEST_REPEATS` times.
_ROW_SECONDS, _FEWEST_REPEATS = 0.5, 3
_nudges = itertools.count(1)


class Refused(Exception):
    """The server answered with something other than 200."""


@dataclass(frozen=True)
class Timing(Generic[Result]):
    """The median time, and the last result."""

    seconds: float
    result: Result


def nudged(request: Document) -> Document:
    """The request with its model's numbers moved by a hair, so that no solver has met them before."""
    factor = 1 + 1e-13 * next(_nudges)

    def moved(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: item if key in ("type", "start") else moved(item) for key, item in value.items()}
        return [moved(item) for item in value] if isinstance(value, list) else value * factor

    return {**request, "model": moved(request["model"])}


@dataclass
class Bench:
    """One section's stopwatch. `repeats` is the most times that a row is timed."""

    server: Server
    connection: HTTPConnection
    repeats: int
    _health_times: list[float] = field(default_factory=list)

    @property
    def health(self) -> float:
        """The median time of the /healthz round trips that were made between the timed requests."""
        return statistics.median(self._health_times)

    def call(self, function: Callable[[Input], Result], make_input: Callable[[], Input]) -> Timing[Result]:
        """Times `function` in this process. Making its input is not timed."""
        times = []
        for _ in self._rounds():
            argument = make_input()
            started = time.perf_counter()
            result = function(argument)
            times.append(time.perf_counter() - started)
        return Timing(statistics.median(times), result)

    def price(self, request: Document) -> Timing[Document]:
        return self.post("/v1/price", lambda: nudged(request))

    def post(self, path: str, make_body: Callable[[], Document], fresh: bool = True) -> Timing[Document]:
        headers = {**_JSON, "Cache-Control": "no-cache"} if fresh else _JSON
        return self.send(path, lambda: json.dumps(make_body()).encode(), headers)

    def send(self, path: str, make_body: Callable[[], bytes], headers: dict[str, str]) -> Timing[Document]:
        """Times a POST from its first byte to the answer's last."""
        times = []
        # The server closes a connection that was idle while a baseline ran.
        self.connection.close()
        self._exchange("/healthz")
        for _ in self._rounds():
            seconds, answer = self._exchange(path, make_body(), headers)
            times.append(seconds)
            # The first round trips after a wait are slow, and would flatter every ratio.
            self._health_times += [self._exchange("/healthz")[0] for _ in range(4)][2:]
        return Timing(statistics.median(times), json.loads(answer))

    def with_peak_memory(self, work: Callable[[], Result]) -> tuple[Result, float]:
        """The result of `work`, and the most megabytes that the server was seen to hold meanwhile."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            samples = [self.server.megabytes()]
            while wait([future], timeout=0.1).not_done:
                samples.append(self.server.megabytes())
        return future.result(), max(*samples, self.server.megabytes())

    def _rounds(self) -> Iterator[int]:
        ends = time.perf_counter() + _ROW_SECONDS
        return itertools.takewhile(
            lambda done: done < _FEWEST_REPEATS or time.perf_counter() < ends, range(self.repeats)
        )

    def _exchange(
        self, path: str, body: bytes | None = None, headers: dict[str, str] | None = None
    ) -> tuple[float, bytes]:
        started = time.perf_counter()
        status, answer = exchange(self.connection, path, body, headers)
        seconds = time.perf_counter() - started
        if status != 200:
            raise Refused(f"{path} gave {status}: {answer[:300].decode(errors='replace')}")
        return seconds, answer
