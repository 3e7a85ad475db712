"""Batches and grids."""

import json

import pytest

from app import limits
from app.execution.rounds import chunks_of
from solvers import many
from tests.app.support import FRESH, KOU, PRICE, REQUEST, changed, field_errors, post, scaled
from tests.support import estimate

pytestmark = pytest.mark.anyio


def grid(axes, request=REQUEST):
    return {
        "request": request,
        "axes": [{"field": field, "values": values} for field, values in axes.items()],
    }


async def assert_prices(client, rows, requests):
    for row, request in zip(rows, requests, strict=True):
        alone = await post(client, "/v1/price", request, headers=FRESH)
        assert abs(row["price"] - alone["price"]) <= estimate(row) + estimate(alone)


async def test_batch_keeps_order_and_good_items(client):
    items = [
        scaled(2),
        changed({"product.drawdown": 25}),
        7,
        changed({"model.sigma": "NAN"}),
        REQUEST,
        scaled(2),
    ]
    body = json.dumps({"requests": items}).replace('"NAN"', "NaN")
    results = (await client.post("/v1/batch", content=body)).json()["results"]
    assert [results[index]["price"] for index in (0, 4, 5)] == pytest.approx(
        [2 * PRICE, PRICE, 2 * PRICE], rel=1e-5
    )
    assert [
        (result["error"]["status"], result["error"]["errors"][0]["field"]) for result in results[1:4]
    ] == [
        (422, "product.drawdown"),
        (422, "body"),
        (422, "model.sigma"),
    ]


async def test_batch_and_single_prices_share_the_cache(client):
    single = await post(client, "/v1/price", REQUEST)
    batch = {"requests": [REQUEST, scaled(2)]}
    results = (await post(client, "/v1/batch", batch))["results"]
    assert results[0] == {**single, "cached": True} and results[1]["cached"] is False
    assert (await post(client, "/v1/price", scaled(2)))["cached"]
    assert not any(
        result["cached"] for result in (await post(client, "/v1/batch", batch, headers=FRESH))["results"]
    )


async def test_solver_fault_loses_only_its_own_item(client, monkeypatch, caplog):
    price_together = many.price_together

    def faulty(tasks):
        if any(task.product.notional == 7 for task in tasks):
            raise ZeroDivisionError
        return price_together(tasks)

    monkeypatch.setattr(many, "price_together", faulty)
    results = (await post(client, "/v1/batch", {"requests": [scaled(n) for n in range(1, 41)]}))["results"]
    assert results.pop(6)["error"]["status"] == 500
    assert [result["price"] for result in results] == pytest.approx(
        [n * PRICE for n in range(1, 41) if n != 7], rel=1e-5
    )
    assert "ZeroDivisionError" in caplog.text


async def test_batch_sizes(client):
    assert await post(client, "/v1/batch", {"requests": []}) == {"results": []}
    errors = field_errors(await client.post("/v1/batch", json={"requests": [{}] * (limits.ITEMS + 1)}))
    assert "10,000" in errors["requests"]


def test_chunks_keep_groups_whole_unless_lanes_would_idle():
    groups = [[f"{group}.{index}" for index in range(20)] for group in range(20)]
    assert list(chunks_of(groups, lanes=2, smallest=1, largest=20)) == groups
    assert [len(chunk) for chunk in chunks_of([list(map(str, range(400)))], 2, 1, 32)] == [200, 200]
    assert [len(chunk) for chunk in chunks_of([[str(index)] for index in range(70)], 8, 32, 256)] == [
        32,
        32,
        6,
    ]


async def test_grid_has_its_first_axis_slowest(client):
    axes = {"product.drawdown": [0.1, {"log": 0.3}], "product.maturity": [0.5, 1, 2]}
    rows = (await post(client, "/v1/grid", grid(axes)))["rows"]
    points = [
        dict(zip(axes, (level, time), strict=True)) for level in (0.1, {"log": 0.3}) for time in (0.5, 1, 2)
    ]
    assert [{field: row[field] for field in axes} for row in rows] == points
    await assert_prices(client, rows, map(changed, points))


async def test_spot_axis_moves_the_price_of_one_contract(client):
    request = changed(
        {"model": {"type": "cev", "sigma": 0.3, "beta": -0.5}, "product.type": "drawdown_digital"}
    )
    rows = (await post(client, "/v1/grid", grid({"market.spot": [85, 120]}, request)))["rows"]
    moves = [{"market.spot": 85, "market.peak": 100}, {"market.spot": 120, "market.trough": 100}]
    await assert_prices(client, rows, [changed({**move, "model.reference": 100}, request) for move in moves])


async def test_spot_axis_keeps_and_carries_the_realized_drawdown(client):
    option = {"type": "max_drawdown_option", "kind": "call", "strike": 0.05, "maturity": 0.25}
    request = changed({"market": {"spot": 90, "peak": 100}, "product": option})
    rows = (await post(client, "/v1/grid", grid({"market.spot": [80, 100]}, request)))["rows"]
    moves = [{"market.spot": 80}, {"market.spot": 100, "product.realized": 0.1}]
    await assert_prices(client, rows, [changed(move, request) for move in moves])


async def test_rate_axis_moves_growth_too(client):
    rows = (await post(client, "/v1/grid", grid({"market.rate": [0.2]})))["rows"]
    await assert_prices(client, rows, [changed({"market.rate": 0.2})])


async def test_axes_reach_into_lists(client):
    model = {"type": "regime_switching", "regimes": [REQUEST["model"], KOU], "generator": [[-1, 1], [1, -1]]}
    axes = {"model.regimes.1.sigma": [0.4], "model.regimes.1.intensity": [1]}
    rows = (await post(client, "/v1/grid", grid(axes, changed({"model": model}))))["rows"]
    regimes = [REQUEST["model"], {**KOU, "sigma": 0.4, "intensity": 1}]
    await assert_prices(client, rows, [changed({"model": {**model, "regimes": regimes}})])


async def test_rows_have_greeks_warning_codes_and_errors(client):
    request = changed({"greeks": True, "market.peak": 110})
    rows = (await post(client, "/v1/grid", grid({"product.drawdown": [0.25, 0.05, 25, "a"]}, request)))[
        "rows"
    ]
    greeks = (await post(client, "/v1/price", request))["greeks"]
    assert (rows[0]["delta"], rows[0]["parameters.sigma"]) == (greeks["delta"], greeks["vega"])
    assert "already_triggered" in rows[1]["warnings"]
    for row in rows[2:]:
        assert row["price"] is None and row["error"]["errors"][0]["field"] == "product.drawdown"


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (grid({"product.maturty": [1]}), "axes.0.field"),
        (grid({"model.sigma.0": [1]}), "axes.0.field"),
        (grid({"model.sigma": []}), "axes.0.values"),
        (grid({"model.sigma": [0.1, float("nan")]}), "axes.0.values.1"),
        (grid({"model": [KOU], "model.sigma": [0.1]}), "axes.1.field"),
        (grid({"model.sigma": [0.1] * 101, "market.rate": [0] * 100}), "axes"),
        (grid({}), "axes"),
        (grid({"market.rate": [0]}, changed({"model.sigma": "a"})), "request.model.sigma"),
        (grid({"market.rate": [0]}, changed({"product.drawdown": 25})), "request.product.drawdown"),
    ],
)
async def test_bad_grid(client, body, field):
    assert list(field_errors(await client.post("/v1/grid", content=json.dumps(body)))) == [field]
