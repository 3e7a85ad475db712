"""Stepping from pillar to pillar, against the flat engines, closed forms and the simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest

import solvers
from solvers import BlackScholes, Curve, Dividend, DrawdownDigital, DrawdownInsurance, Market, Numerics

VARIANCE = {"v0": 0.05, "kappa": 2.0, "theta": 0.04, "vol_of_vol": 0.5, "rho": -0.7}
MODELS = {
    "black_scholes": BlackScholes(0.25),
    "kou": solvers.Kou(0.15, 3.0, 0.3, 25.0, 10.0),
    "merton": solvers.Merton(0.12, 0.4, -0.12, 0.18),
    "regimes": solvers.RegimeSwitching([BlackScholes(0.1), BlackScholes(0.4)], [[-1.0, 1.0], [3.0, -3.0]]),
    "heston": solvers.Heston(**VARIANCE),
    "bates": solvers.Bates(**VARIANCE, intensity=0.3, jump_mean=-0.1, jump_std=0.2),
    "variance_gamma that drifts up": solvers.VarianceGamma(0.15, 0.3, -0.14),
    "variance_gamma that drifts down": solvers.VarianceGamma(0.15, 0.3, 0.14),
    "nig": solvers.NIG(12.0, -4.0, 0.5),
    "cgmy": solvers.CGMY(0.05, 6.0, 12.0, 1.4),
}
TERMS = {"drawdown": 0.15, "maturity": 1.0}
PRODUCTS = {
    "digital": DrawdownDigital(**TERMS),
    "third": DrawdownDigital(**TERMS, count=3, payment="at_maturity"),
    "loss": DrawdownInsurance(**TERMS, payout="loss"),
    "limited": DrawdownInsurance(**TERMS, max_claims=2),
    "recovery": DrawdownInsurance(**TERMS, max_claims=2, recovery=True, payout="loss"),
    "awaiting": DrawdownInsurance(**TERMS, recovery=True, awaiting_recovery=True),
}
FLAT = Market(100, 0.05, 0.02, peak=105)
ALL_BUT_FLAT = replace(
    FLAT, rate=Curve((0.3, 1.0), (0.05, 0.05 + 1e-12)), dividends=[Dividend(0.6, fraction=1e-12)]
)
REAL = replace(
    FLAT,
    rate=Curve((0.1, 0.5, 0.8), (0.2, 0.02, 0.06)),
    dividends=[Dividend(0.05, fraction=0.06), Dividend(0.5, amount=3.0), Dividend(1.0, fraction=0.05)],
)
#: Every product under Kou, and every model with a product or two.
PAIRS = sorted(
    {("kou", name) for name in PRODUCTS}
    | {(model, list(PRODUCTS)[index % 6]) for index, model in enumerate(MODELS)}
    | {(model, "digital") for model in MODELS}
)


def assert_agree(found, other):
    assert found.method.name == "pillar_to_pillar"
    assert found.converged
    assert abs(found.price - other.price) <= found.error_estimate + other.error_estimate
    if found.extras:
        errors = found.extras["fair_premium_error"] + other.extras["fair_premium_error"]
        assert abs(found.extras["fair_premium"] - other.extras["fair_premium"]) <= errors


def test_a_short_last_segment_is_refined_too():
    """It starts from the value's jump at maturity. The reference is from tests/reference/trades."""
    rates = Curve(("2026-01-30", "2026-02-11", "2026-03-09"), (0.044243, 0.0493181724, 0.0473415))
    market = Market(100, rates, peak=118.723223, date="2025-12-15")
    product = DrawdownInsurance(
        drawdown=0.2091314, maturity="2026-02-24", payment="undiscounted", max_claims=3
    )
    found = solvers.price(market, solvers.Kou(0.50857, 0.16366, 0.17102, 5.098, 53.839), product)
    assert abs(found.price - 1.32530452) <= found.error_estimate <= 1e-6


@pytest.mark.parametrize(("model", "product"), PAIRS)
def test_curves_that_are_all_but_flat_give_the_flat_price(model, product):
    flat = solvers.price(FLAT, MODELS[model], PRODUCTS[product], Numerics(1e-6))
    assert flat.method.name != "pillar_to_pillar"
    assert_agree(solvers.price(ALL_BUT_FLAT, MODELS[model], PRODUCTS[product]), flat)


@pytest.mark.parametrize(
    ("model", "product"), [*(("kou", name) for name in PRODUCTS), ("heston", "limited"), ("nig", "loss")]
)
def test_steep_curves_and_large_dividends_agree_with_the_simulation(model, product):
    tolerance = 4e-3 if PRODUCTS[product].payout == "loss" else 2e-2
    simulated = solvers.price(
        REAL, MODELS[model], PRODUCTS[product], Numerics(tolerance, method="simulation")
    )
    assert_agree(solvers.price(REAL, MODELS[model], PRODUCTS[product]), simulated)


def test_a_volatility_curve_is_a_change_of_clock():
    """With no growth, only the total variance matters."""
    sigma = Curve((0.02, 0.4, 0.7), (0.6, 0.2, 0.25))
    total = 0.7 * 0.25**2 + (0.7 * 0.25**2 - 0.4 * 0.2**2)
    flat = solvers.price(Market(100), BlackScholes(math.sqrt(total)), PRODUCTS["loss"], Numerics(1e-9))
    found = solvers.price(Market(100), BlackScholes(sigma), PRODUCTS["loss"], Numerics(1e-8))
    assert abs(found.price - flat.price) <= found.error_estimate + flat.error_estimate <= 2e-8


@pytest.mark.parametrize("time", [1 / 365, 0.5, 1.0])
def test_a_dividend_that_is_larger_than_the_drawdown_triggers_a_claim(time):
    market = Market(100, Curve((0.2, 0.4), (0.1, 0.06)), drift=0.0, dividends=[Dividend(time, fraction=0.6)])
    found = solvers.price(market, BlackScholes(0.05), DrawdownDigital(drawdown=0.5, maturity=1.0))
    assert found.converged
    assert abs(found.price - math.exp(-min(0.1 * time, 0.016 + 0.02 * time))) <= found.error_estimate


@pytest.mark.parametrize("time", [0.0, -0.5, 1.001])
def test_a_dividend_today_or_after_maturity_changes_nothing(time):
    market = replace(FLAT, dividends=[Dividend(time, amount=10.0)])
    model, product = MODELS["kou"], PRODUCTS["digital"]
    assert solvers.price(market, model, product) == solvers.price(FLAT, model, product)


def test_one_day_to_expiry_with_a_dividend_on_it_is_the_law_of_the_drawdown_then():
    """Without drift, the drawdown at a time is distributed as the size of the Brownian motion."""
    market = Market(100, drift=0.02, date="2025-01-02", dividends=[Dividend("2025-01-03", fraction=0.09)])
    product = DrawdownDigital(drawdown=0.1, maturity="2025-01-03", payment="undiscounted")
    found = solvers.price(market, BlackScholes(0.2), product)
    expected = math.erfc(math.log(0.91 / 0.9) / (0.2 * math.sqrt(2 / 365)))
    assert abs(found.price - expected) <= found.error_estimate <= 1e-5


def test_many_pillars_that_lie_on_a_curve_with_few_change_nothing():
    times = np.linspace(0.02, 1.0, 50)
    few = Curve((0.5, 1.0), (0.08, 0.04))
    many = Curve(tuple(times), tuple(np.minimum(0.08, 0.04 / times) + 1e-12 * (-1) ** np.arange(50)))
    model, product = MODELS["merton"], PRODUCTS["limited"]
    found = solvers.price(replace(REAL, rate=many), model, product)
    assert found.method.details["segments"] > 45
    assert_agree(found, solvers.price(replace(REAL, rate=few), model, product, Numerics(1e-7)))


@pytest.mark.parametrize("model", ["black_scholes", "merton"])
def test_the_law_of_the_maximum_with_curves_that_are_all_but_flat(model):
    found, flat = (
        solvers.risk(market, MODELS[model], 1.0, (0.95,), (0.2,), numerics=Numerics(1e-4))
        for market in (ALL_BUT_FLAT, FLAT)
    )
    assert found.converged
    assert found.method.name == "pillar_to_pillar"
    errors = found.error_estimate + flat.error_estimate
    assert abs(found.expected_max_drawdown - flat.expected_max_drawdown) <= errors
    assert abs(found.quantiles[0].tail_mean - flat.quantiles[0].tail_mean) <= errors


def test_an_option_on_the_maximum_agrees_with_the_simulation():
    option = solvers.MaxDrawdownOption(kind="call", strike=0.15, maturity=1.0)
    simulated = solvers.price(REAL, MODELS["kou"], option, Numerics(4e-3, method="simulation"))
    assert_agree(solvers.price(REAL, MODELS["kou"], option), simulated)
