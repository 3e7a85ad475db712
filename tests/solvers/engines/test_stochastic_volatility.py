"""Continuous monitoring under Heston and Bates, against identities, limits and each other's engines."""

import math
from dataclasses import replace

import numpy as np
import pytest

import solvers
from solvers import (
    Bates,
    BlackScholes,
    DrawdownDigital,
    DrawdownInsurance,
    Heston,
    Killing,
    Market,
    Merton,
    Numerics,
    OccupationDigital,
    Power,
    Unpriceable,
)
from solvers.engines.phase_type.variance import JumpVariancePhaseEngine, VariancePhaseEngine
from solvers.engines.spectral.engine import SpectralEngine
from solvers.greeks.scenario import BaseScenario
from solvers.job import Job
from solvers.reuse import reusing_work

RUNNING = Market(100, 0.05, 0.02, peak=104, trough=97)
MILD = Heston(0.05, 2, 0.04, 0.4, -0.7)
JUMPY = Bates(0.05, 2, 0.04, 0.4, -0.7, 0.5, -0.1, 0.15)
CLAIMS = {
    "third loss": DrawdownDigital(drawdown=0.1, maturity=1.5, count=3, payout="loss"),
    "capped": DrawdownInsurance(drawdown=0.2, maturity=2, max_claims=2),
    "many": DrawdownInsurance(drawdown=0.05, maturity=1, max_claims=17),
    "recovery": DrawdownInsurance(drawdown=0.1, maturity=2, recovery=True),
    "awaiting": DrawdownDigital(drawdown=0.03, maturity=1, recovery=True, awaiting_recovery=True),
    "occupation": OccupationDigital(drawdown=0.25, region="drawdown_above", level=0.08, time_limit=0.2),
}
#: With a killing of the growth, each stops a martingale.
STOPS = {
    "P": solvers.FirstPassage(lower=85, upper=110, q=0.03),
    "P from below": solvers.FirstPassage(upper=110, q=0.03),
    "Q": solvers.DrawdownTime(drawdown=0.15, q=0.03),
    "B": solvers.PriceOccupation(drawdown=0.15, killing=Killing([98], [0.03, 0.03])),
    "C": solvers.DrawdownOccupation(drawdown=0.15, killing=Killing([0.05], [0.03, 0.03])),
    "H": solvers.NthDrawdown(drawdown=0.1, q=0.03, n=3),
    "E": solvers.DrawupOccupation(drawdown=0.15, killing=Killing([0.1], [0.03, 0.03])),
}
QUANTITIES = {
    "P": solvers.FirstPassage(lower=88, q=2 + 1j, payoff=solvers.Put(90)),
    "Q": solvers.DrawdownTime(drawdown=0.12, q=4 + 3j),
    "A": solvers.Race(drawdown=0.12, drawup=0.09, q=4 + 3j),
    "B": solvers.PriceOccupation(drawdown=0.12, killing=Killing([98], [0, 4 + 3j])),
    "J": solvers.NthDrawdown(drawdown=0.12, q=1 + 3j, n="all", recovery=True),
    "E": solvers.DrawupOccupation(drawdown=0.12, killing=Killing([0.07], [1, 4 + 3j])),
    "F": solvers.DrawupOccupationExponential(level=0.07, q=4 + 3j, p=3),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_spectral_elements_agree_with_phases(name):
    job, claim = Job(RUNNING, MILD.process(RUNNING), Numerics()), CLAIMS[name].terms(RUNNING).claim
    [elements], [phases] = SpectralEngine().solve(job, [claim]), VariancePhaseEngine().solve(job, [claim])
    assert max(elements.relative_error, phases.relative_error) <= 1e-5
    assert (np.abs(elements.values - phases.values) <= elements.errors + phases.errors).all()


@pytest.mark.parametrize("recovery", [False, True])
def test_they_agree_with_jumps(recovery):
    job = Job(RUNNING, JUMPY.process(RUNNING), Numerics())
    transform = solvers.NthDrawdown(drawdown=0.1, q=1 + 2j, n=2, recovery=recovery).transform(RUNNING)
    [elements], [phases] = (
        each.solve(job, [transform]) for each in (SpectralEngine(), JumpVariancePhaseEngine())
    )
    assert max(elements.relative_error, phases.relative_error) <= 1e-5
    assert (np.abs(elements.values - phases.values) <= elements.errors + phases.errors).all()


@pytest.mark.parametrize(("model", "name"), [*((MILD, name) for name in STOPS), (JUMPY, "P"), (JUMPY, "Q")])
def test_a_stopped_martingale_keeps_its_mean(model, name):
    found = solvers.evaluate(RUNNING, model, replace(STOPS[name], payoff=Power(1)))
    assert found.converged
    assert abs(found.value - 100) <= found.error_estimate


@pytest.mark.parametrize("name", QUANTITIES)
def test_a_constant_variance_is_black_scholes(name):
    found = solvers.evaluate(RUNNING, Heston(0.09, 2, 0.09, 0, -0.7), QUANTITIES[name])
    exact = solvers.evaluate(RUNNING, BlackScholes(0.3), QUANTITIES[name], Numerics(1e-8))
    assert found.converged
    assert abs(found.value - exact.value) <= found.error_estimate + exact.error_estimate


@pytest.mark.parametrize("name", ["third loss", "recovery", "occupation"])
def test_bates_with_a_constant_variance_is_merton(name):
    found = solvers.price(RUNNING, Bates(0.04, 0, 0.3, 0, 0.5, 0.5, -0.1, 0.15), CLAIMS[name])
    exact = solvers.price(RUNNING, Merton(0.2, 0.5, -0.1, 0.15), CLAIMS[name], Numerics(1e-7))
    assert found.converged
    assert abs(found.price - exact.price) <= found.error_estimate + exact.error_estimate


@pytest.mark.parametrize(
    ("v0", "kappa", "time"), [(0, 3, 0.5), (1.5, 8, 1), (0.2, 1e-6, 1 / 365), (0.3, 0.2, 30)]
)
@pytest.mark.parametrize("kind", [DrawdownDigital, solvers.DrawdownBeforeDrawup])
def test_with_no_growth_a_known_variance_only_changes_the_clock(v0, kappa, time, kind):
    total = 0.04 * time - (v0 - 0.04) * math.expm1(-kappa * time) / kappa
    levels = {"drawdown": solvers.Log(math.sqrt(total))}
    if kind is not DrawdownDigital:
        levels["drawup"] = solvers.Log(1.3 * math.sqrt(total))
    product = kind(**levels, maturity=time)
    found = solvers.price(Market(100), Heston(v0, kappa, 0.04, 0, -1), product)
    exact = solvers.price(Market(100), BlackScholes(math.sqrt(total / time)), product, Numerics(1e-8))
    assert found.converged
    assert abs(found.price - exact.price) <= found.error_estimate + exact.error_estimate


@pytest.mark.parametrize("model", [Heston(0.04, 1, 0.06, 1, 0), Heston(0.04, 0, 0, 0.5, 0)])
def test_with_no_growth_or_correlation_the_clock_has_a_known_transform(model):
    """The chance of staying in a band is a sum of exp(−rate · ∫ v dt), whose means are Cox et al.'s bonds."""
    lower, upper, q = math.log(0.8), math.log(1.3), 1.5
    waves = np.pi * np.arange(1, 3000)[:, None] / (upper - lower)
    rates = waves**2 / 2 + 1 / 8
    ends = np.exp(-lower / 2) - np.cos(waves * (upper - lower)) * np.exp(-upper / 2)
    amplitudes = np.sin(-waves * lower) * waves * ends / rates / (upper - lower)
    points, weights = np.polynomial.legendre.leggauss(80)
    times, weights = 14 * ((points + 1) / 2) ** 3, 21 * weights * ((points + 1) / 2) ** 2
    root = np.sqrt(model.kappa**2 + 2 * model.vol_of_vol**2 * rates)
    grown = -np.expm1(-root * times)
    below = 2 * root + (model.kappa - root) * grown
    level = np.log(2 * root / below) + (model.kappa - root) * times / 2
    power = 2 * model.kappa * model.theta / model.vol_of_vol**2
    terms = amplitudes * np.exp(power * level - 2 * rates * grown / below * model.v0)
    left = np.where(times < 1e-3, 0.0, 1 - terms.sum(axis=0))
    exact = weights @ (q * np.exp(-q * times) * left)
    found = solvers.evaluate(Market(100), model, solvers.FirstPassage(lower=80, upper=130, q=q))
    assert abs(found.value - exact) <= found.error_estimate <= 1e-5


def test_risk_is_the_law_that_digitals_price():
    report = solvers.risk(RUNNING, MILD, 1.0, [0.95], [0.2])
    assert report.converged
    for drawdown, probability in (
        (0.2, report.exceedance[0].probability),
        (report.quantiles[0].max_drawdown, 0.05),
    ):
        digital = solvers.price(
            RUNNING, MILD, DrawdownDigital(drawdown=drawdown, maturity=1, payment="undiscounted")
        )
        assert abs(digital.price - probability) <= digital.error_estimate + report.error_estimate < 2e-5


WILD = Heston(0.04, 0.5, 0.04, 1, 0.3)


@pytest.mark.parametrize(
    "quantity",
    [
        solvers.DrawupOccupationExponential(level=0.1, q=50, p=50, payoff=Power(2)),
        solvers.NthDrawdown(drawdown=0.1, q=50, n="all", payoff=Power(-1)),
        solvers.DrawdownTime(drawdown=0.2, q=50, payoff=Power(8)),
    ],
)
def test_an_exploding_moment_is_refused_at_any_rate(quantity):
    with pytest.raises(Unpriceable, match="explodes") as refusal:
        solvers.evaluate(Market(1), WILD, quantity)
    assert refusal.value.field == "quantity.payoff"


def test_a_drawdown_stops_the_price_before_its_second_moment_explodes():
    """With no growth or discount, the peak at a drawdown is exponential, whatever the variance does."""
    found = solvers.evaluate(Market(1), WILD, solvers.DrawdownTime(drawdown=0.2, q=1e-8, payoff=Power(2)))
    assert found.converged
    assert abs(found.value - 0.8**2 / (1 - 2 * 0.2)) <= found.error_estimate + 1e-6


def test_a_negative_rate_that_outgrows_a_calm_variance_is_refused():
    """At today's variance a drawdown takes months, but the variance will soon be far lower."""
    product = OccupationDigital(drawdown=0.2, region="drawdown_above", level=0.19, time_limit=5)
    assert solvers.price(Market(100, -0.05, -0.05), BlackScholes(0.3), product).converged
    with pytest.raises(Unpriceable, match="worth infinity"):
        solvers.price(Market(100, -0.05, -0.05), Heston(0.09, 2, 0.0004, 0.02, 0), product)


@pytest.mark.parametrize("name", ["third loss", "many", "awaiting", "occupation"])
def test_a_solve_that_serves_another_spot_gives_that_spots_price(name):
    markets = RUNNING, replace(RUNNING, spot=102)
    with reusing_work():
        shared = [solvers.price(market, MILD, CLAIMS[name], Numerics(1e-3)).price for market in markets]
    alone = [solvers.price(market, MILD, CLAIMS[name], Numerics(1e-3)).price for market in markets]
    assert shared == pytest.approx(alone, abs=1e-12)
    assert abs(alone[0] - alone[1]) > 1e-4


def test_gamma_from_the_next_level_needs_no_tighter_tolerance(monkeypatch):
    model, product = (
        Bates(0.04, 2, 0.04, 0.3, -0.7, 0.2, -0.15, 0.2),
        DrawdownDigital(drawdown=0.2, maturity=1),
    )
    monkeypatch.setattr(BaseScenario, "finer", property(lambda _: pytest.fail("solved again")))
    found = solvers.price(Market(100, 0.05, 0.02, peak=108), model, product, greeks=True)
    low, middle, high = (
        solvers.price(Market(spot, 0.05, 0.02, peak=108), model, product, Numerics(1e-7)).price
        for spot in (99.9, 100, 100.1)
    )
    assert abs(found.greeks.gamma - (low - 2 * middle + high) / 0.01) < found.greek_errors.gamma < 2e-6
