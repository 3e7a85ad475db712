"""Prometheus metrics. No label takes a value that a client chooses."""

import os
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import chain
from typing import Literal

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, ProcessCollector
from prometheus_client.registry import Collector

Source = Literal["memory", "redis", "in_flight", "solver"]

_METHODS = frozenset({"GET", "HEAD", "POST", "OPTIONS"})
_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class _Processes(Collector):
    """The usual `process_*` series, summed over the server and its solver processes."""

    _SUMMED = ("process_cpu_seconds", "process_resident_memory_bytes", "process_virtual_memory_bytes")

    def __init__(self, solver_pids: Callable[[], list[int]]) -> None:
        self._solver_pids = solver_pids
        self._cpu_seconds = 0.0

    def collect(self) -> Iterable[Metric]:
        times = os.times()
        totals = dict.fromkeys(self._SUMMED, 0.0)
        totals["process_cpu_seconds"] = times.children_user + times.children_system  # of those that ended
        server = list(ProcessCollector(registry=None).collect())
        solving = [ProcessCollector(pid=partial(int, pid), registry=None) for pid in self._solver_pids()]
        for metric in chain(server, *(process.collect() for process in solving)):
            if metric.name in totals:
                totals[metric.name] += metric.samples[0].value
        # A process that ends during this is in neither sum, and a counter that fell would read as a restart.
        totals["process_cpu_seconds"] = self._cpu_seconds = max(
            self._cpu_seconds, totals["process_cpu_seconds"]
        )
        for metric in server:
            if metric.name in totals:
                metric.samples = [metric.samples[0]._replace(value=totals[metric.name])]
        return server


class Metrics:
    def __init__(self, solver_pids: Callable[[], list[int]]) -> None:
        self.registry = registry = CollectorRegistry()
        registry.register(_Processes(solver_pids))
        requests = Counter(
            "drawdown_requests", "Requests answered.", ["route", "method", "status"], registry=registry
        )
        seconds = Histogram(
            "drawdown_request_seconds",
            "Time to answer a request.",
            ["route"],
            registry=registry,
            buckets=_BUCKETS,
        )
        results = Counter(
            "drawdown_results", "Results, by where they came from.", ["source"], registry=registry
        )
        # Finding a labelled series costs more than counting in it.
        self._requests, self._seconds = cache(requests.labels), cache(seconds.labels)
        self._results = cache(results.labels)
        self.redis_up = Gauge("drawdown_redis_up", "1 while Redis is in use.", registry=registry)
        self.cluster_workers = Gauge(
            "drawdown_dask_workers", "Dask workers that can be used.", registry=registry
        )
        self.cluster_chunks = Counter(
            "drawdown_dask_chunks", "Chunks sent to Dask.", ["outcome"], registry=registry
        )

    def watch(
        self, solves: Callable[[], float], chunks: Callable[[], float], cached: Callable[[], float]
    ) -> None:
        for name, description, read in (
            ("drawdown_solves_in_flight", "Single solves that run or wait.", solves),
            ("drawdown_chunks_in_flight", "Chunks of batches and grids that run or wait here.", chunks),
            ("drawdown_cache_bytes", "The size of the cache in this process.", cached),
        ):
            Gauge(name, description, registry=self.registry).set_function(read)

    def count_request(self, route: str, method: str, status: int, seconds: float) -> None:
        self._requests(route, method if method in _METHODS else "other", status).inc()
        self._seconds(route).observe(seconds)

    def count_results(self, source: Source, count: int = 1) -> None:
        self._results(source).inc(count)
