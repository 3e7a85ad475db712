"""Jumps that end a contract, and steps in the law of the maximum drawdown."""

import math

import pytest
from scipy.stats import norm

import solvers
from benchmarks.direct import answer
from tests.reference import contracts
from tests.stored import reference_price


def merton(sigma, intensity, jump_mean, jump_std):
    return {
        "type": "merton",
        "sigma": sigma,
        "intensity": intensity,
        "jump_mean": jump_mean,
        "jump_std": jump_std,
    }


def race(kind, drawdown, drawup):
    return {"type": kind, "drawdown": drawdown, "drawup": drawup, "maturity": 0.5, "payment": "at_event"}


@pytest.mark.parametrize(
    ("model", "product"),
    [
        (merton(0.3, 0.9, -2.0, 0.1), race("drawup_before_drawdown", 0.2, 0.3)),
        (merton(0.3, 0.4, 0.6, 0.0), race("drawdown_before_drawup", 0.2, 0.15)),
        (
            merton(0.3, 0.5, -1.5, 0.0),
            {
                "type": "occupation_digital",
                "drawdown": 0.2,
                "region": "price_above",
                "barrier": 105,
                "time_limit": 0.2,
            },
        ),
    ],
)
def test_jumps_past_a_trigger_take_a_few_exact_phases(model, product):
    request = {
        "market": {"spot": 100, "peak": 103, "trough": 98, "rate": 0.04},
        "model": model,
        "product": product,
    }
    found, expected = answer(request), reference_price(request)
    assert found["converged"] and found["method"]["phases"] == 6 and expected.uncertainty < 1e-5
    assert abs(found["price"] - expected.value) <= found["error_estimate"] + expected.uncertainty


def test_a_steady_rise_wins_a_race_unless_a_crash_comes_first():
    sigma, intensity, drawup, maturity = 0.002, 0.4, 0.5, 1.2
    product = race("drawup_before_drawdown", 0.5, drawup) | {"maturity": maturity}
    found = answer(
        {"market": {"spot": 100}, "model": merton(sigma, intensity, -3.0, 0.005), "product": product}
    )
    # The first passage of a Brownian motion, killed at the crash. Its first dip of σ²/2μ shortens the way.
    drift = -intensity * math.expm1(-3.0 + 0.005**2 / 2) - sigma**2 / 2
    way, speed = math.log1p(drawup) - sigma**2 / (2 * drift), math.sqrt(drift**2 + 2 * intensity * sigma**2)
    assert found["converged"]
    in_time = norm.cdf((speed * maturity - way) / (sigma * maturity**0.5))
    expected = math.exp(way * (drift - speed) / sigma**2) * in_time
    assert found["price"] == pytest.approx(expected, abs=1e-5)


def test_a_layer_across_the_drifts_step_is_the_european_put_on_a_price_that_only_falls():
    """With rises a ten-thousandth of the falls' size, the maximum drawdown is the fall to the last price."""
    market = solvers.Market(spot=100, drift=-0.2)
    model = solvers.CGMY(c=0.3, g=20.0, m=1e6, y=0.0)
    found = solvers.price(market, model, solvers.MaxDrawdownOption(kind="call", strike=0.03, maturity=0.5))
    put = solvers.price(market, model, solvers.European(kind="put", strike=97, maturity=0.5))
    assert found.converged and {"panels", "drawdown_levels"} <= found.method.details.keys()
    assert abs(found.price - put.price / 100) <= found.error_estimate


def test_layers_that_are_solved_together_keep_their_own_values():
    market, model = solvers.Market(spot=100, peak=101, drift=-0.1), solvers.VarianceGamma(0.18, 2.0, 0.05)
    options = [
        solvers.MaxDrawdownOption(kind="call", strike=strike, maturity=0.2) for strike in (0.012, 0.02, 0.2)
    ]
    together = solvers.price_many([solvers.PricingTask(market, model, option) for option in options])
    for option, found in zip(options, together, strict=True):
        alone = solvers.price(market, model, option)
        assert (
            found.converged and abs(found.price - alone.price) <= found.error_estimate + alone.error_estimate
        )


def test_an_option_on_a_staircase_agrees_with_simulation():
    market, model = solvers.Market(spot=100, drift=-0.04), solvers.Merton(0.176, 1.3, -2.38, 0.005)
    option = solvers.MaxDrawdownOption(kind="call", strike=0.045, maturity=0.7)
    found = solvers.price(market, model, option)
    simulated = solvers.price(market, model, option, solvers.Numerics(5e-3, method="simulation"))
    assert found.converged and abs(found.price - simulated.price) <= simulated.error_estimate <= 5e-3


@pytest.mark.parametrize("sigma", [0.001, 0.01])
@pytest.mark.parametrize("deviations", [-2.0, 0.5])
def test_a_steady_fall_wins_a_race_when_it_reaches_the_drawdown(sigma, deviations):
    """No rise of 0.1 is possible, so the race is a digital. It turns on the highest Laplace nodes."""
    fall, drawdown = 0.34, 0.6
    maturity = (drawdown + deviations * sigma * math.sqrt(drawdown / fall)) / fall
    setting = {"market": {"spot": 100, "drift": -fall}, "model": {"type": "black_scholes", "sigma": sigma}}
    digital = {"type": "drawdown_digital", "drawdown": {"log": drawdown}, "maturity": maturity}
    raced = digital | {"type": "drawdown_before_drawup", "drawup": {"log": 0.1}}
    found, expected = (answer(setting | {"product": product}) for product in (raced, digital))
    assert found["converged"] and expected["converged"] and 0.01 < expected["price"] < 0.9
    assert abs(found["price"] - expected["price"]) <= found["error_estimate"] + expected["error_estimate"]


def test_a_running_race_keeps_its_price_at_the_tightest_tolerances():
    request = {
        "market": {"spot": 100, "rate": 1.7, "drift": 0.0, "peak": 100.55, "trough": 99.17},
        "model": {"type": "black_scholes", "sigma": 0.31},
        "product": race("drawdown_before_drawup", 0.02, 0.009),
    }
    expected = contracts.reference_price(request)
    for tolerance in (1e-8, 1e-9, 1e-10):
        found = answer(request | {"numerics": {"tolerance": tolerance}})
        assert abs(found["price"] - expected.value) <= found["error_estimate"] + expected.uncertainty < 1e-7
