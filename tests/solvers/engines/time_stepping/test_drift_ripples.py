"""Without diffusion a rise leaves kinks one drift step apart, which only a tight tolerance follows."""

import pytest

from benchmarks.direct import answer
from solvers import (
    BlackScholes,
    DrawdownDigital,
    DrawdownInsurance,
    Market,
    Numerics,
    RegimeSwitching,
    VarianceGamma,
    price,
)
from tests.reference import contracts
from tests.stored import reference_price


def test_kinks_that_are_smoothed_over_are_within_the_estimate():
    market, model = Market(100, 0.04, 0.015, peak=103), VarianceGamma(0.18, 0.3, -0.15)
    daily = DrawdownDigital(drawdown=0.2, maturity=1, observations_per_year=252)
    smoothed, followed = (price(market, model, daily, Numerics(tolerance)) for tolerance in (1e-5, 1e-6))
    assert followed.converged and followed.method.details["states"] > 2 * smoothed.method.details["states"]
    assert abs(smoothed.price - followed.price) <= smoothed.error_estimate <= 1e-6


def test_daily_claims_under_regimes_of_variance_gamma_converge_to_the_simulated_price():
    market = Market(100, -0.003, 0.031, peak=103.06, drift=0.11)
    model = RegimeSwitching(
        [BlackScholes(0.285), VarianceGamma(0.115, 0.0644, -0.265), VarianceGamma(0.32, 0.0262, -0.01)],
        [[-2.303, 0.373, 1.93], [1.45, -2.96, 1.51], [17.1, 0.208, -17.308]],
        start=1,
    )
    insurance = DrawdownInsurance(drawdown=0.25, maturity=2, observations_per_year=252)
    found = price(market, model, insurance)
    simulated = price(market, model, insurance, Numerics(0.05, method="simulation"))
    assert found.converged and found.method.name == "dates_lindley"
    assert abs(found.price - simulated.price) <= simulated.error_estimate <= 0.06


FRONT_STOPS_SHORT = {
    "market": {"spot": 100, "rate": -0.012, "dividend_yield": 0.06},
    "model": {"type": "nig", "alpha": 280.25, "beta": -280.2, "delta": 8e-5},
    "product": {"type": "drawdown_digital", "drawdown": 0.225, "maturity": 2.9, "observations_per_year": 12},
}
TOO_MANY_CELLS = {
    "market": {"spot": 100, "rate": -0.011436, "peak": 104.184772},
    "model": {
        "type": "merton",
        "sigma": 4.2e-5,
        "intensity": 0.68545,
        "jump_mean": -0.14276,
        "jump_std": 0.17917,
    },
    "product": {
        "type": "drawdown_insurance",
        "drawdown": 0.0439,
        "maturity": 1.7033,
        "payment": "at_event",
        "recovery": True,
        "observations_per_year": 252,
    },
}


@pytest.mark.parametrize("asked", [FRONT_STOPS_SHORT, TOO_MANY_CELLS], ids=["front", "cells"])
def test_a_drift_with_next_to_no_noise_converges_to_the_reference(asked):
    found, expected = answer(asked), reference_price(asked)
    assert found["converged"] and expected.uncertainty < 2e-6
    assert abs(found["price"] - expected.value) <= found["error_estimate"] + expected.uncertainty


def test_a_front_that_only_jumps_reach_is_followed():
    asked = {
        "market": {"spot": 100, "drift": -0.58, "peak": 112},
        "model": {"type": "merton", "sigma": 0.008, "intensity": 3.8, "jump_mean": -0.023, "jump_std": 0.003},
        "product": {
            "type": "drawdown_digital",
            "drawdown": 0.34,
            "maturity": 0.4,
            "observations_per_year": 50,
        },
    }
    found, expected = answer(asked), contracts.reference_price(asked)
    assert found["converged"] and expected.uncertainty < 1e-5
    assert abs(found["price"] - expected.value) <= found["error_estimate"] + expected.uncertainty
