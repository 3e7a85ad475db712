"""Races and occupation under Bates, against phases: with a constant variance, and with no jumps."""

import pytest

from solvers import (
    Bates,
    DrawdownBeforeDrawup,
    DrawupBeforeDrawdown,
    Heston,
    Market,
    Merton,
    Numerics,
    OccupationDigital,
    price,
)

FRESH, RUNNING = Market(100, 0.05, 0.02), Market(100, 0.05, 0.02, peak=104, trough=97)
WIDE = Market(100, -0.01, peak=112, trough=88)
ROUGH = Numerics(1e-4)


def time_in(region, **edge):
    return OccupationDigital(drawdown=0.2, region=region, time_limit=0.25, **edge)


CASES = {
    "wider drawup": (FRESH, DrawdownBeforeDrawup(drawdown=0.12, drawup=0.2, maturity=1)),
    "wider drawdown": (RUNNING, DrawupBeforeDrawdown(drawdown=0.2, drawup=0.12, maturity=0.5)),
    "range past both": (WIDE, DrawupBeforeDrawdown(drawdown=0.15, drawup=0.2, maturity=0.5)),
    "below a price": (RUNNING, time_in("price_below", barrier=95)),
    "above a price above the peak": (FRESH, time_in("price_above", barrier=106)),
    "above a price past the trigger": (RUNNING, time_in("price_above", barrier=70)),
    "in a drawup": (FRESH, time_in("drawup_above", level=0.1)),
    "near the trough": (RUNNING, time_in("drawup_below", level=0.05)),
    "a fixed trough and a negative rate": (WIDE, time_in("drawup_below", level=0.1)),
}


def assert_agree(found, exact):
    assert (found.method.name, exact.method.name) == ("spectral_elements", "phases")
    assert found.converged
    assert abs(found.price - exact.price) <= found.error_estimate + exact.error_estimate


@pytest.mark.parametrize("name", CASES)
def test_with_a_constant_variance_bates_is_merton(name):
    market, product = CASES[name]
    found = price(market, Bates(0.04, 2, 0.04, 0, -0.5, 1.5, -0.05, 0.12), product, ROUGH)
    assert_agree(found, price(market, Merton(0.2, 1.5, -0.05, 0.12), product, Numerics(1e-6)))


@pytest.mark.parametrize("name", ["wider drawdown", "below a price", "in a drawup"])
def test_with_next_to_no_jumps_bates_is_heston(name):
    market, product = CASES[name]
    found = price(market, Bates(0.05, 2, 0.04, 0.4, -0.7, 1e-9, -0.1, 0.15), product, ROUGH)
    assert_agree(found, price(market, Heston(0.05, 2, 0.04, 0.4, -0.7), product, ROUGH))


def test_a_negative_rate_is_not_refused_where_only_simulation_affords_the_region():
    market, product = Market(100, -0.004, 0.02), time_in("drawup_below", level=0.05)
    model = Bates(0.015, 1.4, 0.03, 0.6, -1, 0.15, -0.12, 0.18)
    found = price(market, model, product, Numerics(0.05, method="simulation"))
    at_zero = price(Market(100, 0, 0.024), model, product, Numerics(0.05, method="simulation"))
    assert found.price == pytest.approx(at_zero.price, abs=found.error_estimate + at_zero.error_estimate)
