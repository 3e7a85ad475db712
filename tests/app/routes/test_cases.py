"""Requests with their right answers, which `expected` is to about `known_to`."""

import json

import pytest

from tests.support import ROOT

FILES = ("wrong-prices", "volatility", "trades")
CASES = {
    f"{name}: {case['name']}": case
    for name in FILES
    for case in json.loads((ROOT / "tests" / "cases" / f"{name}.json").read_text(encoding="utf-8"))
}


@pytest.mark.parametrize("name", CASES)
def test_the_price_converges_to_the_right_answer(service, name):
    case = CASES[name]
    body = service.post("/v1/price", json=case["request"]).json()
    assert body["converged"]
    assert abs(body["price"] - case["expected"]) <= body["error_estimate"] + case["known_to"]
    assert body["error_estimate"] <= 1e-5 * max(1, case["expected"]) + 1e-9
