"""Loads a server on loopback, and checks its prices, memory and health: python -m benchmarks.load"""

import argparse
import itertools
import json
import multiprocessing
import random
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import reduce
from http.client import HTTPConnection, HTTPException
from operator import getitem
from typing import Any

import drawdown_pricer as dp
from app.http import examples
from benchmarks.direct import answer
from benchmarks.pages import DOCS, rewrite_block
from benchmarks.server import HOST, Server, exchange, running_server

MIX = {"cached": 0.55, "fresh": 0.28, "slow": 0.05, "jobs": 0.02, "invalid": 0.1}
MOST_HEALTH_RATIO, MOST_MEMORY_GROWTH, MOST_MEGABYTES = 40, 0.05, 500
#: A quicker price than this is mostly HTTP, which one event loop serves.
LEAST_SPEED_UP, SLOW_MILLISECONDS = 1.6, 5
#: Small, so that the cache is full early on, and any later growth of memory is a leak.
CACHE_MEGABYTES = 1
FAILED = "FAIL"

_MARKET = {"spot": 100, "rate": 0.05, "dividend_yield": 0.02}
_DIGITAL = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1}
_RACE = {"type": "drawdown_before_drawup", "drawdown": 0.2, "drawup": 0.3, "maturity": 1}
_CEV = {"type": "cev", "sigma": 0.3, "beta": -0.5}
_KOU = {"type": "kou", "sigma": 0.2, "intensity": 3, "p_up": 0.3, "eta_up": 25, "eta_down": 15}
_VG = {"type": "variance_gamma", "sigma": 0.2, "nu": 0.2, "theta": -0.14}

QUICK = [request for caption, request in examples.PRICE.items() if caption.startswith("Table")]
SLOW = {
    "race, CEV": {"market": _MARKET, "model": _CEV, "product": _RACE},
    "digital, state-dependent Kou": {"market": _MARKET, "model": {**_KOU, "beta": -0.5}, "product": _DIGITAL},
    "digital with Greeks, variance gamma": {
        "market": _MARKET,
        "model": _VG,
        "product": _DIGITAL,
        "greeks": True,
    },
    "digital on daily closes, Kou": {
        "market": _MARKET,
        "model": _KOU,
        "product": {**_DIGITAL, "observations_per_year": 252},
    },
}
_CHAIN = b"expiry,strike,call,put\n2027-01-04,90,15.6,4.25\n2027-01-04,100,9.5,7.85\n2027-01-04,110,5.1,13.15"
_TRADES = b"id,underlying,type,drawdown,maturity\nA,X,drawdown_digital,0.2,1\nB,X,drawdown_insurance,12.5%,6M"
INVALID = [b"{", b'{"market": {"spot": NaN}}', json.dumps(QUICK[-1]).replace("0.25", "25").encode()]


@dataclass(frozen=True)
class Contract:
    """A request, and its price from the solvers in this process, with no service in between."""

    request: dict[str, Any]
    price: float

    @classmethod
    def of(cls, request: dict[str, Any]) -> "Contract":
        return cls(request, answer(request)["price"])

    def ask(self, connection: HTTPConnection, notional: int) -> str:
        """The status of the answer, or "wrong". A new notional makes a request that no cache has seen."""
        body = {**self.request, "product": {**self.request["product"], "notional": notional}}
        status, reply = exchange(connection, "/v1/price", json.dumps(body).encode())
        is_wrong = status == 200 and not abs(json.loads(reply)["price"] / notional - self.price) <= 1e-9
        return "wrong" if is_wrong else str(status)


@dataclass(frozen=True)
class Job:
    """A request to another route, the path to one figure of its answer, and that figure from the library."""

    route: str
    body: bytes
    path: tuple[str | int, ...]
    figure: float

    def ask(self, connection: HTTPConnection) -> str:
        status, reply = exchange(connection, f"/v1/{self.route}", self.body, {"Cache-Control": "no-cache"})
        if status != 200:
            return str(status)
        figure = reduce(getitem, self.path, json.loads(reply))
        return "200" if abs(figure - self.figure) <= 1e-9 else "wrong"


def other_jobs() -> list[Job]:
    def job(route: str, body: dict[str, Any], path: tuple[str | int, ...], figure: float) -> Job:
        return Job(route, json.dumps(body).encode(), path, figure)

    request = {"market": _MARKET, "model": _KOU, "product": _DIGITAL}
    stop = request | {"product": {"type": "trailing_stop", "trail": 0.1, "target": 110, "maturity": 1}}
    risk = {"market": _MARKET, "model": _KOU, "horizon": 1, "under_water": [0.25], "confidence": []}
    solve = {"field": "product.drawdown", "price": 0.2}
    book = {
        "underlyings": {"X": {"market": _MARKET, "model": _KOU}},
        "trades": [
            {"id": index, "underlying": "X", "product": product}
            for index, product in enumerate((_DIGITAL, _RACE, stop["product"]))
        ],
        "scenarios": [{"name": "crash", "shifts": [{"field": "market.spot", "relative": -0.05}]}],
    }
    quotes = [
        {"maturity": 1, "strike": strike, "implied_vol": 0.3 - strike / 1e3} for strike in (80, 100, 120)
    ]
    compare = {
        "market": _MARKET,
        "quotes": quotes,
        "product": _DIGITAL,
        "model_types": ["black_scholes", "cev"],
    }
    forward = dp.quotes(_CHAIN, spot=100, date="2026-01-02").forwards[0].forward
    return [
        job("price", stop, ("price",), dp.price(**stop).price),
        job("risk", risk, ("under_water", 0, "probability"), dp.risk(**risk).under_water[0].probability),
        job("solve", {"request": request, **solve}, ("value",), dp.solve(**request, **solve).value),
        job("book", book, ("scenarios", 0, "pnl"), dp.book(**book).scenarios[0].pnl),
        job("compare", compare, ("results", 0, "price"), dp.compare(**compare).results[0].price),
        Job("quotes?spot=100&date=2026-01-02", _CHAIN, ("forwards", 0, "forward"), forward),
        Job("trades", _TRADES, ("trades", 1, "product", "drawdown"), 0.125),
    ]


Step = Callable[[HTTPConnection, random.Random], tuple[str, str]]
_new_notionals = itertools.count(2)


def drive(server: Server, step: Step, connections: int, seconds: float) -> Counter[tuple[str, str]]:
    """Repeats `step` on each connection, and counts what it returns: a kind of request and its outcome."""
    ends = time.monotonic() + seconds

    def client(seed: int) -> Counter[tuple[str, str]]:
        counts, generator = Counter[tuple[str, str]](), random.Random(seed)
        with closing(server.connect()) as connection:
            while time.monotonic() < ends:
                try:
                    counts[step(connection, generator)] += 1
                except (OSError, HTTPException) as error:
                    counts["connection", type(error).__name__] += 1
                    connection.close()
        return counts

    with ThreadPoolExecutor(connections) as pool:
        return sum(pool.map(client, range(connections)), Counter())


def health_times(port: int, seconds: float) -> list[float]:
    times, ends = [], time.monotonic() + seconds
    with closing(HTTPConnection(HOST, port, timeout=120)) as connection:
        while time.monotonic() < ends:
            started = time.perf_counter()
            if exchange(connection, "/healthz")[0] != 200:
                raise RuntimeError("/healthz failed")
            times.append(time.perf_counter() - started)
            time.sleep(0.01)
    return times


def memory_samples(server: Server, seconds: float) -> list[float]:
    samples = []
    for _ in range(100):
        time.sleep(seconds / 100)
        samples.append(server.megabytes())
    return samples


def judged(is_met: bool, figure: str, target: str) -> str:
    return f"{'ok  ' if is_met else FAILED}  {figure} (target: {target})"


def mixed_load(
    quick: Sequence[Contract], slow: Sequence[Contract], jobs: Sequence[Job], connections: int, seconds: float
) -> Iterator[str]:
    def step(connection: HTTPConnection, generator: random.Random) -> tuple[str, str]:
        (kind,) = generator.choices(list(MIX), list(MIX.values()))
        if kind == "invalid":
            return kind, str(exchange(connection, "/v1/price", generator.choice(INVALID))[0])
        if kind == "jobs":
            job = generator.choice(jobs)
            return job.route.partition("?")[0], job.ask(connection)
        contract = generator.choice(slow if kind == "slow" else quick)
        return kind, contract.ask(connection, 1 if kind == "cached" else next(_new_notionals))

    # /healthz is timed from another process, so that the clients' threads do not slow the timing itself.
    with (
        running_server(cache_megabytes=CACHE_MEGABYTES) as server,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as prober,
        ThreadPoolExecutor(1) as sampler,
    ):
        idle = statistics.median(prober.submit(health_times, server.port, 2.0).result())
        health = prober.submit(health_times, server.port, seconds)
        sampling = sampler.submit(memory_samples, server, seconds)
        counts = drive(server, step, connections, seconds)
        times, memory = health.result(), sampling.result()

    yield f"{connections} connections for {seconds:g} s: {counts.total() / seconds:,.0f} requests a second"
    for (kind, outcome), count in sorted(counts.items()):
        yield f"      {kind:<10} {outcome:<6} {count:>9,}"
    faults = sum(
        count
        for (kind, outcome), count in counts.items()
        if outcome not in (("422",) if kind == "invalid" else ("200", "503"))
    )
    early, late = statistics.median(memory[25:50]), statistics.median(memory[75:])
    ratios = statistics.quantiles([each / idle for each in times], n=100, method="inclusive")
    yield from [
        judged(faults == 0, f"{faults} wrong prices, lost connections or unexpected statuses", "none"),
        judged(
            late <= early * (1 + MOST_MEMORY_GROWTH),
            f"memory: {early:.0f} MB in the second quarter, {late:.0f} MB in the last",
            f"within {MOST_MEMORY_GROWTH:.0%}",
        ),
        judged(max(memory) < MOST_MEGABYTES, f"most memory: {max(memory):.0f} MB", f"under {MOST_MEGABYTES}"),
        judged(
            ratios[94] <= MOST_HEALTH_RATIO,
            f"/healthz: {1e3 * idle:.2f} ms idle; under load {ratios[49]:.1f}× that at the median, "
            f"{ratios[94]:.1f}× at the 95th percentile and {ratios[98]:.1f}× at the 99th",
            f"{MOST_HEALTH_RATIO}× at the 95th",
        ),
    ]


def throughput(server: Server, contract: Contract, seconds: float) -> float:
    """Right, fresh prices a second."""

    def step(connection: HTTPConnection, generator: random.Random) -> tuple[str, str]:
        return "fresh", contract.ask(connection, next(_new_notionals))

    started = time.monotonic()
    return drive(server, step, 4, seconds)["fresh", "200"] / (time.monotonic() - started)


def scaling(slow: dict[str, Contract], seconds: float) -> Iterator[str]:
    yield "Fresh prices a second on one core, and on two"
    with running_server(cores=1) as single, running_server(cores=2) as double:
        for name, contract in slow.items():
            # The servers take turns, so that a slow spell of the machine falls on both.
            turns = [[throughput(each, contract, seconds / 3) for each in (single, double)] for _ in range(3)]
            one, two = map(statistics.mean, zip(*turns, strict=True))
            figure = f"{name}: {1e3 / one:.1f} ms each; {one:.0f} and {two:.0f}, {two / one:.2f}×"
            is_met = two >= LEAST_SPEED_UP * one or 1e3 / one < SLOW_MILLISECONDS
            yield judged(is_met, figure, f"{LEAST_SPEED_UP}× from {SLOW_MILLISECONDS} ms")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of mixed load (default: %(default)s)")
    parser.add_argument("--connections", type=int, default=64, help="default: %(default)s")
    parser.add_argument("--write-docs", action="store_true", help="put the output in docs/benchmarks.md")
    arguments = parser.parse_args()
    quick = [Contract.of(request) for request in QUICK]
    slow = {name: Contract.of(request) for name, request in SLOW.items()}
    lines = []
    for line in itertools.chain(
        mixed_load(quick, list(slow.values()), other_jobs(), arguments.connections, arguments.seconds),
        scaling(slow, max(1.0, arguments.seconds / 30)),
    ):
        print(line, flush=True)
        lines.append(line)
    if arguments.write_docs:
        rewrite_block(DOCS / "benchmarks.md", "load", "\n".join(["```text", *lines, "```"]))
    return 1 if any(line.startswith(FAILED) for line in lines) else 0


if __name__ == "__main__":
    sys.exit(main())
