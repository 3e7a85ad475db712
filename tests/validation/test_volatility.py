"""The references for Heston and Bates, against other methods and published values, and their sample."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.reference import contracts
from tests.reference.estimate import with_effort
from tests.reference.volatility import contracts as volatility_contracts
from tests.reference.volatility.model import Bates
from tests.reference.volatility.refinement import refine
from tests.stored import stored
from tests.validation.run import volatility
from tests.validation.run.verdict import judge
from tests.validation.support import MARKET, MERTON, assert_reproduces

reference_price = stored(volatility_contracts.reference_price)

STILL = {"v0": 0.04, "kappa": 1, "theta": 0.04, "vol_of_vol": 0, "rho": -0.5}
YEAR = {"drawdown": 0.15, "maturity": 1}


@pytest.mark.parametrize(("kappa", "vol_of_vol", "rho"), [(0, 5, 1), (0.1, 2, -1), (3, 1e-9, 0.5)])
def test_the_characteristic_function_solves_riccatis_equation(kappa, vol_of_vol, rho):
    z = 0.5 + 1j * np.array([0.0, 0.7, 4.0])

    def slope(_, state):
        b = state[:3]
        change = (z * z - z) / 2 + (rho * vol_of_vol * z - kappa) * b + (vol_of_vol * b) ** 2 / 2
        return np.concatenate([change, kappa * 0.09 * b])

    b, a = solve_ivp(slope, (0, 10), np.zeros(6, complex), rtol=1e-10, atol=1e-12).y[:, -1].reshape(2, 3)
    moment = Bates(0.0, 0.04, kappa, 0.09, vol_of_vol, rho).moment(z, 10)
    assert moment == pytest.approx(np.exp(a + 0.04 * b), abs=1e-8)


@pytest.mark.parametrize(
    ("product", "widest"),
    [
        (YEAR | {"type": "drawdown_insurance", "payout": "loss", "max_claims": 2}, 3e-6),
        (YEAR | {"type": "drawdown_digital", "count": 2, "observations_per_year": 12}, 1e-5),
        (YEAR | {"type": "drawdown_before_drawup", "drawup": 0.2}, 0.03),
    ],
)
def test_a_constant_variance_gives_mertons_reference(product, widest):
    bates = (
        STILL | {name: MERTON[name] for name in ("intensity", "jump_mean", "jump_std")} | {"type": "bates"}
    )
    request = {"market": MARKET | {"peak": 103}, "product": product}
    found = reference_price(request | {"model": bates})
    expected = contracts.reference_price(request | {"model": MERTON})
    assert abs(found.value - expected.value) <= found.uncertainty + expected.uncertainty <= widest


def test_they_give_the_published_values():
    assert_reproduces("volatility.json", reference_price, widest=5e-5)


@pytest.mark.parametrize("index", [0, 2, 6, 7, 9, 30])
def test_a_drawn_request_is_covered_by_a_sharp_reference(index):
    verdict = judge(volatility.draw_case(1, index), reference_price)
    assert verdict.fault is None
    assert verdict.priced.sharp


@pytest.mark.parametrize(("index", "settled"), [(54, 0.15664425), (93, 0.08000223)])
def test_a_drift_at_a_variance_of_zero_leaves_the_reference_sharp(index, settled):
    """The values are those of spectral elements at a tolerance of 1e-7. Phases give the second too."""
    found = reference_price(volatility.draw_case(20261224, index).request)
    assert abs(found.value - settled) <= found.uncertainty + 1e-7 < 3e-6


def test_a_variance_that_starts_at_the_top_of_its_range_leaves_the_reference_right():
    """The value is that of spectral elements at a tolerance of 1e-9."""
    found = reference_price(volatility.draw_case(20261226, 95).request)
    assert abs(found.value - 0.235945625) <= found.uncertainty < 1e-6


def test_more_effort_refines_past_a_chance_agreement():
    def solve(level):
        return [0.5, 0.5 + 1e-6, 0.5 + 1.5e-6, 0.5 + 6e-6, 0.5 + 6e-6, 0.5 + 6e-6][level], 0.0, 1.0

    assert refine(solve, "series", range(6), 10).value == 0.5 + 1.5e-6
    with with_effort(10):
        assert refine(solve, "series", range(6), 10).value == 0.5 + 6e-6
