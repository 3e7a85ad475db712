"""Greeks against closed forms, and against differences of prices that were each solved afresh."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import fixed_quad
from scipy.stats import norm

import solvers
from solvers import BlackScholes, DrawdownDigital, Market, MaxDrawdownOption, Numerics, price
from tests.solvers.references import MODELS, brownian_digital, derivative

DIGITAL = DrawdownDigital(drawdown=0.2, maturity=1)
LEVEL = -math.log(0.8)
RUNNING = Market(100, 0.05, 0.02, peak=108, trough=95)
PRODUCTS = {
    "insurance": solvers.DrawdownInsurance(drawdown=0.15, maturity=1, max_claims=2, payout="loss"),
    "recovery": solvers.DrawdownInsurance(drawdown=0.15, maturity=1, recovery=True, awaiting_recovery=True),
    "race": solvers.DrawdownBeforeDrawup(drawdown=0.2, drawup=0.3, maturity=1, payment="at_maturity"),
    "mirror": solvers.DrawupBeforeDrawdown(drawdown=0.25, drawup=0.15, maturity=1),
    "occupation": solvers.OccupationDigital(drawdown=0.2, region="price_below", barrier=104, time_limit=0.3),
    "maximum": MaxDrawdownOption(kind="put", strike=0.25, maturity=1, realized=0.12),
    "european": solvers.European(kind="put", strike=105, maturity=1),
    "monthly": replace(DIGITAL, observations_per_year=12),
}


def flat(greeks):
    named = {f"model.{name}": value for name, value in greeks.parameters.items()}
    return {"delta": greeks.delta, "gamma": greeks.gamma, "theta": greeks.theta, "rho": greeks.rho, **named}


def check(result, expected, slack=0.0):
    """Each Greek is within its error estimate, and both are within 0.2% unless it all but vanishes.

    `slack` is the reference's relative error.
    """
    values, errors = flat(result.greeks), flat(result.greek_errors)
    for name, true in expected.items():
        assert abs(values[name] - true) <= errors[name] + slack * abs(true), name
        assert values[name] == pytest.approx(true, rel=2e-3, abs=2e-7), name
        assert errors[name] <= 2e-3 * abs(true) + 1e-4, name


@pytest.mark.parametrize("model", [BlackScholes(0.2), solvers.CEV(0.2, 1e-12)], ids=["phases", "chain"])
@pytest.mark.parametrize("spot", [100, 99.9999, 99, 90, 80.5, 80.001])
def test_digital_matches_taylors_transform(model, spot):
    def value(spot=spot, maturity=1.0, sigma=0.2, rate=0.05):
        return brownian_digital(LEVEL, maturity, sigma, rate - 0.02, rate, math.log(100 / spot))

    result = price(Market(spot, 0.05, 0.02, peak=100), model, DIGITAL, greeks=True)
    # The formula goes on smoothly past the peak and the trigger, so a central difference of it is one-sided.
    expected = {
        "delta": derivative(lambda h: value(spot=spot + h), 0.3),
        "gamma": derivative(lambda h: value(spot=spot + h), 0.3, order=2),
        "theta": derivative(lambda h: value(maturity=1 - h), 0.01),
        "rho": derivative(lambda h: value(rate=0.05 + h), 0.003),
        "model.sigma": derivative(lambda h: value(sigma=0.2 + h), 0.002),
    }
    check(result, expected)
    assert result.greeks.vega == result.greeks.parameters["sigma"] and not result.warnings


def test_rho_over_a_long_life_at_a_high_volatility_matches_taylors_transform():
    found = price(Market(100, 0.3), BlackScholes(0.7), replace(DIGITAL, maturity=10), greeks=True)
    rho = derivative(lambda h: brownian_digital(LEVEL, 10, 0.7, 0.3 + h, 0.3 + h, 0.0), 0.01)
    assert abs(found.greeks.rho - rho) <= found.greek_errors.rho <= 1.5e-3 * abs(rho)


@pytest.mark.parametrize(("strike", "maturity"), [(100, 1), (120, 5), (99, 0.01)])
def test_call_matches_black_and_scholes(strike, maturity):
    call = solvers.European(kind="call", strike=strike, maturity=maturity, notional=3)
    spread, carry = 0.2 * maturity**0.5, 3 * math.exp(-0.02 * maturity)
    d1 = (math.log(100 / strike) + 0.03 * maturity) / spread + spread / 2
    delta, density = carry * norm.cdf(d1), carry * norm.pdf(d1)
    bond = 3 * strike * math.exp(-0.05 * maturity) * norm.cdf(d1 - spread)
    expected = {
        "delta": delta,
        "gamma": density / (100 * spread),
        "theta": -50 * density * spread / maturity + 2 * delta - 0.05 * bond,
        "rho": maturity * bond,
        "model.sigma": 100 * density * maturity**0.5,
    }
    check(price(Market(100, 0.05, 0.02), BlackScholes(0.2), call, greeks=True), expected)


@pytest.mark.parametrize(("peak", "strike"), [(100, 0.15), (125, 0.15), (110, 0.15)])
def test_maximum_drawdown_call_holds_its_realized_drawdown(peak, strike):
    lowest = max(-math.log1p(-strike), math.log(peak / 100))

    def value(change):
        today = math.log(peak / (100 + change))
        chance = np.vectorize(lambda a: brownian_digital(a, 1, 0.2, 0.03, today=today) * math.exp(-a))
        return math.exp(-0.05) * fixed_quad(chance, lowest, 2, n=50)[0]

    call = MaxDrawdownOption(kind="call", strike=strike, maturity=1)
    result = price(Market(100, 0.05, 0.02, peak), BlackScholes(0.2), call, greeks=True)
    check(result, {"delta": derivative(value, 0.3), "gamma": derivative(value, 0.3, order=2)})


def differences(market, model, product, names):
    tight = Numerics(1e-8 if model.process(market).levy_regimes and product.dates is None else 1e-7)

    @cache
    def moved(name, change):
        if name == "spot":
            return price(replace(market, spot=100 + change), model, product, tight).price
        if name == "theta":
            aged = replace(product, **{product.clock: product.time_left - change})
            return price(market, model, aged, tight).price
        if name == "rho":
            return price(replace(market, rate=market.rate + change), model, product, tight).price
        bumped = model.with_parameters(**{name: getattr(model, name) + change})
        return price(market, bumped, product, tight).price

    found = {"delta": derivative(lambda h: moved("spot", h), 0.6)}
    found["gamma"] = derivative(lambda h: moved("spot", h), 0.6, order=2)
    for name in names:
        key, step = (
            (name, 0.01) if name in ("theta", "rho") else (f"model.{name}", 0.03 * getattr(model, name))
        )
        found[key] = derivative(lambda h, name=name: moved(name, h), step)
    return found


@pytest.mark.parametrize("name", MODELS)
def test_each_model_matches_differences_of_prices(name):
    model = MODELS[name]
    names = [
        "theta",
        "rho",
        *[each for each in model.parameters() if getattr(model, each) and each != "theta"],
    ]
    check(price(RUNNING, model, DIGITAL, greeks=True), differences(RUNNING, model, DIGITAL, names), 1e-4)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        *((name, "kou") for name in PRODUCTS),
        *((name, "black_scholes" if name in ("maximum", "monthly") else "cev") for name in PRODUCTS),
    ],
)
def test_each_product_matches_differences_of_prices(name, model):
    expected = differences(RUNNING, MODELS[model], PRODUCTS[name], ["sigma"])
    check(price(RUNNING, MODELS[model], PRODUCTS[name], greeks=True), expected, 1e-4)


@pytest.mark.parametrize(("peak", "trough", "side"), [(100, 100, -1), (100, 96, -1), (106, 100, 1)])
@pytest.mark.parametrize(
    ("model", "twin"),
    [
        (MODELS["kou"], MODELS["kou"]),
        (solvers.CEV(0.2, 1e-12), BlackScholes(0.2)),
        (solvers.LocalVol([95, 100, 105], [0.2, 0.2 + 1e-12, 0.2]), BlackScholes(0.2)),
    ],
    ids=["phases", "chain", "table"],
)
def test_a_race_at_an_extreme_is_one_sided_from_inside(model, twin, peak, trough, side):
    @cache
    def value(change):
        market = Market(100 + change, 0.05, 0.02, peak, min(trough, 100 + change))
        return price(market, twin, PRODUCTS["race"], Numerics(1e-8)).price

    result = price(Market(100, 0.05, 0.02, peak, trough), model, PRODUCTS["race"], greeks=True)
    for name, order in (("delta", 1), ("gamma", 2)):
        assert flat(result.greeks)[name] == pytest.approx(derivative(value, 0.3, order, side), 2e-3, 2e-6)


@pytest.mark.parametrize("model", ["black_scholes", "kou"])
def test_a_put_on_dates_takes_its_realized_drawdown_along_from_the_peak(model):
    put = MaxDrawdownOption(kind="put", strike=0.2, maturity=1, observations_per_year=4)

    @cache
    def value(change):
        return price(Market(100 + change, 0.05, peak=100), MODELS[model], put, Numerics(1e-8)).price

    expected = {"delta": derivative(value, 0.4, side=-1), "gamma": derivative(value, 0.4, 2, -1)}
    check(price(Market(100, 0.05), MODELS[model], put, greeks=True), expected, 1e-4)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (solvers.Kou(0.2, 0, 0.3, 25, 12), "intensity"),
        (solvers.Merton(0.2, 0, -0.1, 0.1), "intensity"),
        (solvers.Kou(0.2, 1, 0, 25, 12), "p_up"),
        (solvers.CGMY(1, 5, 5, 0), "y"),
        (solvers.CEV(0.2, 0), "beta"),
    ],
)
def test_a_parameter_at_zero(model, name):
    def value(change):
        return price(RUNNING, model.with_parameters(**{name: change}), DIGITAL, Numerics(1e-8)).price

    check(
        price(RUNNING, model, DIGITAL, greeks=True), {f"model.{name}": derivative(value, 0.03, side=1)}, 1e-4
    )


@pytest.mark.parametrize("name", ["black_scholes", "merton", "nig", "cev"])
def test_greeks_are_smooth_in_spot(name):
    markets = [replace(RUNNING, spot=spot) for spot in np.linspace(96, 98, 9)]
    rows = [price(market, MODELS[name], DIGITAL, greeks=True).greeks for market in markets]
    for values in np.array([(row.delta, row.gamma, row.theta, row.rho) for row in rows]).T:
        assert np.abs(np.diff(values, 4)).max() < 1e-3 * np.abs(values).max()
    gammas = [row.gamma for row in rows]
    assert rows[-1].delta - rows[0].delta == pytest.approx(np.trapezoid(gammas, dx=0.25), rel=2e-3)
