"""Quick work passes slow work on a real server. The tests look at the order of answers, never at a clock."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from benchmarks.server import running_server
from tests.app.execution.stress import (
    assert_quick_prices,
    client_of,
    on_grid,
    quick_batch,
    scrape,
    slow,
    slow_in_one_step,
    slow_risk,
    until_metric,
)
from tests.app.support import FRESH, REQUEST, changed, post, problem

pytestmark = pytest.mark.anyio

CORES, QUEUE_SIZE = 2, 4
QUOTES = [{"maturity": 1, "strike": strike, "implied_vol": 0.2} for strike in (90, 100, 110)]
PRICES = "date,close\n" + "".join(f"2024-01-{day:02},{100 + day % 7}\n" for day in range(1, 29))


@pytest.fixture(scope="module")
def server():
    with running_server(cores=CORES, queue_size=QUEUE_SIZE, deadline_seconds=600) as server:
        yield server


@pytest.fixture
async def client(server):
    async with client_of(server) as client:
        yield client


async def abandon(requests):
    for request in requests:
        request.cancel()
    await asyncio.wait(requests)


@asynccontextmanager
async def behind(client, path, bodies, gauge="drawdown_solves_in_flight", each=1):
    """Slow requests, none of which may be answered within the block. They are then abandoned."""
    requests = []
    try:
        for body in bodies:
            requests.append(asyncio.create_task(client.post(path, json=body)))
            await until_metric(client, gauge, each * len(requests))
        yield
        assert not any(request.done() for request in requests)
    finally:
        await abandon(requests)
    await until_metric(client, gauge, 0)


async def do_quick_work_of_each_kind(client):
    assert_quick_prices([await post(client, "/v1/price", REQUEST, headers=FRESH)])
    assert_quick_prices((await post(client, "/v1/batch", quick_batch(60), headers=FRESH))["results"])
    assert (await post(client, "/v1/price", changed({"greeks": True}), headers=FRESH))["greeks"]["vega"] > 0
    risk = {"market": REQUEST["market"], "model": REQUEST["model"], "horizon": 1}
    assert (await post(client, "/v1/risk", risk, headers=FRESH))["converged"]
    calibration = {"market": {"spot": 100}, "model_type": "black_scholes", "quotes": QUOTES}
    fit = await post(client, "/v1/calibrate", calibration, headers=FRESH)
    assert fit["model"]["sigma"] == pytest.approx(0.2)
    assert (await client.post("/v1/history", content=PRICES)).json()["observations"] == 28


async def test_quick_work_passes_slow_requests(client):
    async with behind(client, "/v1/price", map(slow, range(4))):
        await do_quick_work_of_each_kind(client)


async def test_quick_work_passes_slow_batches(client):
    batches = [{"requests": [slow(10 * batch + item) for item in range(CORES)]} for batch in range(2)]
    async with behind(client, "/v1/batch", batches, "drawdown_chunks_in_flight", CORES):
        await do_quick_work_of_each_kind(client)


async def test_slow_requests_that_fill_the_queue_refuse_only_their_like(client):
    requests = []
    try:
        for index in range(CORES + QUEUE_SIZE + 1):
            requests.append(asyncio.create_task(client.post("/v1/risk", json=slow_risk(index))))
            assert_quick_prices([await post(client, "/v1/price", REQUEST, headers=FRESH)])
        (refused,), _ = await asyncio.wait(requests, return_when=asyncio.FIRST_COMPLETED)
        assert "queue is full" in problem(refused.result(), 503)["detail"]
        assert_quick_prices([await post(client, "/v1/price", REQUEST, headers=FRESH)])
        assert sum(request.done() for request in requests) == 1
    finally:
        await abandon(requests)
    await until_metric(client, "drawdown_solves_in_flight", 0)


async def test_solves_that_are_paused_or_started_again_give_the_same_answers(client):
    requests = [on_grid(640, index) for index in range(CORES + QUEUE_SIZE)]
    together = await asyncio.gather(*(post(client, "/v1/price", request) for request in requests))
    assert together[-1] == await post(client, "/v1/price", requests[-1], headers=FRESH)
    prices = [result["price"] for result in together]
    assert prices == sorted(set(prices))  # each has a little more volatility than the last


async def test_batch_caches_its_quick_items_before_any_slow_one_ends(client):
    quick = [changed({"model.sigma": 0.3 - index / 1e10}) for index in range(1, 41)]
    batch = {"requests": [*map(slow, range(8)), *quick]}
    solved = 'drawdown_results_total{source="solver"}'
    before = (await scrape(client)).get(solved, 0)
    async with behind(client, "/v1/batch", [batch], "drawdown_chunks_in_flight", CORES):
        await until_metric(client, solved, before + len(quick))
    results = (await post(client, "/v1/batch", {"requests": quick}))["results"]
    assert_quick_prices(results)
    assert all(result["cached"] for result in results)


async def test_batch_at_its_deadline_has_all_its_quick_items():
    quick = quick_batch(224)["requests"]
    slows = [*map(slow, range(16)), *map(slow_in_one_step, range(16))]
    items = [item for index in range(32) for item in (slows[index], *quick[7 * index : 7 * index + 7])]
    with running_server(cores=1, batch_deadline_seconds=10) as server:
        async with client_of(server) as client:
            results = (await post(client, "/v1/batch", {"requests": items}))["results"]
            assert [result["error"]["status"] for result in results[::8]] == [503] * 32
            del results[::8]
            assert_quick_prices(results)
            again = (await post(client, "/v1/batch", {"requests": quick}))["results"]
            assert again == [{**result, "cached": True} for result in results]
