"""Time under water and recovery: against closed forms, independent references and their own orderings."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.special import ndtr

import solvers
from solvers import NIG, BlackScholes, Kou, Market, Merton, Numerics, VarianceGamma
from solvers.claims.under_water import RecoveryClaim, UnderWaterClaim
from solvers.engines import select
from solvers.inputs import DEFAULT_NUMERICS
from solvers.job import Job
from solvers.schedules import Schedule
from tests.validation.run import under_water
from tests.validation.run.samples import SAMPLES

MARKET = Market(100, drift=0.08)
MERTON = Merton(0.12, 0.4, -0.12, 0.18)
LEVY = [
    BlackScholes(0.2),
    MERTON,
    Kou(0.15, 2, 0.3, 25, 12),
    VarianceGamma(0.15, 0.1, -0.2),
    NIG(15, -5, 0.5),
]
ROUGH = Numerics(tolerance=0.01, method="simulation")


def solved(model, horizon, durations=None, per_year=None, peak=0.0, market=MARKET, numerics=DEFAULT_NUMERICS):
    """The spells of these durations or, with none, the recovery."""
    terms = {"peak": peak, "schedule": Schedule(horizon, per_year)}
    claim = UnderWaterClaim(durations=tuple(durations), **terms) if durations else RecoveryClaim(**terms)
    [solution] = select.solve(Job(market, model.process_until(market, horizon), numerics), [claim])
    assert solution.errors.max() <= numerics.tolerance
    return solution


def assert_near(solution, expected, slack=0.0):
    assert (np.abs(solution.values - expected) <= solution.errors + slack).all()


def without_drift(model):
    return Market(100, drift=-model.process(Market(100)).regimes[0].levy.mean)


@pytest.mark.parametrize("model", [BlackScholes(0.2), NIG(10, 0, 0.4), VarianceGamma(0.2, 0.2, 0)])
def test_a_symmetric_walk_has_one_law_whatever_its_steps(model):
    market, durations = without_drift(model), np.array([1.0, 1.2, 1.9, 2.0])
    expected = 2 / math.pi * np.sqrt((2 - durations) / durations)
    assert_near(solved(model, 2, durations.tolist(), market=market), expected)
    # Sparre Andersen: it stays below its start for n dates with the probability C(2n, n) / 4ⁿ.
    assert_near(solved(model, 2, [2], per_year=12, market=market), math.comb(48, 24) / 4**24)


@pytest.mark.parametrize("model", [BlackScholes(0.2), Kou(0.2, 1e-12, 0.3, 25, 12)])
def test_a_brownian_recovery_is_the_inverse_gaussian_law(model):
    mean, spread = 0.06 * 2, 0.2 * math.sqrt(2)
    expected = ndtr((mean - 0.3) / spread) + math.exp(0.9) * ndtr((-mean - 0.3) / spread)
    assert_near(solved(model, 2, peak=0.3), expected)
    assert_near(solved(model, 2, [2], peak=0.3), 1 - expected)


def test_a_price_that_only_jumps_up_may_never_leave_the_water():
    """It falls steadily between rises. The ballot theorem gives the chance as the mean of (−X / fall)⁺."""
    model, market = VarianceGamma(1e-8, 0.5, 0.2), Market(100, drift=-0.1)
    fall, rises = 0.1 - 2 * math.log(0.9), np.random.default_rng(1).gamma(2, 0.1, 400_000)
    assert_near(solved(model, 1, [1], market=market), (1 - rises / fall).clip(0).mean(), slack=2e-3)


def test_a_drift_with_next_to_no_noise_that_just_reaches_the_peak():
    """The price all but never falls back once there, so the chance is that of ending above the peak."""
    model, market, horizon, peak = solvers.CGMY(8e-4, 0.2, 1000, 0.7), Market(100, 0.0544), 0.142, 0.00785
    u = np.arange(0.25, 4e5, 0.5)
    waves = np.exp(horizon * model.process(market).regimes[0].levy.exponent(1j * u) - 1j * u * peak)
    ends_above = 0.5 + (waves.imag * np.exp(-((u / 2e5) ** 8)) / u).sum() * 0.5 / math.pi
    recovery = solved(model, horizon, None, None, peak, market, Numerics(tolerance=1e-3))
    assert ends_above - 1e-3 < recovery.values[0] < ends_above + 0.005


@pytest.mark.parametrize(
    ("model", "peak", "terms"),
    [
        ("merton", 100, {"duration": 0.5}),
        ("variance_gamma", 100, {"duration": 2 / 7}),
        ("variance_gamma", 100, {"duration": 0.5, "observations_per_year": 252}),
        ("black_scholes", 110, {"duration": 0.5}),
        ("kou", 110, {"duration": 0.8}),
        ("merton", 110, {"duration": 0.6, "observations_per_year": 52}),
        ("merton", 110, {"observations_per_year": 12}),
        ("variance_gamma", 110, {}),
        ("cev", 110, {}),
    ],
)
def test_it_agrees_with_the_independent_reference(model, peak, terms):
    parameters = {
        "black_scholes": {"sigma": 0.2},
        "merton": {"sigma": 0.12, "intensity": 0.4, "jump_mean": -0.12, "jump_std": 0.18},
        "variance_gamma": {"sigma": 0.15, "nu": 0.1, "theta": -0.2},
        "kou": {"sigma": 0.15, "intensity": 2, "p_up": 0.3, "eta_up": 25, "eta_down": 12},
        "cev": {"sigma": 0.2, "beta": -0.5},
    }
    request = {
        "market": {"spot": 100, "peak": peak, "drift": 0.08},
        "model": {"type": model, **parameters[model]},
        "product": {"maturity": 2, **terms},
    }
    body, reference = under_water.answer(request), SAMPLES["under_water"].reference_price(request)
    assert body["converged"]
    assert abs(body["price"] - reference.value) <= body["error_estimate"] + reference.uncertainty <= 2e-5


@pytest.mark.parametrize(("model", "per_year"), [(LEVY[0], None), *((model, 12) for model in LEVY)])
def test_the_orderings(model, per_year):
    random = np.random.default_rng(LEVY.index(model))
    horizon, peak = int(random.integers(1, 6)), random.uniform(0.03, 0.3)
    durations = sorted(horizon * random.uniform(0.3, 0.9, 2))
    base = solved(model, horizon, durations, per_year).values
    assert 1 > base[0] >= base[1] > 0
    assert (solved(model, horizon + 1, durations, per_year).values > base).all()
    assert (solved(model, horizon, durations, per_year, market=Market(100, drift=0.0)).values > base).all()
    below = solved(model, horizon, [durations[0], horizon], per_year, peak)
    assert below.values[0] > base[0]
    # To be under water throughout is not to recover.
    recovery = solved(model, horizon, None, per_year, peak)
    assert below.values[1] == pytest.approx(1 - recovery.values[0], abs=below.errors[1] + recovery.errors[0])


def test_more_dates_see_more_recoveries_and_tend_to_continuous_observation():
    recoveries = [solved(MERTON, 1, None, per_year, 0.1).values[0] for per_year in (1, 4, 12, 252, None)]
    assert all(fewer < more for fewer, more in pairwise(recoveries))
    assert_near(solved(MERTON, 1, [0.25, 0.5], 20_000), solved(MERTON, 1, [0.25, 0.5]).values, slack=1e-4)


def test_a_duration_is_rounded_up_to_whole_dates_and_none_outlasts_the_horizon():
    values = solved(BlackScholes(0.2), 1, [0.34, 5 / 12, 0.42, 1e-6, 1.01], 12).values
    assert values[0] == values[1] > values[2]
    assert values[3] == pytest.approx(1 - ndtr(0.3 / math.sqrt(12)) ** 12, abs=1e-10)
    assert values[4] == 0


@pytest.mark.parametrize(("per_year", "peak"), [(None, 0.0), (None, 0.1), (12, 0.1)])
def test_simulation_agrees(per_year, peak):
    for durations in ([1e-3, 0.5, 1.5], None)[: 1 + (peak > 0)]:
        expected = solved(MERTON, 2, durations, per_year, peak).values
        assert_near(solved(MERTON, 2, durations, per_year, peak, numerics=ROUGH), expected)


def test_a_price_that_is_absorbed_stays_under_water():
    certain = solved(solvers.CEV(0.2, -0.5), 20, [10], market=Market(100, drift=-5), numerics=ROUGH)
    assert_near(certain, 1.0)


@pytest.mark.parametrize("index", range(4))
def test_the_sample_of_the_validation_run_is_answered(index):
    case = under_water.draw_case(1, index)
    body, reference = under_water.answer(case.request), SAMPLES["under_water"].reference_price(case.request)
    assert abs(body["price"] - reference.value) <= body["error_estimate"] + reference.uncertainty <= 1e-5
