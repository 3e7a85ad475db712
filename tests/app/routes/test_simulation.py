"""`numerics.method` and `numerics.seed`, by every way in."""

import json

import pytest

from tests.app.support import PRICE, QUERY, REQUEST, SETTING, answer_of, field_errors
from tests.support import ROOT, estimate

NUMERICS = {"tolerance": 0.03, "method": "simulation", "seed": 5}
SIMULATED = REQUEST | {"numerics": NUMERICS}
FLAT = {f"numerics.{name}": value for name, value in NUMERICS.items()}
QUANTITY = {"type": "drawdown_time", "drawdown": 0.2, "q": 1}


def test_every_route_gives_the_same_simulation(http):
    posted = answer_of(http.post("/v1/price", json=SIMULATED))
    assert posted["method"]["name"] == "simulation"
    assert abs(posted["price"] - PRICE) <= estimate(posted, 0.03)
    fresh = {"Cache-Control": "no-cache"}
    (row,) = answer_of(http.get("/v1/price", params=QUERY | FLAT, headers=fresh))
    batch = answer_of(http.post("/v1/batch", json={"requests": [SIMULATED, REQUEST]}, headers=fresh))
    axes = [{"field": "numerics.seed", "values": [5, 6]}]
    rows = answer_of(http.post("/v1/grid", json={"request": SIMULATED, "axes": axes}, headers=fresh))["rows"]
    assert (
        posted["price"]
        == row["price"]
        == batch["results"][0]["price"]
        == rows[0]["price"]
        != rows[1]["price"]
    )
    assert batch["results"][1]["method"]["name"] != "simulation"
    assert answer_of(http.post("/v1/price", json=SIMULATED))["cached"]


def test_risk_by_flat_get(http):
    query = SETTING | {"horizon": 1, "drawdowns": "0.2"}
    (solved,), (simulated,) = (answer_of(http.get("/v1/risk", params=each)) for each in (query, query | FLAT))
    assert 0 < abs(simulated["probability"] - solved["probability"]) <= 0.03


@pytest.mark.parametrize(
    ("route", "numerics", "field"),
    [
        ("price", {"method": "simulation", "grid_points": 10}, "grid_points"),
        ("price", {"seed": 1, "grid_points": 10}, "seed"),
        ("price", {"seed": -1}, "seed"),
        ("price", {"seed": 2**32}, "seed"),
        ("price", {"seed": 1.5}, "seed"),
        ("price", {"method": "monte_carlo"}, "method"),
        ("quantity", {"method": "simulation"}, "method"),
        ("quantity", {"seed": 1}, "seed"),
    ],
)
def test_what_would_be_ignored_is_refused_at_its_field(http, route, numerics, field):
    setting = {"market": REQUEST["market"], "model": REQUEST["model"], "quantity": QUANTITY}
    request = (REQUEST if route == "price" else setting) | {"numerics": numerics}
    assert list(field_errors(http.post(f"/v1/{route}", json=request))) == [f"numerics.{field}"]


TRADES = json.loads((ROOT / "tests" / "cases" / "trades.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", TRADES[:9], ids=lambda case: case["name"])
def test_a_simulation_covers_each_trade(service, case):
    request = case["request"] | {"numerics": {"method": "simulation", "tolerance": 1e-2}}
    body = service.post("/v1/price", json=request).json()
    assert abs(body["price"] - case["expected"]) <= body["error_estimate"] <= 1e-2 * max(case["expected"], 1)
