"""The bounded queue, deadlines, and clients that leave."""

import asyncio
import json
import math
import threading
import time
from dataclasses import replace

import pytest

import solvers
from app import limits
from app.main import create_app
from app.schemas.requests import PriceRequest
from app.settings import Settings
from tests.app.support import PRICE, REQUEST, listening, post, problem, scaled, service_client, until

pytestmark = pytest.mark.anyio


async def test_full_queue_refuses_at_once_and_spares_cached_prices(gate):
    async with service_client(cores=1, queue_size=2) as client:
        await post(client, "/v1/price", REQUEST)
        admitted = [asyncio.create_task(post(client, "/v1/price", scaled(n))) for n in (2, 3, 4)]
        await until(lambda: client.service.workers.load() == 3)
        refused = await client.post("/v1/price", json=scaled(5))
        problem(refused, 503)
        assert int(refused.headers["retry-after"]) >= 1
        assert (await client.get("/healthz")).status_code == 200
        assert (await post(client, "/v1/price", REQUEST))["cached"]
        gate.open()
        prices = [result["price"] for result in await asyncio.gather(*admitted)]
        assert prices == pytest.approx([2 * PRICE, 3 * PRICE, 4 * PRICE], rel=1e-5)
        await post(client, "/v1/price", scaled(5))


async def test_deadline_stops_the_solve(gate):
    async with service_client(deadline_seconds=0.5) as client:
        response = await client.post("/v1/price", json=scaled(2))
        problem(response, 503)
        assert "retry-after" in response.headers
        await until(lambda: gate.cancelled == gate.entered and client.service.workers.load() == 0)


async def test_batch_at_its_deadline_keeps_what_is_done(gate):
    async with service_client(batch_deadline_seconds=0.3) as client:
        await post(client, "/v1/price", REQUEST)
        done, late = (await post(client, "/v1/batch", {"requests": [REQUEST, scaled(2)]}))["results"]
        assert done["price"] == pytest.approx(PRICE, rel=1e-5) and late["error"]["status"] == 503
        await until(lambda: gate.cancelled == gate.entered and client.service.workers.chunks() == 0)


async def test_a_batchs_deadline_runs_while_its_items_are_read():
    read = []

    def slow_item():
        time.sleep(0.01)
        read.append(None)
        return PriceRequest.model_validate(REQUEST)

    async with service_client(batch_deadline_seconds=0.05) as client:
        outcomes = await client.service.bulk.price([slow_item] * 100)
    assert len(read) < 10 and [outcome.status for outcome in outcomes] == [503] * 100


@pytest.mark.parametrize(("seconds", "are_quick"), [(0.001, [True] * 4), (0.015, [True, True, False, False])])
async def test_a_batch_is_quick_work_until_it_has_spent_as_much(monkeypatch, seconds, are_quick):
    seen = []

    async def run(solve, chunk, spent, is_chunk):
        seen.append(spent == 0)
        return replace(solve(replace(chunk, allowance=math.inf, turn=math.inf)), seconds=seconds)

    items = [REQUEST | {"market": {"spot": 100 + index}} for index in range(8)]
    async with service_client(cores=1) as client:
        monkeypatch.setattr(client.service.workers, "run", run)
        await post(client, "/v1/batch", {"requests": items})
    assert seen == are_quick


async def test_batches_are_bounded_and_large_ones_leave_room_for_small_ones(gate, monkeypatch):
    monkeypatch.setattr(limits, "ITEMS_IN_FLIGHT", 20)
    monkeypatch.setattr(limits, "FEW_ITEMS", 5)
    batch = {"requests": [scaled(n) for n in range(2, 18)]}
    async with service_client(cores=2) as client:
        running = asyncio.create_task(post(client, "/v1/batch", batch))
        await until(lambda: gate.entered)
        problem(await client.post("/v1/batch", json=batch), 503)
        small = await post(client, "/v1/batch", {"requests": [REQUEST] * 5})
        assert [result["price"] for result in small["results"]] == pytest.approx([PRICE] * 5, rel=1e-5)
        gate.open()
        await running
        await post(client, "/v1/batch", batch)


@pytest.mark.parametrize(
    ("path", "wrap"), [("price", lambda item: item), ("batch", lambda item: {"requests": [item]})]
)
async def test_work_for_a_client_that_left_is_dropped(gate, caplog, path, wrap):
    app = create_app(Settings(cores=1))
    load = app.state.service.workers.load if path == "price" else app.state.service.workers.chunks
    async with listening(app) as port:
        connections = []
        for notional in (2, 3):
            body = json.dumps(wrap(scaled(notional)))
            _, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(
                f"POST /v1/{path} HTTP/1.1\r\nHost: a\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
            )
            connections.append(writer)
            await until(lambda: load() == len(connections))
        while connections:  # the one that waits leaves first, then the one being solved
            connections.pop().close()
            await until(lambda: load() == len(connections))
    assert gate.entered == gate.cancelled == [2]
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


async def test_ready_only_once_compiled(monkeypatch):
    is_compiled = threading.Event()
    monkeypatch.setattr(solvers, "warm_up", lambda: is_compiled.wait(30))
    async with service_client(cores=1) as client:
        problem(await client.get("/readyz"), 503)
        assert (
            (await client.get("/healthz")).status_code == (await client.head("/healthz")).status_code == 200
        )
        is_compiled.set()
        await until(lambda: client.service.is_ready)
        assert (await client.get("/readyz")).status_code == 200
