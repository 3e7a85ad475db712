"""Fits against returns simulated from each model's definition, and densities against the pricing models."""

import numpy as np
import pytest
from scipy import stats

from solvers.errors import Unpriceable
from solvers.inputs import Market
from solvers.market.fitting import FAMILIES, fit_returns
from solvers.market.fitting.sample import Sample
from solvers.market.history import analyse
from solvers.market.sampling import sampling_of
from solvers.market.series import PriceSeries
from tests.support import codes

DRIFT = 0.08


def black_scholes(random, count, dt, sigma):
    return random.normal(-0.5 * sigma**2 * dt, sigma * dt**0.5, count)


def merton(random, count, dt, sigma, intensity, jump_mean, jump_std):
    jumps = random.poisson(intensity * dt, count)
    growth = intensity * np.expm1(jump_mean + jump_std**2 / 2)
    return (
        black_scholes(random, count, dt, sigma)
        + random.normal(jumps * jump_mean, jump_std * jumps**0.5)
        - growth * dt
    )


def kou(random, count, dt, sigma, intensity, p_up, eta_up, eta_down):
    up, down = (random.gamma(random.poisson(intensity * share * dt, count)) for share in (p_up, 1 - p_up))
    growth = intensity * (p_up / (eta_up - 1) - (1 - p_up) / (eta_down + 1))
    return black_scholes(random, count, dt, sigma) + up / eta_up - down / eta_down - growth * dt


def variance_gamma(random, count, dt, sigma, nu, theta):
    clock = random.gamma(dt / nu, nu, count)
    return (
        random.normal(theta * clock, sigma * clock**0.5)
        + dt * np.log(1 - theta * nu - sigma**2 * nu / 2) / nu
    )


def nig(random, count, dt, alpha, beta, delta):
    gamma = (alpha**2 - beta**2) ** 0.5
    clock = random.wald(delta * dt / gamma, (delta * dt) ** 2, count)
    return random.normal(beta * clock, clock**0.5) - dt * delta * (
        gamma - (alpha**2 - (beta + 1) ** 2) ** 0.5
    )


CASES = [
    (black_scholes, 252, {"sigma": 0.25}),
    (merton, 252, {"sigma": 0.15, "intensity": 20, "jump_mean": -0.02, "jump_std": 0.04}),
    (merton, 52, {"sigma": 0.2, "intensity": 1, "jump_mean": -0.15, "jump_std": 0.1}),
    (kou, 252, {"sigma": 0.15, "intensity": 30, "p_up": 0.35, "eta_up": 45, "eta_down": 30}),
    (kou, 365, {"sigma": 0.3, "intensity": 3, "p_up": 0.5, "eta_up": 10, "eta_down": 10}),
    (variance_gamma, 252, {"sigma": 0.2, "nu": 0.003, "theta": -0.4}),
    (variance_gamma, 52, {"sigma": 0.2, "nu": 0.05, "theta": -0.15}),
    (variance_gamma, 252, {"sigma": 0.12, "nu": 0.17, "theta": -0.14}),
    (nig, 252, {"alpha": 60, "beta": -8, "delta": 2}),
    (nig, 252, {"alpha": 8, "beta": -4, "delta": 0.2}),
]


def series_of(times, returns):
    prices = 100 * np.exp(np.concatenate([[0], returns]).cumsum())
    return PriceSeries(np.asarray(times, "datetime64[us]"), prices, np.arange(len(prices)))


def days(count, step=1):
    return np.datetime64("2000-01-03") + step * np.arange(count)


@pytest.mark.parametrize("simulate, per_year, truth", CASES)
def test_a_fit_recovers_simulated_parameters(simulate, per_year, truth):
    returns = DRIFT / per_year + simulate(np.random.default_rng(7), 40_000, 1 / per_year, **truth)
    fit = fit_returns(returns, per_year, simulate.__name__)
    for name, value in truth.items():
        assert abs(fit.parameters[name] - value) < 3.5 * fit.standard_errors[name] < 0.8 * abs(value), name
    assert abs(fit.drift - DRIFT) < 3.5 * fit.standard_errors["drift"] < 0.15
    assert fit.aic == 2 * (len(truth) + 1) - 2 * fit.log_likelihood


def test_black_scholes_is_the_sample_moments():
    returns = np.random.default_rng(1).standard_t(5, 2000) / 100
    fit = fit_returns(returns, 252, "black_scholes")
    assert fit.parameters["sigma"] == pytest.approx(returns.std() * 252**0.5, rel=1e-9)
    assert fit.drift == pytest.approx(252 * (returns.mean() + returns.var() / 2), rel=1e-7)
    assert fit.log_likelihood == pytest.approx(
        stats.norm.logpdf(returns, returns.mean(), returns.std()).sum()
    )


def test_nig_is_as_likely_as_scipy_finds():
    returns = nig(np.random.default_rng(2), 1500, 1 / 252, 60, -8, 2)
    rival = stats.norminvgauss.fit(returns, 0.5, 0, loc=0, scale=0.01)
    best = stats.norminvgauss.logpdf(returns, *rival).sum()
    assert fit_returns(returns, 252, "nig").log_likelihood == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_density_fitted_is_that_of_the_model_priced(name):
    family = FAMILIES[name](Sample.of(np.random.default_rng(3).standard_t(4, 500) / 100, 252))
    at = np.array(family.starts()[-1]) + np.linspace(0.1, 0.4, len(family.ranges()))
    x, step = np.linspace(-120, 120, 24_001, retstep=True)
    density = np.exp(family.log_density(x, at))
    (levy,) = family.model(at).process(Market(1.0)).levy_regimes
    for u in (0.0, 0.5, 2.0):
        z = np.array(1j * u / family.sample.scale)
        expected = np.exp((levy.exponent(z) - z * levy.mean) / 252 + 1j * u * family.mean(at))
        assert step * density @ np.exp(1j * u * x) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ["merton", "kou", "variance_gamma", "nig"])
def test_a_jump_model_on_normal_returns_says_so(name):
    returns = stats.norm.ppf((np.arange(1000) + 0.5) / 1000) / 100
    assert "jumps_not_supported" in codes(fit_returns(returns, 252, name))


@pytest.mark.parametrize("returns", [np.zeros(100), np.full(100, 0.01), np.array([0.01, -0.01])])
def test_returns_that_cannot_be_fitted(returns):
    with pytest.raises(Unpriceable) as caught:
        fit_returns(returns, 252, "black_scholes")
    assert caught.value.field == "fit"


@pytest.mark.parametrize(
    "times, per_year",
    [
        (days(1000), 365.25),
        (days(1000, 7), 365.25 / 7),
        (np.busday_offset("2000-01-03", np.arange(1001)), 365.25 * 5 / 7),
        (np.datetime64("2000-01") + np.arange(49), 12),
        (np.datetime64("2000-01-01T00") + np.arange(1000), 365.25 * 24),
        (np.concatenate([days(500), days(500) + np.timedelta64(2000, "D")]), 365.25),
        (np.concatenate([days(100, 7), days(900) + np.timedelta64(700, "D")]), 365.25),
    ],
)
def test_the_frequency_comes_from_the_dates(times, per_year):
    assert sampling_of(series_of(times, np.zeros(len(times) - 1))).per_year == pytest.approx(per_year)


def test_a_return_across_a_hole_is_not_fitted_as_one_step():
    returns = black_scholes(np.random.default_rng(4), 999, 1 / 365.25, 0.2)
    returns[499] = 0.3
    history = analyse(
        series_of(np.concatenate([days(500), days(500) + np.timedelta64(2000, "D")]), returns),
        "black_scholes",
    )
    assert history.fit.parameters["sigma"] == pytest.approx(np.delete(returns, 499).std() * 365.25**0.5)
    assert "irregular_sampling" in codes(history)


@pytest.mark.parametrize("simulate, truth", [(CASES[index][0], CASES[index][2]) for index in (0, 2, 4, 6, 9)])
def test_the_percentile_agrees_with_a_simulation_at_the_same_frequency(simulate, truth):
    random, dt = np.random.default_rng(5), 7 / 365.25
    history = analyse(series_of(days(105, 7), simulate(random, 104, dt, **truth)), simulate.__name__)
    steps = history.market.drift * dt + simulate(random, (40_000, 104), dt, **history.fit.parameters)
    paths = steps.cumsum(axis=1)
    worst = -np.expm1(-(np.maximum.accumulate(paths.clip(0), axis=1) - paths).max(axis=1))
    assert history.max_drawdown_percentile == pytest.approx(
        np.mean(worst < history.drawdowns.depths.max()), abs=0.008
    )


def test_a_law_past_the_solvers_limits_is_null_with_a_warning():
    minutes = np.datetime64("2024-01-01T00:00") + np.arange(150_001)
    history = analyse(series_of(minutes, np.random.default_rng(6).normal(0, 1e-4, 150_000)), "black_scholes")
    assert history.max_drawdown_percentile is None
    assert "percentile_unavailable" in codes(history)


def test_a_drift_too_large_to_price_is_capped_with_a_warning():
    history = analyse(series_of(days(31), np.random.default_rng(8).normal(0.03, 0.02, 30)), "black_scholes")
    assert history.market.drift == 5
    assert "drift_capped" in codes(history)
