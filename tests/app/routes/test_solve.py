"""Solving for a field, against closed forms and against prices at known values."""

import math
import re

import pytest

import solvers
from solvers.budget import REQUEST_BUDGET, metered
from tests.app.support import KOU, REQUEST, answer_of, black_scholes_call, changed, field_errors

DIGITAL = changed({"product.type": "drawdown_digital"})
CALL = changed({"product": {"type": "european", "kind": "call", "strike": 105, "maturity": 0.5}})
LOSS = changed({"product.payout": "loss"}, DIGITAL)
WEEKLY = changed(
    {
        "market.date": "2026-01-02",
        "product.maturity": "2026-04-02",
        "product.drawdown": 0.1,
        "product.fixings": {"calendar": "XNYS", "frequency": "weekly"},
    },
    DIGITAL,
)


def solve(service, request, field, price, **more):
    return service.post("/v1/solve", json={"request": request, "field": field, "price": price, **more})


def price_at(service, request, field, value):
    body = changed({field: value, "numerics.tolerance": 1e-8}, request)
    return answer_of(service.post("/v1/price", json=body))["price"]


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


@pytest.mark.parametrize("sigma", [0.04, 0.3, 0.47, 3.0])
def test_an_implied_volatility_is_black_and_scholes(service, sigma):
    found = answer_of(solve(service, CALL, "model.sigma", black_scholes_call(105, sigma, 0.5)[0]))
    assert abs(found["value"] - sigma) <= found["value_error"] <= 1e-8
    assert found["converged"] and not found["warnings"]


@pytest.mark.parametrize(
    ("request_", "field", "value"),
    [
        (DIGITAL, "product.drawdown", 0.55),
        (DIGITAL, "product.maturity", 0.12),
        (DIGITAL, "product.notional", 3e7),
        (DIGITAL, "market.peak", 120),
        (changed({"product.drawdown": {"log": 0.2}}), "product.drawdown.log", 0.3),
        (changed({"market.peak": 110}, DIGITAL), "market.spot", 91),
        (changed({"model": KOU}), "model.intensity", 7.5),
        (changed({"market.rate": 0}, CALL), "market.rate", -0.02),
        (WEEKLY, "product.drawdown", 0.17),
    ],
)
def test_the_value_that_gave_a_price_is_found_within_its_error(service, request_, field, value):
    target = price_at(service, request_, field, value)
    found = answer_of(solve(service, request_, field, target))
    assert abs(found["value"] - value) <= found["value_error"] <= 5e-4 * abs(value)
    assert found["converged"] and found["result"]["price"] == pytest.approx(target, rel=1e-5, abs=1e-5)


def test_the_result_is_the_answer_at_the_value(service):
    found = answer_of(solve(service, DIGITAL | {"greeks": True}, "product.drawdown", 0.02, between=[0, 1]))
    alone = service.post(
        "/v1/price", json=changed({"product.drawdown": found["value"], "greeks": True}, DIGITAL)
    )
    assert found["result"] == alone.json()


def test_a_price_out_of_reach_is_told_the_prices_within_it(service):
    message = field_errors(solve(service, CALL, "model.sigma", 30, between=[0.1, 0.5]))["price"]
    low, high = map(float, re.search(r"run from (\S+) to (\S+)\. ", message).groups())
    assert [low, high] == pytest.approx(
        [black_scholes_call(105, vol, 0.5)[0] for vol in (0.1, 0.5)], rel=1e-5
    )
    assert "stays at" in field_errors(solve(service, DIGITAL, "market.trough", 0.1))["price"]


def test_both_sides_of_a_hump_are_found_even_near_its_top(service):
    top = max(price_at(service, LOSS, "product.drawdown", level / 200) for level in range(30, 60))
    first = answer_of(solve(service, LOSS, "product.drawdown", top - 1e-5))
    assert codes(first) == ["several_solutions"]
    found = [
        answer_of(solve(service, LOSS, "product.drawdown", 0.05, between=between))
        for between in ([0.01, 0.2], [0.2, 0.9])
    ]
    assert found[0]["value"] < 0.2 < found[1]["value"] and not found[0]["warnings"]
    message = field_errors(solve(service, LOSS, "product.drawdown", 0.5))["price"]
    assert float(re.search(r"run from \S+ to (\S+)\. ", message)[1]) == pytest.approx(top, rel=1e-3)


@pytest.mark.parametrize(
    ("request_", "field", "sides", "value", "error"),
    [
        (DIGITAL, "product.count", (2, 3), 2, 1),
        (WEEKLY, "product.maturity", ("2026-07-02", "2026-07-06"), "2026-07-02", 4 / 365),
        (
            changed({"product.observations_per_year": 4}, DIGITAL),
            "product.maturity",
            (0.62499, 0.625),
            0.625,
            0,
        ),
    ],
)
def test_a_step_over_the_target_is_said(service, request_, field, sides, value, error):
    near, far = (price_at(service, request_, field, side) for side in sides)
    found = answer_of(solve(service, request_, field, 0.7 * near + 0.3 * far))
    assert (found["value"], found["value_error"]) == pytest.approx((value, error), abs=1e-8)
    assert "price_steps" in codes(found) and not found["converged"]


def test_a_flat_stretch_is_said_and_covered(service):
    found = answer_of(solve(service, changed({"market.peak": 120}, DIGITAL), "product.drawdown", 1))
    assert codes(found) == ["price_flat"] and found["value"] <= 1 / 6
    assert found["value_error"] >= max(found["value"], 1 / 6 - found["value"]) - 1e-6


@pytest.mark.parametrize(
    ("request_", "field", "more", "fault"),
    [
        (DIGITAL, "product.payment", {}, "field"),
        (DIGITAL, "numerics.tolerance", {}, "field"),
        (DIGITAL, "product.recovery", {}, "field"),
        (DIGITAL, "market.drift", {}, "between"),
        (DIGITAL, "product.drawdown", {"between": [0.5, 0.1]}, "between"),
        (DIGITAL, "product.drawdown", {"between": [10, 50]}, "between"),
        (DIGITAL, "product.drawdown", {"between": ["1M", 1]}, "between.0"),
        (changed({"model.sigma": -1}), "product.drawdown", {}, "request.model.sigma"),
        (changed({"market.date": "2026-01-02"}, WEEKLY) | {"greeks": 1}, "model.sigma", {}, "request.greeks"),
        (changed({"product.maturity": "2026-04-03"}, WEEKLY), "model.sigma", {}, "request.product.maturity"),
    ],
)
def test_a_bad_request_is_refused_at_its_field(service, request_, field, more, fault):
    assert list(field_errors(solve(service, request_, field, 0.1, **more))) == [fault]


def test_a_simulation_solves_within_one_budget_and_covers_the_value():
    market, call = (
        solvers.Market(**REQUEST["market"]),
        solvers.European(kind="call", strike=105, maturity=0.5),
    )
    numerics, target = solvers.Numerics(0.01, method="simulation"), black_scholes_call(105, 0.4, 0.5)[0]
    with metered() as meter:
        found = solvers.solve(
            market, solvers.BlackScholes(0.3), call, "model.sigma", target, [0.1, 1], numerics
        )
    assert meter.spent <= REQUEST_BUDGET and math.isclose(found.value, 0.4, abs_tol=found.value_error)
    assert found.value_error < 0.02
