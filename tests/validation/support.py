"""Models, requests and checks that these tests share."""

import json
import os
from pathlib import Path

import pytest

from app.schemas.requests import QuantityRequest
from benchmarks.direct import answer
from tests.support import estimate

MARKET = {"spot": 100, "rate": 0.05, "dividend_yield": 0.02}
BLACK_SCHOLES = {"type": "black_scholes", "sigma": 0.25}
KOU = {"type": "kou", "sigma": 0.2, "intensity": 2, "p_up": 0.35, "eta_up": 25, "eta_down": 16}
MERTON = {"type": "merton", "sigma": 0.2, "intensity": 0.8, "jump_mean": -0.08, "jump_std": 0.1}
MODELS = {
    "black_scholes": BLACK_SCHOLES,
    "cev": {"type": "cev", "sigma": 0.25, "beta": -0.3},
    "kou": KOU,
    "merton": MERTON,
    "variance_gamma": {"type": "variance_gamma", "sigma": 0.2, "nu": 0.15, "theta": -0.15},
    "nig": {"type": "nig", "alpha": 15, "beta": -5, "delta": 0.7},
    "cgmy": {"type": "cgmy", "c": 1, "g": 8, "m": 12, "y": 0.6},
    "local_vol": {"type": "local_vol", "prices": [80, 104, 130], "vols": [0.3, 0.24, 0.22]},
    "elastic_kou": KOU | {"beta": -0.2, "intensity_beta": -0.5},
    "regime_switching": {
        "type": "regime_switching",
        "regimes": [BLACK_SCHOLES | {"sigma": 0.15}, KOU],
        "generator": [[-1.5, 1.5], [3, -3]],
        "start": 1,
    },
}


def price(model, product, market=MARKET):
    return answer({"market": market, "model": model, "product": product})


def evaluate(request):
    """The body that POST /v1/quantity gives, with its value as a complex number."""
    body = QuantityRequest.model_validate(request).call()()
    return body | {"value": complex(body["value"]["re"], body["value"]["im"])}


def assert_covers(value, body, reference, widest=1e-5):
    error = estimate(body, widest)
    is_covered = abs(value - reference.value) <= error + reference.uncertainty + 1e-13
    assert is_covered, f"{value} ± {error:.1e} misses {reference}"


def assert_reproduces(name, reference_price, widest):
    """A reference against each case of a published file."""
    if "DRAWDOWN_SHARED_DIR" not in os.environ:
        pytest.skip("DRAWDOWN_SHARED_DIR is not set")
    path = Path(os.environ["DRAWDOWN_SHARED_DIR"], "cases", name)
    for case in json.loads(path.read_text(encoding="utf-8")):
        found = reference_price(case["request"])
        assert abs(found.value - case["expected"]) <= found.uncertainty + case["known_to"], case["name"]
        assert found.uncertainty < widest, case["name"]


def assert_sums_to_zero(*terms):
    """Each term is a weight and a priced body. Their estimates must be small, and must cover the sum."""
    total = sum(weight * body["price"] for weight, body in terms)
    allowed = sum(abs(weight) * estimate(body, 1e-4) for weight, body in terms)
    assert abs(total) <= allowed + 1e-12


def assert_same(first, second):
    assert_sums_to_zero((1, first), (-1, second))
