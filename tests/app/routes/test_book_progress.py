"""What the page needs of a book: its file read beforehand, and progress while it runs."""

import json
import time

import pytest

from tests.app.support import PRICE, REQUEST, field_errors, post

pytestmark = pytest.mark.anyio

LINES = {"Accept": "application/x-ndjson"}
BOOK = {
    "underlyings": {"SPX": {"market": REQUEST["market"], "model": REQUEST["model"]}},
    "trades": [{"id": "a", "underlying": "SPX", "quantity": 3, "product": REQUEST["product"]}],
    "scenarios": [{"name": "down", "shifts": [{"field": "market.spot", "relative": -0.1}]}],
}
FILE = "id,underlying,quantity,type,drawdown,maturity\na,SPX,2,drawdown_digital,20%,6M\nb,OIL,x,european,,1\n"


async def lines_of(client, body):
    response = await client.post("/v1/book", json=body, headers=LINES)
    return [json.loads(line) for line in response.text.splitlines()]


async def test_progress_comes_before_the_same_answer(client):
    first, *_, last = await lines_of(client, BOOK)
    assert first == {"done": 0, "total": 2}
    assert last == {"result": await post(client, "/v1/book", BOOK)}
    assert last["result"]["total"]["value"] == pytest.approx(3 * PRICE, abs=1e-4)


async def test_a_refusal_is_the_last_line(client):
    *_, last = await lines_of(client, BOOK | {"scenarios": [{"name": "x", "shifts": [{"field": "y"}]}]})
    assert last["error"]["status"] == 422 and last["error"]["errors"][0]["field"] == "scenarios.0.shifts.0"


def test_progress_counts_up_and_a_client_that_leaves_stops_the_work(http):
    def solved():
        return [line for line in http.get("/metrics").text.splitlines() if 'source="solver"' in line]

    products = [REQUEST["product"] | {"drawdown": 0.1 + index / 1e4} for index in range(3000)]
    trades = [{"id": id, "underlying": "SPX", "product": product} for id, product in enumerate(products)]
    with http.stream(
        "POST", "/v1/book", json=BOOK | {"trades": trades, "greeks": True}, headers=LINES
    ) as answer:
        assert next(line for line in map(json.loads, answer.iter_lines()) if line["done"])["done"] < 3000
    time.sleep(0.5)
    before = solved()
    time.sleep(0.5)
    assert solved() == before != []


async def test_a_file_of_trades_is_read_without_a_market(client):
    answer = (await client.post("/v1/trades", content=FILE)).json()
    good, bad = answer["trades"]
    product = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 0.5}
    assert good == {"id": "a", "underlying": "SPX", "quantity": 2, "product": product}
    assert (bad["id"], bad["error"]["errors"][0]["field"]) == ("b", "quantity")
    assert answer["underlyings"] == ["SPX", "OIL"]
    assert "trades" in field_errors(await client.post("/v1/trades", content="Date,Close"))
    assert "sheet" in field_errors(await client.post("/v1/trades?sheet=2", content=FILE))
