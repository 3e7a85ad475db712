"""The paper's 20 prices, against /healthz and against its own algorithms in NumPy."""

import json
import statistics
import time
from dataclasses import dataclass

from app.schemas.requests import PriceRequest
from benchmarks import baseline
from benchmarks.pages import table
from benchmarks.paper import CASES, Case, Document
from benchmarks.server import exchange
from benchmarks.speed.report import Figure, Report, milliseconds, number
from benchmarks.speed.timing import Bench, Timing, nudged

#: A baseline that takes longer than this is timed only once.
_LONG_SECONDS = 0.5


@dataclass(frozen=True)
class _Row:
    case: Case
    fresh: Timing[Document]
    cached: Timing[Document]
    solver: Timing[Document]
    numpy: Timing[float]
    megabytes: float

    @property
    def error(self) -> float:
        return abs(self.fresh.result["price"] - self.case.reference)

    @property
    def is_right(self) -> bool:
        answer = self.fresh.result
        return answer["converged"] and self.error <= answer["error_estimate"] + self.case.known_to

    @property
    def speed_up(self) -> float:
        return self.numpy.seconds / self.solver.seconds

    def cells(self, health: float) -> list[str]:
        return [
            self.case.name,
            f"{self.error:.0e}",
            milliseconds(self.fresh.seconds),
            number(self.fresh.seconds / health),
            number(self.cached.seconds / health),
            milliseconds(self.solver.seconds),
            f"{abs(self.numpy.result - self.case.reference):.0e}",
            milliseconds(self.numpy.seconds),
            number(self.speed_up),
            milliseconds(self.case.seconds),
        ]


def run(bench: Bench) -> Report:
    rows = [_measure(bench, case) for case in CASES]
    health = bench.health
    fresh = [row.fresh.seconds / health for row in rows]
    cached = statistics.median(row.cached.seconds for row in rows) / health
    speed_up = statistics.geometric_mean(row.speed_up for row in rows)
    header = ["Price", "Error", "HTTP ms", "× /healthz", "Cached, ×", "Solver ms"]
    header += ["NumPy error", "NumPy ms", "Speed-up", "Paper's ms"]
    figures = [
        Figure("/healthz", 1e3 * health, " ms"),
        Figure("Median price, to /healthz", statistics.median(fresh), at_most=12),
        Figure("Slowest price, to /healthz", max(fresh), at_most=500),
        Figure("Cached price, to /healthz", cached, at_most=2.5),
        Figure("Speed-up over NumPy, vectorised over nodes", speed_up, at_least=100),
        Figure("Server memory", max(row.megabytes for row in rows), " MB", at_most=500),
        Figure("Prices wrong or not converged", sum(not row.is_right for row in rows), "", at_most=0),
    ]
    return Report(figures, table(header, [row.cells(health) for row in rows]))


def _measure(bench: Bench, case: Case) -> _Row:
    request = case.request()
    fresh = bench.price(request)
    exchange(bench.connection, "/v1/price", json.dumps(request).encode())
    cached = bench.post("/v1/price", lambda: request, fresh=False)
    if fresh.result["cached"] or not cached.result["cached"]:
        raise RuntimeError(f"{case.name} did not use the cache as asked, so its times mean nothing.")
    solver = bench.call(lambda solve: solve(), lambda: PriceRequest.model_validate(nudged(request)).call())
    return _Row(case, fresh, cached, solver, _time_baseline(bench, case), bench.server.megabytes())


def _time_baseline(bench: Bench, case: Case) -> Timing[float]:
    started = time.perf_counter()
    price = baseline.best_price(case)
    seconds = time.perf_counter() - started
    return (
        Timing(seconds, price) if seconds > _LONG_SECONDS else bench.call(baseline.best_price, lambda: case)
    )
