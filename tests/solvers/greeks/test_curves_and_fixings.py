"""Greeks with curves, dividends and fixings, against differences of plain prices."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

import solvers
from solvers import BlackScholes, Curve, Dividend, Fixings, History, Market, Numerics

TODAY = date(2025, 1, 6)
#: Forward rates and variances until each of these days.
PILLARS = np.array([1.0, 90.0, 200.0]) / 365
RATES, VARIANCES = np.array([0.09, 0.05, 0.02]), np.array([0.09, 0.0625, 0.04])
FINE = Numerics(1e-7)


def day(offset):
    return TODAY + timedelta(days=offset)


def setting(model, spot=100.0, passed=0.0, rate=0.0, vol=0.0, first_dividend=40, **fields):
    """The market and model after bumps, built afresh from the forwards."""
    times = PILLARS - passed
    lengths = np.diff(times, prepend=0.0)
    rates = Curve(tuple(times), tuple(np.cumsum(RATES * lengths) / times + rate))
    dividends = [
        Dividend(-passed if passed > 0 else 0.0, amount=7.0),
        Dividend(first_dividend / 365 - passed, amount=3.0),
        Dividend(0.5 - passed, fraction=0.02),
    ]
    if model is None:
        model = BlackScholes(
            Curve(tuple(times), tuple(np.sqrt(np.cumsum(VARIANCES * lengths) / times) + vol))
        )
    elif vol:
        model = replace(model, sigma=model.sigma + vol)
    return Market(spot, rates, 0.01, dividends=dividends, **fields), model


def differenced(value, wanted=("delta", "gamma", "theta", "rho", "vega")):
    def slope(name, at, step):
        near, far = (value(**{name: at + k * step}) - value(**{name: at - k * step}) for k in (1, 2))
        return (8 * near - far) / (12 * step)

    def gamma(step=0.2):
        near, far = (value(spot=100 + k * step) + value(spot=100 - k * step) for k in (1, 2))
        return (16 * near - far - 30 * value()) / (12 * step**2)

    ways = {
        "delta": lambda: slope("spot", 100, 0.2),
        "gamma": gamma,
        "theta": lambda: slope("passed", 0, 5e-4),
        "rho": lambda: slope("rate", 0, 2e-3),
        "vega": lambda: slope("vol", 0, 2e-3),
    }
    return {name: ways[name]() for name in wanted}


def assert_covers(found, expected, widest=2e-3):
    for name, value in expected.items():
        error = getattr(found.greek_errors, name)
        assert abs(getattr(found.greeks, name) - value) <= error + 2e-5 * abs(value) + 1e-7, name
        assert error <= widest * (abs(value) + 0.01 * found.price), name


@pytest.mark.parametrize(
    ("model", "product", "first_dividend"),
    [
        (None, solvers.DrawdownDigital(drawdown=0.2, maturity=0.5), 40),
        (None, solvers.DrawdownInsurance(drawdown=0.15, maturity=1.0, payment="at_maturity"), 5),
        (solvers.Merton(0.15, 0.4, -0.12, 0.18), solvers.DrawdownDigital(drawdown=0.2, maturity=1.0), 40),
        (None, solvers.European(kind="put", strike=98, maturity=0.5), 1),
        (solvers.Kou(0.15, 3.0, 0.3, 25.0, 10.0), solvers.European(kind="call", strike=98, maturity=1.0), 40),
    ],
)
def test_greeks_shift_whole_curves_shorten_every_time_and_find_amounts_again(model, product, first_dividend):
    def value(passed=0.0, **bumps):
        market, bumped = setting(model, passed=passed, first_dividend=first_dividend, peak=106, **bumps)
        return solvers.price(market, bumped, replace(product, maturity=product.maturity - passed), FINE).price

    found = solvers.price(*setting(model, first_dividend=first_dividend, peak=106), product, greeks=True)
    assert_covers(found, differenced(value))


def test_the_gamma_of_a_fall_from_the_peak_finds_an_amount_again():
    product = solvers.DrawdownDigital(drawdown=0.2, maturity=0.5)
    values = [solvers.price(*setting(None, 100 - 0.05 * k, peak=100), product, FINE).price for k in range(6)]
    series = np.polynomial.polynomial.polyfit(-0.05 * np.arange(6), values, 4)
    found = solvers.price(*setting(None), product, greeks=True)
    assert_covers(found, {"delta": series[1], "gamma": 2 * series[2]}, widest=0.02)


@pytest.mark.parametrize("peak", [98.0, 100.0, 125.0])
def test_between_fixings_delta_is_two_sided_wherever_spot_is(peak):
    product = solvers.DrawdownInsurance(drawdown=0.2, fixings=Fixings(dates=[day(7), day(40), day(300)]))

    def value(**bumps):
        return solvers.price(*setting(None, peak=peak, date=TODAY, **bumps), product, FINE).price

    found = solvers.price(*setting(None, peak=peak, date=TODAY), product, greeks=True)
    assert_covers(found, differenced(value, ("delta", "gamma", "rho", "vega")))


@pytest.mark.parametrize(
    ("peak", "paid", "next_peak"), [(98.0, 0, 100.0), (110.0, 0, 110.0), (130.0, 1, 100.0)]
)
def test_theta_runs_to_the_next_fixing_and_includes_its_claim(peak, paid, next_peak):
    dates = [day(7), day(40), day(300)]
    market = Market(100, Curve([day(30), day(365)], [0.08, 0.03]), peak=peak, date=TODAY)
    market = replace(market, dividends=[Dividend(day(7), amount=1.0), Dividend(day(40), amount=2.0)])
    later_rates = Curve([day(30), day(365)], [0.08, (0.03 * 365 - 0.08 * 7) / 358])
    later = replace(market, date=day(7), rate=later_rates, peak=next_peak)
    now, then = (
        solvers.price(
            each, BlackScholes(0.2), solvers.DrawdownInsurance(drawdown=0.2, fixings=fixings), greeks=True
        )
        for each, fixings in ((market, Fixings(dates=dates)), (later, Fixings(dates=dates[1:])))
    )
    expected = (paid + then.price - now.price) * 365 / 7
    assert now.greeks.theta == pytest.approx(expected, abs=now.greek_errors.theta + 1e-4)
    assert now.greek_errors.theta < 1e-3


def test_a_fixing_today_is_taken_at_spot_before_any_bump():
    fixings = Fixings(dates=[day(-7), TODAY, day(30), day(60)])
    product, market = solvers.DrawdownDigital(drawdown=0.1, fixings=fixings), Market(100, 0.03, date=TODAY)
    found = solvers.price(market, BlackScholes(0.2), product, greeks=True, history=History([day(-7)], [95]))

    def value(spot=100.0):
        closes = History([day(-7), TODAY], [95, 100])
        return solvers.price(
            replace(market, spot=spot), BlackScholes(0.2), product, FINE, history=closes
        ).price

    assert_covers(found, differenced(value, ("delta", "gamma")))


def test_a_curve_with_equal_values_has_the_greeks_of_a_number():
    product, times = solvers.DrawdownDigital(drawdown=0.2, maturity=10.0), (9.0, 9.003, 9.006)
    curves = solvers.price(
        Market(100, Curve(times, [0.3] * 3)), BlackScholes(Curve(times, [0.7] * 3)), product, greeks=True
    )
    numbers = solvers.price(Market(100, 0.3), BlackScholes(0.7), product, greeks=True)
    assert curves.method == numbers.method
    assert_covers(curves, {name: getattr(numbers.greeks, name) for name in ("theta", "rho", "vega")})


def test_simulated_greeks_cover_the_solved_ones():
    product = solvers.DrawdownDigital(drawdown=0.2, maturity=0.5)
    solved = solvers.price(*setting(None, peak=106), product, greeks=True).greeks
    found = solvers.price(*setting(None, peak=106), product, Numerics(1e-2, method="simulation"), greeks=True)
    assert_covers(found, {name: getattr(solved, name) for name in ("delta", "rho", "vega")}, widest=0.5)
    assert_covers(found, {"theta": solved.theta}, widest=3.0)


def test_a_perpetual_contract_whose_own_clock_stands_still_ages_with_the_curve():
    """Only the dividend can bring the drawdown, so the value grows at today's rate."""
    market = Market(100, Curve((0.5, 1.0), (0.08, 0.05)), drift=0.0, dividends=[Dividend(2.0, fraction=0.5)])
    product = solvers.OccupationDigital(drawdown=0.3, region="price_above", barrier=200, time_limit=1.0)
    found = solvers.price(market, BlackScholes(0.01), product, Numerics(1e-2), greeks=True)
    assert found.greeks.theta == pytest.approx(0.08 * found.price, rel=1e-3)
