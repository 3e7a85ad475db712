"""Requests of the kinds that break other pricers, each against a value known independently."""

import math

import pytest
from scipy.stats import norm

from benchmarks.direct import answer
from solvers import Unpriceable
from tests.reference.estimate import Reference
from tests.stored import reference_price
from tests.support import estimate
from tests.validation.run.cases import draw_case
from tests.validation.support import BLACK_SCHOLES, KOU, MARKET, MERTON, MODELS, assert_covers, price

DIGITAL = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1}
INSURANCE = DIGITAL | {"type": "drawdown_insurance"}
RACE = DIGITAL | {"type": "drawdown_before_drawup", "drawup": 0.3}
OCCUPATION = {"type": "occupation_digital", "drawdown": 0.2, "time_limit": 0.3}
WORST = {"type": "max_drawdown_option", "kind": "call", "strike": 0.2, "maturity": 1}
HEAVY_CGMY = {"type": "cgmy", "c": 0.0244, "g": 0.0765, "m": 7.5515, "y": 1.2945}
some_models = pytest.mark.parametrize("model", ["black_scholes", "cev", "kou", "variance_gamma"])


def codes(body):
    return {warning["code"] for warning in body["warnings"]}


def assert_honest(body, reference, widest=1e-5):
    """The estimate covers the truth, and a price that has not converged says so."""
    assert_covers(body["price"], body, reference, widest)
    assert body["converged"] != ("not_converged" in codes(body))


def assert_right(model, product, market=MARKET, like=None):
    """Converged and covered. The reference values `like`, an equivalent product, if that is given."""
    body = price(model, product, market)
    reference = reference_price({"market": market, "model": model, "product": like or product})
    assert reference.uncertainty < 1e-5 * max(1, reference.value)
    assert body["converged"]
    assert_covers(body["price"], body, reference)
    return body


SPEED = 0.5
FALLING = MARKET | {"drift": -SPEED}
#: The time between drawdowns of 20%, for a price that falls steadily.
PERIOD = -math.log(0.8) / SPEED
DISCOUNT = math.exp(-MARKET["rate"] * PERIOD)
STEADY = {
    "digital": (DIGITAL, DISCOUNT),
    "digital too short": (DIGITAL | {"maturity": 0.4}, 0.0),
    "insurance": (INSURANCE, DISCOUNT + DISCOUNT**2),
    "insurance with recovery": (INSURANCE | {"recovery": True}, DISCOUNT),
    "race": (RACE, DISCOUNT),
    "occupation in time": (OCCUPATION | {"region": "drawdown_above", "level": 0.1}, DISCOUNT),
    "occupation too long": (OCCUPATION | {"region": "price_below", "barrier": 99}, 0.0),
    "maximum drawdown": (WORST, math.exp(-MARKET["rate"]) * (-math.expm1(-SPEED) - 0.2)),
    "daily closes": (
        DIGITAL | {"observations_per_year": 252},
        math.exp(-0.05 * math.ceil(252 * PERIOD) / 252),
    ),
}


@pytest.mark.parametrize("name", STEADY)
def test_tiny_sigma_with_strong_drift_is_a_steady_fall(name):
    product, value = STEADY[name]
    assert_honest(price(BLACK_SCHOLES | {"sigma": 1e-7}, product, FALLING), Reference(value, 1e-9, "limit"))


@pytest.mark.parametrize(("sigma", "widest"), [(1e-7, 0.7), (1e-4, 1e-4)])
def test_tiny_sigma_at_the_very_time_of_the_fall(sigma, widest):
    """The drawdown is the fall from today plus the overall gain, whose mean is sigma² / (2 · speed)."""
    value = norm.cdf(sigma * (1 / SPEED + PERIOD / 2) / math.sqrt(PERIOD))
    product = DIGITAL | {"maturity": PERIOD, "payment": "undiscounted"}
    body = price(BLACK_SCHOLES | {"sigma": sigma}, product, FALLING)
    assert_honest(body, Reference(value, sigma, "limit"), widest)
    # An estimate as wide as the first says only that the price is a probability.
    assert body["price"] == pytest.approx(value, abs=0.05)


def test_tiny_sigma_with_a_rising_price_never_draws_down():
    body = price(BLACK_SCHOLES | {"sigma": 1e-7}, INSURANCE, MARKET | {"drift": SPEED})
    assert body["converged"]
    assert 0 <= body["price"] <= estimate(body)


@some_models
@pytest.mark.parametrize("maturity", [1 / 365, 30])
@pytest.mark.parametrize("drawdown", [0.01, 0.99])
def test_the_ends_of_the_ranges(model, maturity, drawdown):
    assert_right(MODELS[model], DIGITAL | {"maturity": maturity, "drawdown": drawdown})


@pytest.mark.parametrize("model", ["black_scholes", "kou", "nig"])
def test_thousands_of_claims(model):
    assert_right(MODELS[model], INSURANCE | {"maturity": 30, "drawdown": 0.01})


@some_models
@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_a_hair_from_the_trigger(model, gap):
    assert_right(MODELS[model], DIGITAL | {"maturity": 0.1}, MARKET | {"peak": 125 * (1 - gap)})


@pytest.mark.parametrize(
    "model",
    [
        MERTON | {"intensity": 500, "jump_mean": 0, "jump_std": 0},
        MERTON | {"intensity": 500, "jump_mean": -1e-4, "jump_std": 1e-3},
        KOU | {"intensity": 800, "eta_up": 2000, "eta_down": 500},
    ],
)
@pytest.mark.parametrize("product", [INSURANCE, RACE])
def test_hundreds_of_tiny_jumps(model, product):
    assert_right(model, product)


@some_models
@pytest.mark.parametrize("rate", [0, -0.04])
def test_zero_and_negative_rates(model, rate):
    assert_right(MODELS[model], INSURANCE | {"maturity": 10, "max_claims": 4}, MARKET | {"rate": rate})


def test_a_perpetual_contract_that_a_negative_rate_makes_infinite_is_refused():
    product = OCCUPATION | {"drawdown": 0.6, "region": "drawdown_above", "level": 0.5}
    with pytest.raises(Unpriceable) as refusal:
        price(BLACK_SCHOLES | {"sigma": 0.1}, product, MARKET | {"rate": -0.05, "drift": 0.05})
    assert refusal.value.field == "market.rate"


@some_models
def test_a_barrier_far_above_makes_the_time_limit_a_maturity(model):
    product = OCCUPATION | {"region": "price_below", "barrier": 1e5}
    assert_right(MODELS[model], product, like=DIGITAL | {"maturity": product["time_limit"]})


@some_models
def test_a_barrier_far_below_never_starts_the_clock(model):
    product = OCCUPATION | {"region": "price_below", "barrier": 0.01, "payment": "undiscounted"}
    body = price(MODELS[model], product, MARKET | {"drift": -0.05})
    assert body["converged"]
    assert_covers(body["price"], body, Reference(1.0, 0.0, "limit"))


@some_models
@pytest.mark.parametrize(
    "product",
    [
        DIGITAL,
        DIGITAL | {"count": 2, "recovery": True},
        INSURANCE | {"payout": "loss"},
        RACE,
        RACE | {"type": "drawup_before_drawdown"},
        OCCUPATION | {"region": "drawdown_above", "level": 0.1},
    ],
)
def test_an_event_that_has_already_happened(model, product):
    assert "already_triggered" in codes(assert_right(MODELS[model], product, MARKET | {"peak": 140}))


@pytest.mark.parametrize(
    "product", [DIGITAL, INSURANCE, OCCUPATION | {"region": "drawdown_above", "level": 0.1}]
)
def test_cgmy_of_infinite_variation_with_a_very_heavy_tail(product):
    assert_right(HEAVY_CGMY, product)


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        (
            {"type": "nig", "alpha": 26.58, "beta": 3.22, "delta": 2.52},
            {"maturity": 4.555, "drawdown": 0.1888, "max_claims": 10, "recovery": True},
        ),
        (
            {"type": "variance_gamma", "sigma": 0.535, "nu": 1.04e-4, "theta": 0.33},
            {"maturity": 0.132, "drawdown": 0.066},
        ),
    ],
)
def test_a_loose_tolerance_still_gives_an_honest_estimate(model, terms):
    request = {"market": {"spot": 100, "rate": 0.05}, "model": model, "product": INSURANCE | terms}
    body = answer(request | {"numerics": {"tolerance": 1e-3}})
    assert_honest(body, reference_price(request), widest=1e-3)


def test_a_jagged_local_volatility_gets_the_grids_that_it_needs():
    request = draw_case(20261230, 1378).request
    assert len(request["model"]["prices"]) == 40
    assert_right(request["model"], request["product"], request["market"])


def test_endless_claims_near_zero_are_refused_with_their_remedy():
    with pytest.raises(Unpriceable) as refusal:
        price({"type": "cev", "sigma": 0.6, "beta": -1}, INSURANCE | {"maturity": 5})
    assert refusal.value.field == "product.max_claims"
