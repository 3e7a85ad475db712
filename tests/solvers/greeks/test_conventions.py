"""What each Greek means, and when there is none."""

import math
from dataclasses import replace

import pytest

import solvers
from solvers import BlackScholes, DrawdownDigital, Market, Numerics, OccupationDigital, Unpriceable, price
from tests.solvers.references import MODELS, brownian_digital, derivative
from tests.support import codes

DIGITAL = DrawdownDigital(drawdown=0.2, maturity=1)
FRESH, RUNNING = Market(100, 0.05, 0.02), Market(100, 0.05, 0.02, peak=108)
PLAIN = BlackScholes(0.2)


def test_greeks_leave_the_price_as_it_was_and_scale_with_the_notional():
    alone, one = (price(RUNNING, MODELS["nig"], DIGITAL, greeks=greeks) for greeks in (False, True))
    many = price(RUNNING, MODELS["nig"], replace(DIGITAL, notional=500), greeks=True)
    assert replace(one, greeks=None, greek_errors=None) == alone
    assert many.greeks.gamma == pytest.approx(500 * one.greeks.gamma)
    assert many.greek_errors.parameters["alpha"] == pytest.approx(500 * one.greek_errors.parameters["alpha"])


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (MODELS["kou"], "sigma intensity p_up eta_up eta_down"),
        (
            solvers.Merton(0.2, 0.5, -0.01, 0.02, beta=-0.2),
            "sigma intensity jump_mean jump_std beta intensity_beta reference",
        ),
        (solvers.CEV(0.2, -0.5), "sigma beta reference"),
        (MODELS["nig"], "alpha beta delta"),
        (MODELS["local_vol"], ""),
        (MODELS["regime_switching"], ""),
    ],
)
def test_parameters_are_the_scalar_fields_in_use(model, names):
    result = price(RUNNING, model, DIGITAL, greeks=True)
    assert list(result.greeks.parameters) == list(result.greek_errors.parameters) == names.split()
    assert (result.greeks.vega is None) == ("sigma" not in names)
    assert not result.warnings


def test_delta_holds_the_default_reference():
    """Scaling every price changes nothing, and the peak has no slope at spot."""
    greeks = price(FRESH, solvers.CEV(0.25, -0.5), DIGITAL, greeks=True).greeks
    assert greeks.delta < -1e-3
    assert greeks.delta == pytest.approx(-greeks.parameters["reference"], rel=1e-3)


def test_rho_only_discounts_once_a_drift_is_given():
    greeks = price(replace(RUNNING, drift=0.07), PLAIN, DIGITAL, greeks=True).greeks
    level, today = -math.log(0.8), RUNNING.log_peak
    expected = derivative(lambda h: brownian_digital(level, 1, 0.2, 0.07, 0.05 + h, today), 0.01)
    assert greeks.rho == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("maturity", "per_year", "dates"), [(1, 12, 12), (0.3, 52, 16)])
def test_theta_on_dates_is_the_change_over_one_period(maturity, per_year, dates):
    product, period = replace(DIGITAL, maturity=maturity, observations_per_year=per_year), maturity / dates
    later = replace(product, maturity=maturity - period, observations_per_year=1 / period)
    now, then = (price(RUNNING, MODELS["kou"], each, Numerics(1e-9)).price for each in (product, later))
    result = price(RUNNING, MODELS["kou"], product, greeks=True)
    assert abs(result.greeks.theta - (then - now) / period) <= result.greek_errors.theta + 1e-7
    assert result.greek_errors.theta < 1e-3


def test_theta_on_the_last_date_runs_to_the_payoff():
    call = solvers.MaxDrawdownOption(
        kind="call", strike=0.1, maturity=0.25, realized=0.15, observations_per_year=4
    )
    result = price(RUNNING, PLAIN, call, greeks=True)
    assert result.greeks.theta == pytest.approx((0.05 - result.price) / 0.25, abs=1e-5)


@pytest.mark.parametrize(("barrier", "is_inside"), [(104, True), (96, False)])
def test_an_occupation_clock_runs_only_inside_its_region(barrier, is_inside):
    product = OccupationDigital(drawdown=0.2, region="price_below", barrier=barrier, time_limit=0.3)
    slope = derivative(lambda h: price(RUNNING, PLAIN, replace(product, time_limit=0.3 - h)).price, 0.01)
    assert slope < -0.1
    assert price(RUNNING, PLAIN, product, greeks=True).greeks.theta == pytest.approx(
        is_inside * slope, rel=2e-3
    )


def test_gamma_jumps_at_the_edge_of_a_region():
    product = OccupationDigital(drawdown=0.2, region="drawdown_above", level=0.1, time_limit=0.3)
    below, on, above = (price(Market(s, peak=100), PLAIN, product, greeks=True) for s in (89.999, 90, 90.001))
    assert on.greeks.gamma is None and on.greek_errors.gamma is None and codes(on) == ["greek_undefined"]
    assert on.greeks.theta == 0
    assert on.greeks.delta == pytest.approx(above.greeks.delta, abs=2e-5)
    jump = -2 * below.greeks.theta / (0.2 * 90) ** 2
    assert below.greeks.gamma - above.greeks.gamma == pytest.approx(jump, rel=5e-3)


def test_on_the_trigger_there_is_no_delta():
    result = price(Market(80, peak=100), PLAIN, DIGITAL, greeks=True)
    assert result.greeks.delta is None and result.greeks.gamma is None and result.greeks.vega == 0
    assert codes(result) == ["already_triggered", "greek_undefined"]


def test_past_the_trigger_a_loss_paid_at_maturity_is_a_short_forward():
    product = replace(DIGITAL, payout="loss", payment="at_maturity")
    greeks, bond = (
        price(Market(70, 0.05, peak=100), MODELS["nig"], product, greeks=True).greeks,
        math.exp(-0.05),
    )
    found = greeks.delta, greeks.gamma, greeks.theta, greeks.rho
    assert found == pytest.approx((-bond / 100, 0, 0.05 * 0.3 * bond, -0.3 * bond), abs=1e-6)


def falls_from_the_peak(model):
    """The change in price over falls of 0.01, and of 0.1."""
    prices = [
        price(replace(FRESH, spot=s, peak=100), model, DIGITAL, Numerics(1e-9)) for s in (100, 99.99, 99.9)
    ]
    return prices[1].price - prices[0].price, prices[2].price - prices[0].price


@pytest.mark.parametrize("name", ["nig", "cgmy"])
def test_with_unbounded_variation_the_peak_has_a_delta_of_zero_and_no_gamma(name):
    result, (near, far) = price(FRESH, MODELS[name], DIGITAL, greeks=True), falls_from_the_peak(MODELS[name])
    assert 1.2 < math.log10(far / near) < 1.9
    assert result.greeks.delta == pytest.approx(0, abs=1e-9)
    assert result.greeks.gamma is None and codes(result) == ["greek_undefined"]


def test_variance_gamma_that_drifts_up_has_a_gamma_at_the_peak():
    model = MODELS["variance_gamma"]
    result, (near, far) = price(FRESH, model, DIGITAL, greeks=True), falls_from_the_peak(model)
    near, far = 2 * near / 0.01**2, 2 * far / 0.1**2
    assert result.greeks.delta == pytest.approx(0, abs=1e-9) and not result.warnings
    assert 0.1 < (result.greeks.gamma - near) / (near - far) < 0.25


def test_variance_gamma_that_drifts_down_has_a_delta_at_the_peak_and_no_gamma():
    model = solvers.VarianceGamma(0.2, 0.3, 0.1)
    result, (near, far) = price(FRESH, model, DIGITAL, greeks=True), falls_from_the_peak(model)
    near, far = -near / 0.01, -far / 0.1
    assert result.greeks.gamma is None
    assert 0.1 < (result.greeks.delta - near) / (near - far) < 0.25


def test_on_dates_a_model_with_no_diffusion_has_a_gamma_at_the_peak():
    product = replace(DIGITAL, observations_per_year=4)

    def value(change):
        return price(
            replace(FRESH, spot=100 + change, peak=100), MODELS["nig"], product, Numerics(1e-9)
        ).price

    greeks = price(FRESH, MODELS["nig"], product, greeks=True).greeks
    assert greeks.gamma == pytest.approx(derivative(value, 0.3, 2, -1), rel=2e-3)


def test_a_greek_with_a_large_error_says_so():
    race = solvers.DrawdownBeforeDrawup(drawdown=0.2, drawup=0.3, maturity=1)
    result = price(Market(100, peak=100.00001, trough=99.99999), MODELS["kou"], race, greeks=True)
    assert codes(result) == ["greek_not_converged"] and "gamma" in result.warnings[0].message


def test_a_fixed_grid_is_refused():
    with pytest.raises(Unpriceable) as refusal:
        price(FRESH, PLAIN, DIGITAL, Numerics(grid_points=20), greeks=True)
    assert refusal.value.field == "numerics.grid_points"
