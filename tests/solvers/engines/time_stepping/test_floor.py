"""The floor is reported where it moves a result. Black–Scholes has none, and so shows by how much."""

import pytest

from solvers import (
    CEV,
    BlackScholes,
    DrawdownDigital,
    DrawdownInsurance,
    LocalVol,
    Market,
    Merton,
    Numerics,
    price,
    risk,
)
from tests.support import codes

MARKET, NUMERICS = Market(100, 0.02, drift=0.02), Numerics(1e-3)


def all_but_flat(sigma):
    return LocalVol([50, 200], [sigma, sigma + 1e-9])


@pytest.mark.parametrize(
    ("sigma", "max_claims", "matters"), [(2, None, True), (2, 1, False), (0.3, None, False)]
)
def test_claims_on_dates(sigma, max_claims, matters):
    product = DrawdownInsurance(drawdown=0.5, maturity=5, observations_per_year=2, max_claims=max_claims)
    floored, free = (price(MARKET, model(sigma), product, NUMERICS) for model in (all_but_flat, BlackScholes))
    assert (abs(floored.price - free.price) > 2e-3 * max(free.price, 1)) == matters
    assert ("floor_reached" in codes(floored)) == matters and "floor_reached" not in codes(free)


def test_a_price_that_rushes_to_zero_makes_the_same_claims_on_any_floor():
    product = DrawdownInsurance(drawdown=0.3, maturity=2, observations_per_year=6)
    assert "floor_reached" not in codes(price(MARKET, CEV(0.8, -1.0), product, NUMERICS))


@pytest.mark.parametrize(("sigma", "matters"), [(2, True), (0.3, False)])
def test_the_mean_log_drawdown(sigma, matters):
    floored, free = (
        risk(MARKET, model(sigma), 4, numerics=NUMERICS) for model in (all_but_flat, BlackScholes)
    )
    assert (free.expected_max_log_drawdown - floored.expected_max_log_drawdown > 0.02) == matters
    assert ("floor_reached" in codes(floored)) == matters and "floor_reached" not in codes(free)


def test_jumps_that_quicken_without_end_on_the_way_to_the_floor():
    """The value is the reference's."""
    model = Merton(0.2, 1.5, -0.23, 0.08, intensity_beta=-1.4)
    product = DrawdownDigital(drawdown=0.6, count=2, maturity=3, observations_per_year=4)
    found = price(Market(100, 0.02), model, product)
    assert found.converged and abs(found.price - 0.05322095) <= found.error_estimate + 2e-8
