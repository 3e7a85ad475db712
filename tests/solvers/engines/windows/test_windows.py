"""Windows against the engines that share no numerics with them: phases, the chain and the simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest

import solvers
from benchmarks.direct import answer
from solvers import Killing, Log, Market, Numerics
from solvers.claims.killing import StepKilling
from solvers.claims.transforms import DrawdownOccupationTransform
from solvers.engines.windows.engine import WindowsEngine
from solvers.errors import Unsolved
from solvers.job import Job
from tests.support import estimate

RUNNING = Market(100, 0.04, 0.01, peak=104, trough=95)
KOU = solvers.Kou(0.2, 3, 0.4, 20, 12)
YEAR = {"drawdown": 0.2, "maturity": 1}
OCCUPATION = {"drawdown": 0.2, "time_limit": 0.25}
PRODUCTS = {
    "digital": solvers.DrawdownDigital(**YEAR),
    "third loss": solvers.DrawdownDigital(**YEAR, count=3, payout="loss"),
    "insurance": solvers.DrawdownInsurance(**YEAR),
    "two claims": solvers.DrawdownInsurance(**YEAR, max_claims=2),
    "recovery": solvers.DrawdownInsurance(**YEAR, recovery=True, payout="loss"),
    "awaiting": solvers.DrawdownInsurance(**YEAR, recovery=True, awaiting_recovery=True, max_claims=2),
    "race": solvers.DrawdownBeforeDrawup(**YEAR, drawup=0.4),
    "race lost": solvers.DrawupBeforeDrawdown(**YEAR, drawup=0.4),
    "mirrored race": solvers.DrawdownBeforeDrawup(**YEAR, drawup=0.15),
    "range past the drawup": solvers.DrawupBeforeDrawdown(**YEAR, drawup=0.08),
    "range past both": solvers.DrawdownBeforeDrawup(drawdown=0.06, drawup=0.07, maturity=0.1),
    "price": solvers.OccupationDigital(**OCCUPATION, region="price_above", barrier=107),
    "drawdown": solvers.OccupationDigital(**OCCUPATION, region="drawdown_above", level=0.1),
    "drawup": solvers.OccupationDigital(**OCCUPATION, region="drawup_above", level=0.12),
}


def assert_agree(windows, other, widest=1e-5):
    assert windows.method.name == "spectral_windows" != other.method.name
    assert abs(windows.price - other.price) <= estimate(windows) + estimate(other, widest)


def against_levy(market, model, product):
    """So slight an elasticity changes no price, but leaves the model to windows."""
    assert_agree(*(solvers.price(market, each, product) for each in (replace(model, beta=-1e-9), model)))


@pytest.mark.parametrize("name", PRODUCTS)
def test_jumps_agree_with_phases(name):
    against_levy(RUNNING, KOU, PRODUCTS[name])


@pytest.mark.parametrize("race", [solvers.DrawdownBeforeDrawup, solvers.DrawupBeforeDrawdown])
@pytest.mark.parametrize("model", [KOU, replace(KOU, intensity=0)], ids=["jumps", "diffusion"])
@pytest.mark.parametrize(
    ("market", "drawdown", "drawup"),
    [(Market(100, 0.03, trough=20), 0.15, 5.0), (Market(100, 0.03, peak=400), 0.8, 0.15)],
    ids=["trough", "peak"],
)
def test_a_far_extreme_leaves_a_long_level_within_reach(market, drawdown, drawup, model, race):
    against_levy(market, model, race(drawdown=drawdown, drawup=drawup, maturity=0.5))


@pytest.mark.parametrize("name", ["race", "drawup"])
def test_a_range_that_starts_empty(name):
    against_levy(Market(100, 0.04), KOU, PRODUCTS[name])


@pytest.mark.parametrize("name", ["digital", "recovery", "drawdown"])
@pytest.mark.parametrize(
    "model", [solvers.Merton(0.17, 1.1, -0.11, 0), solvers.Kou(1e-3, 3, 0.4, 20, 12)], ids=["atom", "drift"]
)
def test_jumps_of_one_size_and_a_drift_that_outweighs_the_diffusion(model, name):
    against_levy(RUNNING, model, PRODUCTS[name])


@pytest.mark.parametrize("name", PRODUCTS)
def test_a_diffusion_agrees_with_the_chain(name, monkeypatch):
    request = RUNNING, solvers.CEV(0.25, -0.3), PRODUCTS[name]
    windows = solvers.price(*request)
    monkeypatch.setattr(WindowsEngine, "is_worth_trying", lambda *_: False)
    assert_agree(windows, solvers.price(*request))


@pytest.mark.parametrize(
    "quantity",
    [
        solvers.PriceOccupation(drawdown=0.2, killing=Killing([93, 109], [0.1, 2 + 3j, 1])),
        solvers.DrawdownOccupation(drawdown=0.2, killing=Killing([0.06, 0.13], [0.1, 2 + 3j, 1])),
        solvers.DrawupOccupation(drawdown=0.2, killing=Killing([0.12, 0.3], [0.1, 2 + 3j, 1])),
        solvers.NthDrawdown(drawdown=0.2, q=2 + 3j, n="all", recovery=True),
    ],
    ids=lambda quantity: type(quantity).__name__,
)
def test_a_quantity_agrees_with_phases(quantity):
    windows, phases = (solvers.evaluate(RUNNING, model, quantity) for model in (replace(KOU, beta=1e-9), KOU))
    assert (windows.method.name, phases.method.name) == ("spectral_windows", "phases")
    assert abs(windows.value - phases.value) <= estimate(windows) + estimate(phases)


def test_the_general_model_agrees_with_the_model_that_it_spells_out():
    merton, market = solvers.Merton(0.2, 0.8, -0.08, 0.1, intensity_beta=-1), Market(1, 0.03)
    compensator = math.expm1(-0.08 + 0.1**2 / 2) + 0.08
    general = solvers.MarkovModel(
        drift=lambda x: 0.03 - 0.02 - 0.8 * np.exp(-x) * compensator,
        variance=lambda x: 0.04,
        jump_density=lambda x, y: 8 / math.sqrt(2 * math.pi) * np.exp(-x - 50 * (y + 0.08) ** 2),
    )
    spelled, named = (solvers.price(market, model, PRODUCTS["digital"]) for model in (general, merton))
    assert spelled.method.name == "spectral_windows"
    assert abs(spelled.price - named.price) <= estimate(spelled) + estimate(named)


def test_infinitely_many_jumps_have_no_panels():
    model = solvers.MarkovModel(np.zeros_like, np.ones_like, lambda x, y: np.exp(-10 * abs(y)) / abs(y))
    assert model.process(Market(1, 0.03)).regimes[0].jumps.panels is None


def test_a_price_that_can_escape_upwards_may_never_pay():
    """With variance 0.09·S² / S and drift 0.1·S, a drawdown has the hazard s′(m) / (s(m) − s(0.7·m))."""
    peaks = np.linspace(1, 200, 400_001)
    tilt = 2 * 0.1 / 0.09
    never = math.exp(-np.trapezoid(tilt / np.expm1(0.3 * tilt * peaks), peaks))
    product = solvers.OccupationDigital(
        drawdown=0.3, region="price_below", barrier=0.1, time_limit=1, payment="undiscounted"
    )
    result = solvers.price(Market(1, 0.1), solvers.CEV(0.3, -0.5), product)
    assert result.method.name == "spectral_windows"
    assert result.price == pytest.approx(1 - never, abs=estimate(result))


def test_claims_without_limit_near_zero_are_refused():
    product = solvers.DrawdownInsurance(drawdown=Log(0.2), maturity=5)
    with pytest.raises(solvers.Unpriceable, match="max_claims"):
        solvers.price(Market(100, 0.03), replace(KOU, beta=-1), product)


def test_a_tight_tolerance_is_met():
    request = RUNNING, replace(KOU, beta=-0.5), PRODUCTS["digital"]
    usual, tight = solvers.price(*request), solvers.price(*request, Numerics(1e-8))
    assert abs(usual.price - tight.price) <= estimate(usual) + estimate(tight, 1e-8)


HARD = {
    "many claims": (
        {"rate": 0.073, "dividend_yield": 0.005},
        {"type": "merton", "sigma": 0.151, "intensity": 0.783, "jump_mean": -0.133, "jump_std": 0.325}
        | {"intensity_beta": -0.95},
        {"type": "drawdown_insurance", "drawdown": 0.1, "maturity": 5, "max_claims": 10},
    ),
    "a short time above a price": (
        {"rate": 0.006, "dividend_yield": 0.022},
        {"type": "merton", "sigma": 0.1, "intensity": 1.93, "jump_mean": -0.16, "jump_std": 0.251}
        | {"beta": -0.77},
        {"type": "occupation_digital", "drawdown": 0.5, "time_limit": 1 / 12, "region": "price_above"}
        | {"barrier": 100, "payment": "undiscounted"},
    ),
    "a race": (
        {"rate": 0.013, "dividend_yield": 0.047, "peak": 100.52},
        {"type": "kou", "sigma": 0.491, "intensity": 5, "p_up": 0.23, "eta_up": 16, "eta_down": 8.04}
        | {"intensity_beta": -0.94},
        {"type": "drawdown_before_drawup", "drawdown": 0.15, "drawup": 0.15, "maturity": 3},
    ),
    "a rise until the diffusion is gone": (
        {"rate": 0.016, "dividend_yield": 0.016, "drift": 0.16, "peak": 107.96},
        {"type": "kou", "sigma": 0.154, "intensity": 0.521, "p_up": 0.31, "eta_up": 19.1, "eta_down": 19.2}
        | {"beta": -1.02},
        {"type": "occupation_digital", "drawdown": 0.2, "time_limit": 0.5, "region": "drawdown_above"}
        | {"level": 0.062},
    ),
    "a steep jump rate": (
        {"rate": 0.045901, "dividend_yield": 0.0077605},
        {"type": "kou", "sigma": 0.16385, "intensity": 0.87086, "p_up": 0.69646, "eta_up": 76.451}
        | {"eta_down": 3.0274, "beta": -1.2748, "intensity_beta": 3.3777},
        {"type": "drawdown_digital", "drawdown": 0.3289991, "maturity": 2.1508, "count": 5}
        | {"payment": "undiscounted"},
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_a_hard_request_converges_and_agrees_with_the_simulation(name):
    market, model, product = HARD[name]
    request = {"market": {"spot": 100} | market, "model": model, "product": product}
    solved, simulated = (
        answer(request),
        answer(request | {"numerics": {"method": "simulation", "tolerance": 0.02}}),
    )
    assert solved["converged"] and solved["method"]["name"] == "spectral_windows"
    assert abs(solved["price"] - simulated["price"]) <= estimate(solved) + estimate(simulated, 0.02)


@pytest.mark.parametrize("falls", [1, 1.85, 2.4])
def test_a_crash_against_a_drift_with_little_diffusion(falls):
    """Each crash copies the thin layer at the trigger. With one to the drawdown, that is on the peak."""
    product = solvers.DrawdownDigital(drawdown=Log(2.9 * falls), maturity=1.5)
    against_levy(Market(100, 0.05), solvers.Merton(0.026, 0.42, -2.9, 0), product)


@pytest.mark.parametrize(
    ("model", "product"),
    [
        (
            solvers.CEV(0.3, -1),
            solvers.DrawdownInsurance(drawdown=0.9, maturity=10, max_claims=9, payout="loss"),
        ),
        (solvers.CEV(0.6, -0.2), solvers.DrawdownInsurance(drawdown=0.9999995, maturity=30, recovery=True)),
    ],
    ids=["resets", "recovery"],
)
def test_the_floor_ends_the_claims_as_on_the_chain(model, product, monkeypatch):
    windows = solvers.price(Market(100, 0.05, 0.02), model, product)
    monkeypatch.setattr(WindowsEngine, "is_worth_trying", lambda *_: False)
    assert_agree(windows, solvers.price(Market(100, 0.05, 0.02), model, product))
    assert [notice.code for notice in windows.warnings] == ["floor_reached"]


def test_greeks_on_a_plan_agree_with_those_of_phases():
    models = replace(KOU, beta=-1e-9), KOU
    windows, phases = (
        solvers.price(RUNNING, each, PRODUCTS["insurance"], greeks=True).greeks for each in models
    )
    for name in ("delta", "gamma", "theta", "vega", "rho"):
        assert getattr(windows, name) == pytest.approx(getattr(phases, name), rel=1e-3), name


def test_a_negative_rate_that_outgrows_a_rare_drawdown_is_not_solved():
    """The hazard of the drawdown is about 1e-14 a year, and the payment grows by 2%: its mean is infinite."""
    market, killing = Market(100, -0.02, drift=0.1), StepKilling.constant(np.array([-0.02 + 0j]))
    job = Job(market, solvers.LocalVol([90, 110], [0.12, 0.1]).process(market), Numerics())
    with pytest.raises(Unsolved):
        WindowsEngine().solve(job, [DrawdownOccupationTransform(drawdown=1.6, peak=0.0, killing=killing)])


def test_every_drawdown_can_be_a_crash():
    """0.0276900 is the reference's value, to 6e-7. Room for only two crashes gives 0.0253."""
    model = solvers.Merton(0.14162, 0.69152, -1.2682, 0.0, beta=-0.17307)
    product = solvers.DrawdownDigital(drawdown=0.27587, maturity=2.2723, count=5, payment="undiscounted")
    found = solvers.price(Market(100, -0.0094419, 0.056065), model, product)
    assert abs(found.price - 0.0276900) <= estimate(found) + 6e-7


def test_a_wide_race_under_jumps_interpolates_over_its_troughs():
    """0.7864036 is the reference's value, to 6e-7. A sweep for every trough would pass the budget."""
    market = Market(135.57, 0.0019828, drift=-0.037266, trough=119.468135, peak=404.038679)
    model = solvers.Kou(0.12105, 16.349, 0.52696, 24.358, 3.0156, beta=-0.26875)
    product = solvers.DrawdownBeforeDrawup(
        drawdown=0.857261, drawup=Log(2.5642), maturity=2.2131, payment="at_maturity"
    )
    found = solvers.price(market, model, product)
    assert abs(found.price - 0.7864036) <= estimate(found) + 6e-7


def test_a_peak_that_rises_for_centuries_before_a_drawdown():
    """So far above its reference the price has next to no diffusion, as under the Lévy model."""
    market, jumps = Market(100, 0.06), (1.0, -0.02, 0.056)
    product = solvers.OccupationDigital(
        drawdown=0.285, time_limit=3.8, region="drawdown_above", level=0.21, payment="undiscounted"
    )
    elastic = solvers.Merton(0.1, *jumps, beta=-1.0, reference=0.01)
    assert_agree(*(solvers.price(market, each, product) for each in (elastic, solvers.Merton(1e-5, *jumps))))


def test_more_windows_with_jumps_than_memory_holds_at_once(monkeypatch):
    monkeypatch.setattr("solvers.engines.windows.exits._MOST_ENTRIES", 100_000)
    against_levy(RUNNING, KOU, PRODUCTS["insurance"])
