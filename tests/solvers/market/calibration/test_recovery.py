"""Exact quotes give back the model that made them, with no starting point."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from solvers import Bates, Heston, Market
from solvers.engines.european.black import black, implied_deviation
from solvers.market.calibration import Quote, calibrate
from tests.solvers.engines.european.affine_references import quadrature_price
from tests.solvers.market.calibration.surfaces import (
    MARKET,
    POINTS,
    black_call,
    forward,
    levy_call,
    levy_quotes,
    smile,
)

MODELS = {
    "black_scholes": {"sigma": 0.27},
    "merton": {"sigma": 0.15, "intensity": 0.8, "jump_mean": -0.15, "jump_std": 0.12},
    "kou": {"sigma": 0.16, "intensity": 2, "p_up": 0.3, "eta_up": 15, "eta_down": 7},
    "variance_gamma": {"sigma": 0.2, "nu": 0.15, "theta": -0.25},
    "nig": {"alpha": 9, "beta": -4, "delta": 0.35},
    "cgmy": {"c": 0.5, "g": 4, "m": 12, "y": 0.7},
}


@pytest.mark.parametrize("objective", ["implied_vol", "price"])
@pytest.mark.parametrize("model_type", MODELS)
def test_levy_models(model_type, objective):
    found = calibrate(MARKET, model_type, levy_quotes(model_type, MODELS[model_type]), objective)
    assert found.parameters == pytest.approx(MODELS[model_type], rel=1e-3)
    assert (found.converged, found.warnings) == (True, ())
    assert found.rmse < 1e-6


@pytest.mark.parametrize("objective", ["implied_vol", "price"])
@pytest.mark.parametrize(
    "model",
    [
        Heston(0.03, 1.5, 0.05, 0.7, -0.75),
        Heston(0.6, 9, 0.3, 3, 0.4),
        Heston(0.006, 0.4, 0.02, 0.15, 0),
        Bates(0.03, 2, 0.04, 0.5, -0.6, 0.5, -0.15, 0.1),
        Bates(0.2, 5, 0.1, 1.5, -0.3, 3, 0.08, 0.12),
    ],
)
def test_stochastic_volatility(model, objective):
    quotes = []
    for maturity, score in product((0.05, 0.25, 1, 3), np.linspace(-2, 2, 7)):
        strike = math.exp(score * math.sqrt(model.v0 * maturity))
        value = quadrature_price(model, strike, maturity)
        quotes.append(Quote(maturity=maturity, strike=strike, price=value + max(1 - strike, 0)))
    found = calibrate(Market(1.0), type(model).__name__.lower(), quotes, objective)
    assert found.parameters == pytest.approx(model.parameters(), rel=1e-4, abs=1e-6)
    assert (found.converged, found.warnings) == (True, ())


def test_cev_with_beta_of_minus_one_is_a_normal_price():
    """Absorption at zero is over seven deviations away."""
    growth, quotes = MARKET.rate - MARKET.dividend_yield, []
    for maturity, strike in POINTS:
        deviation = 13 * math.sqrt(math.expm1(2 * growth * maturity) / (2 * growth))
        score = (forward(maturity) - strike) / deviation
        value = deviation * (score * stats.norm.cdf(score) + stats.norm.pdf(score))
        quotes.append(
            Quote(maturity=maturity, strike=strike, price=math.exp(-MARKET.rate * maturity) * value)
        )
    found = calibrate(MARKET, "cev", quotes, "price")
    assert found.parameters == pytest.approx({"sigma": 0.13, "beta": -1, "reference": 100}, rel=1e-6)


def test_puts_and_rates_of_their_own():
    quotes = []
    for maturity, strike in POINTS:
        rate = 0.01 + 0.06 * maturity
        call = levy_call("nig", MODELS["nig"], maturity, strike, rate)
        put = call - math.exp(-rate * maturity) * (forward(maturity, rate) - strike)
        quotes.append(Quote(maturity=maturity, strike=strike, kind="put", price=put, rate=rate))
    found = calibrate(MARKET, "nig", quotes)
    assert found.parameters == pytest.approx(MODELS["nig"], rel=1e-5)
    assert [notice.code for notice in found.warnings] == ["quote_rates_differ"]


def test_black_scholes_on_volatilities_is_their_mean():
    vols = np.array([0.25, 0.23, 0.21, 0.2, 0.19])
    found = calibrate(MARKET, "black_scholes", smile(vols))
    assert found.residuals == pytest.approx(vols.mean() - vols, abs=1e-7)
    assert found.rmse == pytest.approx(vols.std())


def test_black_scholes_on_prices_agrees_with_a_plain_search():
    quotes = smile([0.25, 0.23, 0.21, 0.2, 0.19])

    def misses(vol):
        return np.array(
            [black_call(1, q.strike, vol) - black_call(1, q.strike, q.implied_vol) for q in quotes]
        )

    best = optimize.minimize_scalar(lambda vol: misses(vol) @ misses(vol), bracket=(0.1, 0.3)).x
    assert calibrate(MARKET, "black_scholes", quotes, "price").residuals == pytest.approx(
        misses(best), abs=1e-5
    )


def test_neither_the_order_of_quotes_nor_the_unit_of_money_matters():
    quotes = smile([0.29, 0.245, 0.2, 0.175, 0.175], 0.25) + smile([0.25, 0.23, 0.212, 0.198, 0.188])
    scaled = [replace(quote, strike=quote.strike / 1e5) for quote in reversed(quotes)]
    found, again = calibrate(MARKET, "nig", quotes), calibrate(replace(MARKET, spot=1e-3), "nig", scaled)
    assert again.residuals[::-1] == pytest.approx(found.residuals, abs=1e-7)


def test_implied_volatility_inverts_blacks_formula_far_into_the_wings():
    random = np.random.default_rng(1)
    deviations = np.exp(random.uniform(math.log(1e-3), math.log(5), 2000))
    moneyness = deviations * random.uniform(-60, 60, 2000)
    assert implied_deviation(moneyness, black(moneyness, deviations)[0]) == pytest.approx(
        deviations, rel=1e-8
    )
