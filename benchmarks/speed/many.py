"""Many prices in one request: a surface, and large batches."""

import random
from collections.abc import Iterable
from functools import partial

import numpy as np

from benchmarks.pages import table
from benchmarks.paper import Document
from benchmarks.speed.contracts import request
from benchmarks.speed.report import Figure, Report, milliseconds, number
from benchmarks.speed.timing import Bench, nudged

_AXES = [
    {"field": "product.drawdown", "values": np.linspace(0.05, 0.43, 20).round(2).tolist()},
    {"field": "product.maturity", "values": np.linspace(0.1, 2, 20).round(1).tolist()},
]


def surface(bench: Bench) -> Report:
    digital = request("Kou", "digital")
    one = bench.price(digital)
    grid = bench.post("/v1/grid", lambda: {"request": nudged(digital), "axes": _AXES})
    points = grid.result["rows"]
    figures = [
        Figure("The surface, to one price", grid.seconds / one.seconds, at_most=80),
        Figure("Points refused or not converged", _failures(points), "", at_most=0),
    ]
    rows = [
        ["/v1/price", 1, milliseconds(one.seconds)],
        ["/v1/grid", len(points), milliseconds(grid.seconds)],
    ]
    return Report(figures, table(["Route", "Prices", "ms"], rows))


def batches(bench: Bench) -> Report:
    generator = random.Random(1)
    rows, seconds, failures = [], [], 0
    for size in (1_000, 10_000):
        timing, megabytes = bench.with_peak_memory(
            partial(bench.post, "/v1/batch", partial(_book, size, generator))
        )
        seconds.append(timing.seconds)
        failures += _failures(timing.result["results"])
        rows.append([f"{size:,}", number(timing.seconds), number(size / timing.seconds), number(megabytes)])
    figures = [
        Figure("10,000 prices, to 1,000", seconds[1] / seconds[0], at_most=12),
        Figure("Peak server memory", megabytes, " MB", at_most=1000),
        Figure("Items refused or not converged", failures, "", at_most=0),
    ]
    return Report(figures, table(["Items", "Seconds", "Prices a second", "Peak MB"], rows))


def _book(size: int, generator: random.Random) -> Document:
    """Contracts that can share no work, since each has its own volatility."""

    def item() -> Document:
        body = request(
            generator.choice(["Black–Scholes", "Kou"]),
            generator.choice(["digital", "insurance", "insurance with recovery"]),
            drawdown=generator.uniform(0.1, 0.4),
            maturity=generator.uniform(0.25, 2),
        )
        return {**body, "model": {**body["model"], "sigma": generator.uniform(0.1, 0.4)}}

    return {"requests": [item() for _ in range(size)]}


def _failures(answers: Iterable[Document]) -> int:
    return sum(not answer.get("converged") for answer in answers)
