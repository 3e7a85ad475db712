"""Known prices, through the HTTP API. Each case names its source, and is right to about `known_to`."""

import cmath
import json
import math
from pathlib import Path

import pytest

from tests.app.support import post
from tests.support import estimate

pytestmark = pytest.mark.anyio

CASES = json.loads(Path(__file__).with_name("reference_values.json").read_text())


def check(case, result):
    error = abs(result["price"] - case["expected"])
    if "grid_points" in case["request"].get("numerics", {}):
        assert error <= case["known_to"], case["name"]
        return
    assert result["converged"], case["name"]
    tolerance = case["request"].get("numerics", {}).get("tolerance", 1e-5)
    widest = tolerance * case["request"]["product"].get("notional", 1)
    assert error <= estimate(result, widest) + case["known_to"], case["name"]
    for name, expected in case.get("greeks", {}).items():
        assert result["greeks"][name] == pytest.approx(expected, rel=2e-3), name


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
async def test_reference_value(client, case):
    check(case, await post(client, "/v1/price", case["request"]))


async def test_reference_values_in_one_batch(client):
    answer = await post(client, "/v1/batch", {"requests": [case["request"] for case in CASES]})
    for case, result in zip(CASES, answer["results"], strict=True):
        check(case, result)


@pytest.mark.parametrize(("drift", "expected"), [(0.02, math.sqrt(math.pi / 2) * 0.2), (1.02, 0.091212)])
async def test_expected_maximum_drawdown(client, drift, expected):
    request = {
        "market": {"spot": 1, "drift": drift},
        "model": {"type": "black_scholes", "sigma": 0.2},
        "horizon": 1,
    }
    report = await post(client, "/v1/risk", request)
    assert report["converged"]
    assert report["expected_max_log_drawdown"] == pytest.approx(expected, abs=2e-5)
    assert [quantile["confidence"] for quantile in report["quantiles"]] == [0.95, 0.99]


async def test_drawdown_time_is_taylors_formula(client):
    q, depth, sigma = 1 + 2j, 0.2, 0.3
    delta = (0.03 - sigma**2 / 2) / sigma**2
    gamma = cmath.sqrt(delta**2 + 2 * q / sigma**2)
    expected = (
        gamma
        * math.exp(-delta * depth)
        / (gamma * cmath.cosh(gamma * depth) - delta * cmath.sinh(gamma * depth))
    )
    request = {
        "market": {"spot": 1, "rate": 0.03},
        "model": {"type": "black_scholes", "sigma": sigma},
        "quantity": {"type": "drawdown_time", "drawdown": {"log": depth}, "q": {"re": q.real, "im": q.imag}},
    }
    result = await post(client, "/v1/quantity", request)
    assert result["converged"]
    assert (
        abs(complex(result["value"]["re"], result["value"]["im"]) - expected)
        <= result["error_estimate"] + 1e-14
        <= 1e-5
    )
