"""A desk's job on real files: from Cboe's chain of 10 June 2022 to a stressed book three months on."""

import csv

import pytest

from tests.app.support import answer_of

STRUCK, MARKED, LEVEL = "2022-06-10", "2022-09-12", 0.08
NOTE = {
    "type": "drawdown_insurance",
    "drawdown": LEVEL,
    "max_claims": 2,
    "maturity": "2023-06-09",
    "fixings": {"calendar": "XNYS", "start": STRUCK},
}
NUMERICS = {"tolerance": 1e-3}


def replayed(path):
    """The claims and the peak, from the file itself."""
    with path.open(encoding="utf-8") as file:
        closes = [(row[0], float(row[1])) for row in csv.reader(file) if STRUCK <= row[0] <= MARKED]
    claims, peak = [], 0.0
    for day, close in closes:
        peak = max(peak, close)
        if close <= (1 - LEVEL) * peak:
            claims, peak = [*claims, day], close
    return claims, peak


def test_from_a_chain_to_a_stressed_book(service, shared):
    def post(path, **request):
        return answer_of(service.post(path, **request))

    def checked_price(request):
        solved = post("/v1/price", json=request | {"numerics": NUMERICS})
        simulated = post(
            "/v1/price", json=request | {"numerics": {"method": "simulation", "tolerance": 0.02}}
        )
        assert solved["converged"] and solved["method"]["name"] != "simulation"
        assert abs(solved["price"] - simulated["price"]) <= simulated["error_estimate"] <= 0.06
        return solved

    chain = post("/v1/quotes", content=(shared / "options" / "cboe-spx-2022-06-10.csv").read_bytes())
    assert chain["market"]["date"] == STRUCK
    fit = post(
        "/v1/calibrate", json={"model_type": "heston", "market": chain["market"], "quotes": chain["quotes"]}
    )
    assert fit["converged"] and fit["rmse"] < 0.02 and fit["model"]["rho"] < -0.5
    checked_price({"market": chain["market"], "model": fit["model"], "product": NOTE})

    path = shared / "prices" / "yfinance-sp500-three-row-header.csv"
    read = post("/v1/history", content=path.read_bytes(), params={"series": "all", "end": MARKED})
    market = read["market"] | {"date": MARKED, "rate": 0.035, "dividend_yield": 0.016}
    underlying = {"market": market, "model": fit["model"], "history": read["history"]}
    mark = checked_price(underlying | {"product": NOTE})
    claims, peak = replayed(path)
    assert (mark["state"]["claims"], mark["state"]["peak"]) == (claims, peak) and len(claims) == 1

    put = {"type": "european", "kind": "put", "strike": 3800, "maturity": "2023-06-16"}
    trades = [
        {"id": "note", "underlying": "SPX", "quantity": -1000, "product": NOTE},
        {"id": "hedge", "underlying": "SPX", "product": put},
    ]
    scenarios = [
        {"name": name, "shifts": [{"field": "market.spot", "relative": move}]}
        for name, move in (("crash", -0.2), ("rally", 0.1))
    ]
    request = {"underlyings": {"SPX": underlying}, "trades": trades, "scenarios": scenarios}
    book = post("/v1/book", json=request | {"numerics": NUMERICS})
    assert book["trades"][0]["value"] == -1000 * mark["price"]
    assert all(each["complete"] and each["converged"] for each in (book["total"], *book["scenarios"]))
    crash, rally = ([trade["pnl"] for trade in each["trades"]] for each in book["scenarios"])
    # The last claim is then all but certain, at tomorrow's close. A rally only lifts the peak.
    assert crash[0] == pytest.approx(-1000 * (1 - mark["price"]), abs=1.5) and crash[1] > 0
    assert abs(rally[0]) < 20 and rally[1] < 0
