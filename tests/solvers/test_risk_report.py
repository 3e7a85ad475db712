"""The law of the maximum drawdown."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from solvers import CEV, BlackScholes, DrawdownDigital, Kou, Market, Numerics, Unpriceable, price, risk
from tests.solvers.references import MODELS, agrees_with_sample, brownian_exceedance, kou_drawdowns
from tests.support import codes, estimate


@pytest.mark.parametrize(("sigma", "horizon"), [(0.2, 1), (1e-3, 1), (0.2, 1e-5), (0.6, 50)])
def test_mean_log_drawdown_without_drift(sigma, horizon):
    report = risk(Market(1, drift=sigma**2 / 2), BlackScholes(sigma), horizon)
    expected = math.sqrt(math.pi / 2 * horizon) * sigma
    assert report.converged and not report.warnings
    assert abs(report.expected_max_log_drawdown - expected) <= estimate(report, 1e-5 * max(1, expected))
    assert report.expected_max_log_drawdown == pytest.approx(expected, rel=2e-3)


def test_mean_log_drawdown_with_a_strong_drift():
    report = risk(Market(1, drift=1.02), BlackScholes(0.2), 1)
    assert report.expected_max_log_drawdown == pytest.approx(0.091212, abs=2e-6)


@pytest.mark.parametrize(("peak", "horizon", "tolerance"), [(100, 1, 1e-5), (112, 0.3, 1e-5), (101, 8, 1e-7)])
def test_every_number_is_within_the_estimate_of_taylors_law(peak, horizon, tolerance):
    market, today = Market(100, peak=peak, drift=0.06), 1 - 100 / peak
    report = risk(market, BlackScholes(0.25), horizon, (0.1, 0.95, 0.99), numerics=Numerics(tolerance))

    def chance(fraction):
        return brownian_exceedance(fraction, horizon, 0.25, 0.06, market.log_peak)

    pairs = [
        (report.expected_max_drawdown, today + quad(chance, today, 1, epsabs=1e-11)[0]),
        (
            report.expected_max_log_drawdown,
            market.log_peak + quad(lambda a: chance(-math.expm1(-a)), market.log_peak, 9, epsabs=1e-11)[0],
        ),
        *((point.probability, chance(point.drawdown)) for point in report.exceedance),
    ]
    for quantile in report.quantiles:
        tail = 1 - quantile.confidence
        level = brentq(lambda d, tail=tail: chance(d) - tail, today + 1e-9, 0.999, xtol=1e-13)
        beyond = quad(chance, level, 1, epsabs=1e-12)[0]
        pairs += [(quantile.max_drawdown, level), (quantile.tail_mean, level + beyond / tail)]
    assert report.converged
    assert max(abs(ours - true) for ours, true in pairs) <= estimate(report, tolerance * max(1, pairs[1][1]))


@pytest.mark.parametrize("name", MODELS)
def test_exceedance_is_the_undiscounted_digital(name):
    market = Market(100, 0.05, peak=104, drift=0.07)
    report = risk(market, MODELS[name], 0.5, (0.9,), (0.06, 0.15, 0.33))
    quantile = report.quantiles[0].max_drawdown
    assert report.converged
    for drawdown, chance in [(p.drawdown, p.probability) for p in report.exceedance] + [(quantile, 0.1)]:
        digital = DrawdownDigital(drawdown=drawdown, maturity=0.5, payment="undiscounted")
        found = price(market, MODELS[name], digital)
        assert abs(found.price - chance) <= estimate(found) + 3 * estimate(report)


def test_default_drawdowns_span_the_law():
    points = risk(Market(100, peak=125), BlackScholes(0.2), 0.1).exceedance
    assert 40 <= len(points) <= 110
    assert points[0].probability == 1 and points[-1].probability <= 1e-3
    assert all(np.diff([point.probability for point in points]) < 0)


def test_one_date_has_a_normal_law_with_an_atom_at_zero():
    report = risk(Market(1, drift=0.1), BlackScholes(0.2), 1, (0.5, 0.9), (0, 1e-4, 0.2), 1)
    fall = norm(-0.08, 0.2)
    mean = quad(lambda a: -math.expm1(-a) * fall.pdf(a), 0, 5)[0]
    median, high = report.quantiles
    near = {"abs": estimate(report) + 1e-9}
    assert median.max_drawdown == 0
    assert median.tail_mean == pytest.approx(mean / 0.5, **near)
    assert high.max_drawdown == pytest.approx(-math.expm1(-fall.ppf(0.9)), **near)
    expected = [1, *fall.sf(-np.log1p(-np.array([1e-4, 0.2])))]
    assert [point.probability for point in report.exceedance] == pytest.approx(expected, **near)


def test_monthly_dates_agree_with_a_simulation():
    market = Market(100, peak=106, drift=0.08)
    report = risk(market, MODELS["kou"], 1, (0.05, 0.95), (0.2,), 12)
    worst = kou_drawdowns(MODELS["kou"], 0.08, 1, 12, market.log_peak).max(axis=0).clip(market.log_peak)
    fractions, (low, high) = -np.expm1(-worst), report.quantiles
    assert report.converged
    assert agrees_with_sample(report.expected_max_drawdown, fractions)
    assert agrees_with_sample(report.expected_max_log_drawdown, worst)
    assert agrees_with_sample(report.exceedance[0].probability, fractions >= 0.2)
    assert agrees_with_sample(0.95, fractions <= high.max_drawdown)
    assert agrees_with_sample(high.tail_mean, fractions[fractions > high.max_drawdown])
    assert low.max_drawdown == pytest.approx(1 - 100 / 106, abs=1e-15)


@pytest.mark.parametrize("sigma", [1e-3, 6e-5, 4e-5, 1e-8])
def test_a_nearly_certain_fall(sigma):
    """The drawdown is the fall from start to end, and two end effects of σ²/2μ each."""
    fall = 0.1 + sigma**2 / 2
    report = risk(Market(1, drift=-0.1), BlackScholes(sigma), 1, (0.95,))
    mean = fall + sigma**2 / fall
    assert report.converged
    assert report.expected_max_log_drawdown == pytest.approx(mean, abs=1e-6)
    quantile = -math.expm1(-mean - sigma * norm.ppf(0.95))
    assert report.quantiles[0].max_drawdown == pytest.approx(quantile, abs=1e-6)


def test_a_price_that_falls_only_by_rare_jumps():
    report = risk(Market(1, drift=0.1), Kou(1e-6, 0.5, 0, 10, 5), 1, (0.6,), (1e-5,))
    assert report.converged
    assert report.quantiles[0].max_drawdown <= estimate(report)
    assert report.exceedance[0].probability == pytest.approx(-math.expm1(-0.5), abs=3e-5)


def test_a_price_that_can_reach_zero_has_no_mean_log_drawdown():
    """With beta −1 and no drift the price is a Brownian motion, absorbed at zero."""
    report = risk(Market(1, drift=0), CEV(0.8, -1), 2, (0.9,), (0.9999,))
    assert report.expected_max_log_drawdown is None and codes(report) == ["infinite_mean"]
    assert report.exceedance[0].probability == pytest.approx(2 * norm.cdf(-1 / (0.8 * 2**0.5)), abs=2e-4)
    assert report.quantiles[0].max_drawdown == pytest.approx(1, abs=2e-5)


def test_the_law_without_a_drift_is_marked_risk_neutral():
    neutral = risk(Market(1, 0.05, 0.02), BlackScholes(0.2), 1)
    same = risk(Market(1, drift=0.03), BlackScholes(0.2), 1)
    assert codes(neutral) == ["risk_neutral"]
    assert neutral.expected_max_drawdown == pytest.approx(same.expected_max_drawdown, abs=1e-9)


def test_a_fixed_grid_reports_its_distance_from_the_truth():
    arguments = Market(1, drift=0.03), BlackScholes(0.2), 1, (), (0.2,)
    true, coarse = risk(*arguments), risk(*arguments, numerics=Numerics(grid_points=20))
    gap = abs(coarse.exceedance[0].probability - true.exceedance[0].probability)
    assert not coarse.converged and codes(coarse) == ["not_converged"]
    assert gap <= estimate(coarse, 0.05) < 1.01 * gap


def test_a_confidence_beyond_reach_is_not_called_converged():
    report = risk(Market(1, drift=0), BlackScholes(0.2), 1, (1 - 1e-12,))
    assert not report.converged and codes(report) == ["not_converged"]


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"horizon": 0}, "horizon"),
        ({"confidence": (0.9, 95)}, "confidence.1"),
        ({"confidence": (1,)}, "confidence.0"),
        ({"drawdowns": (25,)}, "drawdowns.0"),
        ({"drawdowns": (0.1, -0.1)}, "drawdowns.1"),
        ({"observations_per_year": 0}, "observations_per_year"),
        ({"horizon": 50, "observations_per_year": 1e5}, "observations_per_year"),
        ({"observations_per_year": 12, "numerics": Numerics(grid_points=20)}, "numerics.grid_points"),
    ],
)
def test_refusals_name_their_field(arguments, field):
    with pytest.raises(Unpriceable) as refusal:
        risk(Market(1), BlackScholes(0.2), **{"horizon": 1, **arguments})
    assert refusal.value.field == field
