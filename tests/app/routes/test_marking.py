"""Marks from past closes, by every way in, against a replay written here in prices."""

import math
import random
from datetime import date, timedelta

import pytest

from app.schemas.grid import GridRequest
from tests.app.support import KOU, changed, field_errors, post

pytestmark = pytest.mark.anyio

DAYS = [str(date(2025, 1, 6) + timedelta(weeks=week)) for week in range(20)]
CLOSES = [100, 110, 98, 105, 93, 111, 80]
LIVE = {
    "market": {"spot": 104, "rate": 0.05, "date": "2025-02-11"},
    "model": KOU,
    "product": {"type": "drawdown_insurance", "drawdown": 0.1, "max_claims": 4, "fixings": {"dates": DAYS}},
    "history": {"dates": DAYS[:6], "prices": CLOSES[:6]},
}


def by_hand(prices, level, recovery, most):
    """The peak, the places of the claims, whether it waits, and the prices that it lived to see."""
    peak, claims, waits = prices[0], [], False
    for place, price in enumerate(prices):
        peak, waits = max(peak, price), waits and price < peak
        if not waits and 100 * price <= (100 - level) * peak:
            claims.append(place)
            peak, waits = (peak, True) if recovery else (price, False)
        if len(claims) == most:
            return peak, claims, False, prices[: place + 1]
    return peak, claims, waits, prices


def worst(prices):
    return max(1 - price / max(prices[: place + 1]) for place, price in enumerate(prices))


@pytest.mark.parametrize("seed", range(16))
async def test_a_mark_is_the_price_of_what_is_left_and_what_is_due(client, seed):
    """Closes in fives often land exactly on a trigger or on the peak."""
    draw = random.Random(seed)
    prices, most = [draw.randrange(80, 115, 5) for _ in range(12)], draw.choice([2, 3, 9])
    level, recovery, payment = (
        draw.choice([10, 20, 25]),
        seed % 2 == 0,
        draw.choice(["at_event", "at_maturity"]),
    )
    terms = {"drawdown": level / 100, "recovery": recovery, "max_claims": most, "payment": payment}
    market = {"spot": draw.uniform(75, 120), "rate": 0.05, "date": DAYS[11]}
    request = LIVE | {"market": market, "product": LIVE["product"] | terms}
    mark = await post(client, "/v1/price", request | {"history": {"dates": DAYS[:12], "prices": prices}})

    peak, claims, waits, lived = by_hand(prices, level, recovery, most)
    state = {"peak": peak, "claims": [DAYS[each] for each in claims], "awaiting_recovery": waits}
    assert mark["state"] == state | {
        "trough": None,
        "realized": pytest.approx(worst(lived)),
        "is_live": len(claims) < most,
    }
    expected = len(claims) * math.exp(-0.05 * 56 / 365) * (payment == "at_maturity")
    if len(claims) < most:
        left = {"product.max_claims": most - len(claims), "product.awaiting_recovery": waits}
        rest = changed({"history": None, "market.peak": peak, **left}, request)
        expected += (await post(client, "/v1/price", rest))["price"]
    assert mark["price"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("product", "realized"),
    [
        ({"type": "drawdown_insurance", "drawdown": 0.1, "recovery": True}, 1 - 80 / 111),
        ({"type": "drawdown_insurance", "drawdown": 0.15, "max_claims": 1}, 1 - 93 / 110),
        ({"type": "drawdown_before_drawup", "drawdown": 0.1, "drawup": 0.05}, 0),
    ],
)
async def test_the_worst_drawdown_is_over_the_contracts_whole_life_and_no_longer(client, product, realized):
    history = {"dates": DAYS[:8], "prices": [*CLOSES[:6], 99, 80]}
    changes = {
        "market.date": DAYS[9],
        "product": product | {"fixings": {"dates": DAYS[:8]}},
        "history": history,
    }
    mark = await post(client, "/v1/price", changed(changes, LIVE))
    assert (mark["price"], mark["state"]["realized"]) == (0, pytest.approx(realized))


async def test_flat_get_a_batch_a_grid_and_a_book_give_the_same_mark(client):
    mark = await post(client, "/v1/price", LIVE)
    query = {
        f"{part}.{name}": ",".join(map(str, value)) if isinstance(value, list) else value
        for part, fields in LIVE.items()
        for name, value in fields.items()
        if name != "fixings"
    } | {"product.fixings.dates": ",".join(DAYS)}
    [row] = (await client.get("/v1/price", params=query)).json()
    assert (row["request_hash"], row["state.claims"]) == (mark["request_hash"], f"{DAYS[2]} {DAYS[4]}")
    [item] = (await post(client, "/v1/batch", {"requests": [LIVE]}))["results"]
    assert item == mark | {"cached": True}

    up = await post(client, "/v1/price", changed({"market.spot": 130}, LIVE))
    rows = (await client.get("/v1/grid", params=query | {"market.spot": "104,130"})).json()
    assert [(row["price"], row["state.peak"]) for row in rows] == [(mark["price"], 111), (up["price"], 111)]
    book = {
        "underlyings": {"X": {name: LIVE[name] for name in ("market", "model", "history")}},
        "trades": [{"id": "a", "underlying": "X", "product": LIVE["product"]}],
        "scenarios": [{"name": "up", "shifts": [{"field": "market.spot", "relative": 0.25}]}],
    }
    valued = await post(client, "/v1/book", book)
    assert (valued["total"]["value"], valued["scenarios"][0]["value"]) == (mark["price"], up["price"])
    assert valued["trades"][0]["state"] == mark["state"]


async def test_no_spot_axis_moves_the_fixing_that_spot_stands_for(client):
    request = changed({"market.date": DAYS[6], "market.spot": 115}, LIVE)
    axes = [{"field": "market.spot", "values": [90, 140]}]
    for row in (await post(client, "/v1/grid", {"request": request, "axes": axes}))["rows"]:
        assert (row["state.peak"], row["warnings"]) == (115, ["spot_as_fixing"])


def test_the_points_of_a_grid_share_one_history_and_its_key_sees_every_close():
    grid = GridRequest(request=LIVE, axes=[{"field": "product.drawdown", "values": [0.1, 0.2]}])
    first, second = (point().call().args[0] for point in grid.points())
    assert first.history is second.history and first.product.fixings is second.product.fixings
    other = type(first.history)(DAYS[:6], [*CLOSES[:5], 111 + 1e-13])
    assert repr(other) != repr(first.history)


async def test_a_calendar_with_no_start_says_that_it_ignores_the_past(client):
    terms = {
        "product.fixings": {"calendar": "XNYS"},
        "product.maturity": "2025-03-03",
        "market.date": DAYS[5],
    }
    mark = await post(client, "/v1/price", changed(terms, LIVE))
    assert ([each["code"] for each in mark["warnings"]], mark["state"]["claims"]) == (["history_unused"], [])


@pytest.mark.parametrize(
    "product",
    [
        {"type": "max_drawdown_option", "kind": "call", "strike": 0.1, "realized": 0.2},
        {"type": "drawdown_digital", "drawdown": 0.1, "recovery": True, "awaiting_recovery": True},
    ],
)
async def test_a_forward_start_has_no_past(client, product):
    request = LIVE | {
        "history": None,
        "product": product | {"fixings": {"start": DAYS[8], "dates": DAYS[9:]}},
    }
    assert list(field_errors(await client.post("/v1/price", json=request))) == [
        f"product.{list(product)[-1]}"
    ]
