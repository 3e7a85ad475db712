import asyncio

import pytest

import solvers
from app.cache import Cache
from app.settings import Settings
from tests.app.support import FRESH, KOU, REQUEST, changed, post, scaled, service_client, until

pytestmark = pytest.mark.anyio

OPTION = {"type": "max_drawdown_option", "kind": "call", "strike": 0.2, "maturity": 1}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"product": dict(reversed(REQUEST["product"].items()))}),
        ({}, {"market.spot": 100.0, "product.maturity": 1.0}),
        ({"product.max_claims": 2}, {"product.max_claims": 2.0}),
        ({"market.rate": 0}, {"market.rate": -0.0}),
        ({}, {"market.peak": 100, "market.trough": 100, "market.drift": None}),
        ({}, {"product.recovery": False, "product.notional": 1, "product.payment": "at_event"}),
        ({}, {"numerics": {"tolerance": 1e-5}, "greeks": False}),
        ({"model": KOU}, {"model": {**KOU, "beta": 0, "intensity_beta": 0, "reference": 100}}),
        (
            {"market": {"spot": 90, "peak": 100}, "product": OPTION},
            {"market": {"spot": 90, "peak": 100}, "product": {**OPTION, "realized": 0.1}},
        ),
    ],
)
async def test_requests_that_mean_the_same_share_a_result(client, first, second):
    solved = await post(client, "/v1/price", changed(first))
    assert solved["cached"] is False
    assert await post(client, "/v1/price", changed(second)) == {**solved, "cached": True}


async def test_complex_number_may_be_plain(client):
    quantity = {"type": "drawdown_time", "drawdown": 0.2, "q": 1}
    request = {"market": {"spot": 1}, "model": KOU, "quantity": quantity}
    await post(client, "/v1/quantity", request)
    spelled_out = changed({"quantity.q": {"re": 1, "im": 0}, "quantity.payoff": {"type": "one"}}, request)
    assert (await post(client, "/v1/quantity", spelled_out))["cached"]


async def test_requests_that_differ_do_not(client):
    variants = [
        {},
        {"market.drift": 0.05 - 0.02},
        {"market.peak": 100.00000000001},
        {"product.drawdown": {"log": 0.25}},
        {"product.type": "drawdown_digital"},
        {"product.recovery": True},
        {"product.notional": 2},
        {"numerics.tolerance": 1e-4},
        {"greeks": True},
    ]
    hashes = {(await post(client, "/v1/price", changed(variant)))["request_hash"] for variant in variants}
    assert len(hashes) == len(variants)


async def test_new_solver_version_has_new_hashes(client, monkeypatch):
    before = await post(client, "/v1/price", REQUEST)
    monkeypatch.setattr(solvers, "SOLVER_VERSION", "another")
    assert (await post(client, "/v1/price", REQUEST))["request_hash"] != before["request_hash"]


async def test_no_cache_solves_again(client, gate):
    gate.open()
    first = await post(client, "/v1/price", scaled(2))
    assert await post(client, "/v1/price", scaled(2), headers=FRESH) == first
    assert gate.entered == [2, 2]


async def test_equal_requests_in_flight_share_one_solve(gate):
    async with service_client(cores=2, cache_megabytes=0) as client:
        requests = [asyncio.create_task(post(client, "/v1/price", scaled(2))) for _ in range(6)]
        await until(lambda: gate.entered)
        await post(client, "/v1/price", REQUEST)  # sent after the others, so they have all arrived
        requests[0].cancel()  # the solve outlives the request that started it
        await asyncio.wait(requests[:1])
        gate.open()
        results = await asyncio.gather(*requests[1:])
    assert gate.entered == [2] and not gate.cancelled
    assert len({result["price"] for result in results}) == 1


async def test_cache_is_bounded_in_bytes_and_keeps_what_is_used():
    cache = Cache(Settings(cache_megabytes=1))
    for index in range(100):
        await cache.store({str(index): bytes(100_000)})
        assert cache.local.get("0")
    await cache.store({"too large": bytes(2_000_000)})
    assert set(cache.local) == {"0", *map(str, range(91, 100))}
