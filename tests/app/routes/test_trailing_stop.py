"""A trailing stop through every route that takes a product."""

import json
import math

import pytest

from tests.app.support import csv_rows, field_errors
from tests.support import ROOT

CASES = json.loads((ROOT / "tests" / "cases" / "stops.json").read_text(encoding="utf-8"))
SETTING = {"market": {"spot": 100}, "model": {"type": "black_scholes", "sigma": 0.2}}
#: A martingale reaches this target first with the probability exp(−6 / 4).
PRODUCT = {"type": "trailing_stop", "trail": {"amount": 4}, "target": 106, "pays": "target"}
REQUEST, CHANCE = SETTING | {"product": PRODUCT}, math.exp(-1.5)
QUERY = {
    "market.spot": 100,
    "model.type": "black_scholes",
    "model.sigma": "20%",
    "product.type": "trailing_stop",
    "product.trail.amount": 4,
    "product.target": 106,
}


@pytest.mark.parametrize(
    "case", [case for case in CASES if "route" not in case], ids=lambda case: case["name"]
)
def test_the_published_values(service, case):
    body = service.post("/v1/price", json=case["request"]).json()
    assert body["converged"]
    assert abs(body["price"] - case["expected"]) <= case["known_to"]
    assert body["probabilities"][case["request"]["product"].get("pays", "stop")] == pytest.approx(
        body["price"]
    )
    assert sum(body["probabilities"].values()) == pytest.approx(1)
    assert body["probability_error"] <= 2e-5


@pytest.mark.anyio
async def test_a_flat_query_gives_the_probabilities_as_columns(client):
    [row] = csv_rows((await client.get("/v1/price", params=QUERY | {"format": "csv"})).text)
    assert float(row["probabilities.target"]) == pytest.approx(CHANCE)
    assert float(row["price"]) == pytest.approx(1 - CHANCE)


def test_a_batch_mixes_maturities_and_none(service):
    requests = [SETTING | {"product": PRODUCT | {"maturity": each}} for each in (0.01, "1M", 50, None)]
    prices = [
        each["price"] for each in service.post("/v1/batch", json={"requests": requests}).json()["results"]
    ]
    assert 0 < prices[0] < prices[1] < prices[2] - 1e-3
    assert prices[2:] == pytest.approx([CHANCE] * 2, abs=1e-5)


def test_a_grid_takes_spot_past_both_exits(service):
    axes = [{"field": "market.spot", "values": [95, 98, 103, 110]}]
    rows = service.post("/v1/grid", json={"request": REQUEST, "axes": axes}).json()["rows"]
    assert [row["probabilities.target"] for row in rows] == pytest.approx([0, CHANCE / 2, math.exp(-0.75), 1])


def test_a_book_counts_a_target_that_a_scenario_passes(service):
    scenario = {"name": "rally", "shifts": [{"field": "market.spot", "relative": 0.1}]}
    trade = {"id": "a", "underlying": "fund", "product": PRODUCT, "quantity": 10}
    book = {"underlyings": {"fund": SETTING}, "trades": [trade], "scenarios": [scenario], "greeks": True}
    body = service.post("/v1/book", json=book).json()
    assert body["trades"][0]["value"] == pytest.approx(10 * CHANCE)
    assert body["scenarios"][0]["trades"][0]["pnl"] == pytest.approx(10 * (1 - CHANCE))


def test_a_file_of_trades_may_give_a_fraction_or_an_amount(service):
    trades = "id,underlying,type,trail,trail.amount,target,pays\n"
    trades += "a,fund,trailing_stop,10%,,106,target\nb,fund,trailing_stop,,4,106,target\n"
    form = {"request": json.dumps({"underlyings": {"fund": SETTING}})}
    body = service.post("/v1/book", data=form, files={"trades": ("trades.csv", trades)}).json()
    assert [trade["price"] for trade in body["trades"]] == pytest.approx([1.06**-10, CHANCE])


@pytest.mark.parametrize(
    ("field", "expected"),
    [("product.trail.amount", 6 / math.log(1 / 0.3)), ("product.target", 100 - 4 * math.log(0.3))],
)
def test_solving_for_a_term(service, field, expected):
    body = service.post("/v1/solve", json={"request": REQUEST, "field": field, "price": 0.3}).json()
    assert body["value"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("trail", "field"),
    [
        ({}, "product.trail"),
        ({"amount": 4, "log": 0.1}, "product.trail"),
        ({"amount": "4"}, "product.trail.amount"),
        ({"amont": 4}, "product.trail.amont"),
        ({"amount": 400}, "product.trail.amount"),
    ],
)
def test_a_bad_trail_is_refused_at_its_field(service, trail, field):
    response = service.post("/v1/price", json=SETTING | {"product": PRODUCT | {"trail": trail}})
    assert list(field_errors(response)) == [field]
