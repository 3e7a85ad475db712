"""Races and occupation times under jumps of nearly one size, against the independent reference."""

import pytest

from benchmarks.direct import answer
from tests.reference.contracts import reference_price

RACE = {"drawdown": 0.2, "drawup": 0.15, "maturity": 0.5}
OCCUPATION = {"type": "occupation_digital", "drawdown": 0.25, "time_limit": 0.4}


@pytest.mark.parametrize(
    ("jump_mean", "jump_std", "product"),
    [
        (-0.12, 0.0, RACE | {"type": "drawup_before_drawdown"}),
        (-2.0, 0.005, RACE | {"type": "drawdown_before_drawup"}),
        (-0.6, 0.005, OCCUPATION | {"region": "drawup_above", "level": 0.08}),
        (0.1, 0.005, OCCUPATION | {"region": "price_below", "barrier": 97}),
    ],
)
def test_ranges_converge_to_the_reference(jump_mean, jump_std, product):
    model = {"type": "merton", "sigma": 0.15, "intensity": 0.8, "jump_mean": jump_mean, "jump_std": jump_std}
    request = {"market": {"spot": 100, "rate": 0.03, "peak": 103}, "model": model, "product": product}
    found, expected = answer(request), reference_price(request)
    assert found["converged"] and found["method"]["name"] == "spectral_elements"
    assert abs(found["price"] - expected.value) <= found["error_estimate"] + expected.uncertainty < 2e-5
