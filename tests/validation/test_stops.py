"""The references for trailing stops, against published values, and their sample."""

import pytest

from benchmarks.direct import answer
from tests.reference.stops import contracts as stops_contracts
from tests.stored import stored
from tests.validation.run import stops
from tests.validation.run.verdict import judge

reference_price = stored(stops_contracts.reference_price)

ACCOUNT = {
    "type": "trailing_stop",
    "trail": {"amount": 2000},
    "lock": 50000,
    "target": 53000,
    "pays": "target",
}
MARKET = {"spot": 50000, "drift": 0.3}


def test_the_reference_gives_a_published_value():
    model = {"type": "black_scholes", "sigma": 0.2}
    found = reference_price({"market": MARKET, "model": model, "product": ACCOUNT | {"maturity": 0.12}})
    assert abs(found.value - 0.362093863) <= found.uncertainty <= 1e-6


def test_a_simulated_peak_on_dates_agrees_with_the_reference():
    model = {"type": "merton", "sigma": 0.2, "intensity": 5, "jump_mean": -0.02, "jump_std": 0.03}
    product = ACCOUNT | {"maturity": 0.1, "peak_observations_per_year": 52}
    request = {"market": MARKET, "model": model, "product": product}
    found, expected = answer(request | {"numerics": {"tolerance": 0.01}}), reference_price(request)
    assert abs(found["price"] - expected.value) <= found["error_estimate"] + expected.uncertainty <= 0.04


@pytest.mark.parametrize("index", [3, 12, 17, 25, 29, 51, 55])
def test_a_drawn_request_is_covered_by_a_sharp_reference(index):
    verdict = judge(stops.draw_case(1, index), reference_price)
    assert verdict.fault is None
    assert verdict.priced.sharp
