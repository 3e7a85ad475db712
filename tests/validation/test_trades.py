"""The references for curves, dividends and fixings, against flat and published values, and their sample."""

import pytest

from tests.reference import contracts
from tests.reference.trades import contracts as trades_contracts
from tests.stored import stored
from tests.validation.run import trades
from tests.validation.run.verdict import judge
from tests.validation.support import KOU, MARKET, assert_reproduces

reference_price = stored(trades_contracts.reference_price)


@pytest.mark.parametrize("observation", [{}, {"observations_per_year": 12}])
def test_a_flat_curve_gives_the_reference_for_a_constant(observation):
    product = {
        "type": "drawdown_insurance",
        "drawdown": 0.15,
        "maturity": 1,
        "recovery": True,
        "payout": "loss",
    }
    request = {"model": KOU, "product": product | observation}
    curve = {"date": "2025-01-02", "rate": {"times": [0.3, 0.6], "values": [MARKET["rate"]] * 2}}
    found = reference_price(request | {"market": MARKET | curve})
    expected = contracts.reference_price(request | {"market": MARKET})
    assert abs(found.value - expected.value) <= found.uncertainty + expected.uncertainty <= 3e-6


def test_they_give_the_published_values():
    assert_reproduces("trades.json", reference_price, widest=3e-6)


@pytest.mark.parametrize("index", [7, 9, 17, 19, 20, 27, 29, 35])
def test_a_drawn_request_is_covered_by_a_sharp_reference(index):
    verdict = judge(trades.draw_case(1, index), reference_price)
    assert verdict.fault is None
    assert verdict.priced.sharp
