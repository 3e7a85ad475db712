"""Simulation with curves, dividends and fixings, against values known by other means."""

import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.stats import norm

import solvers
from solvers import BlackScholes, Curve, Dividend, Fixings, Market, Numerics
from solvers.engines.monte_carlo.contracts import CONTRACTS
from solvers.engines.monte_carlo.sample import Sample
from solvers.engines.monte_carlo.scheme import Design, Tables
from solvers.job import Job
from solvers.trades import observed, trade_of

ROUGH = Numerics(5e-3, method="simulation")
TODAY = date(2025, 1, 2)
RATES = Curve((0.25, 1.0, 2.0), (0.15, 0.02, 0.06))


def day(offset):
    return TODAY + timedelta(days=offset)


def assert_covers(found, expected, widest=5e-3):
    assert abs(found.price - expected) <= found.error_estimate <= widest * max(expected, 1)


def last_state(market, model, product):
    """A contract's state at the end of one simulated path."""
    claim = product.terms(market).claim
    job = Job(market, model.process_until(market, product.horizon), ROUGH)
    contract = CONTRACTS[type(claim)](claim, job)
    scheme = Tables(job.process, Design.of(job.process, contract.scales), 1.0).scheme(contract.scales)
    sample, states = Sample(contract, scheme, 0), []
    sample.tally.add = lambda found, ends: (states.append(found[0].copy()), setattr(sample.tally, "paths", 1))
    sample.extend_to(1)
    return states[0]


@pytest.mark.parametrize("seed", range(40))
def test_a_replay_and_a_simulation_apply_the_same_rule_to_the_same_path(seed):
    """With no volatility, a yield curve and dividends steer the simulation through the closes."""
    random = np.random.default_rng(seed)
    offsets = np.cumsum(random.integers(20, 40, 25))
    times, days = offsets / 365, [day(int(each)) for each in offsets]
    moves = np.clip(random.normal(0, 0.06, times.size), -0.2, 0.2)
    is_paid = (moves < 0) & (random.random(times.size) < 0.5)
    market = Market(
        100,
        dividend_yield=Curve(days, tuple(-np.cumsum(moves * ~is_paid) / times)),
        date=TODAY,
        dividends=[Dividend(days[i], fraction=-math.expm1(moves[i])) for i in is_paid.nonzero()[0]],
    )
    is_forward_start = seed % 3 == 0
    if not is_forward_start:
        market = replace(market, peak=float(random.uniform(97, 115)), trough=float(random.uniform(94, 97)))
    fixings = Fixings(dates=days, start=days[0] if is_forward_start else None)
    terms = {"drawdown": float(random.uniform(0.04, 0.15)), "fixings": fixings}
    claims = terms | {"recovery": bool(random.integers(2)), "payout": str(random.choice(["cash", "loss"]))}
    product = [
        solvers.DrawdownDigital(count=int(random.integers(1, 3)), **claims),
        solvers.DrawdownInsurance(max_claims=[None, 2][random.integers(2)], **claims),
        solvers.DrawdownBeforeDrawup(drawup=0.15, **terms),
        solvers.DrawupBeforeDrawdown(drawup=0.1, **terms),
        solvers.MaxDrawdownOption(kind="call", strike=0.0, fixings=fixings),
    ][seed % 5]
    trade = trade_of(market, product)
    replayed = observed(trade.market, trade.product, (100 * np.exp(np.cumsum(moves))).tolist())
    state = last_state(trade.market, BlackScholes(1e-8), trade.product)
    assert state["paid"] == pytest.approx(replayed.paid, abs=1e-6)
    assert 100 * math.exp(state["peak"]) == pytest.approx(replayed.market.peak, rel=1e-6)
    assert -math.expm1(-state["worst"]) == pytest.approx(getattr(replayed.product, "realized", 0), abs=1e-6)
    assert (state["ended"] == math.inf) == replayed.product.fixings.is_live
    if replayed.events and not replayed.product.fixings.is_live:
        assert state["ended"] == pytest.approx(times[replayed.events[-1]])


def test_a_forward_start_watches_only_the_fall_after_its_first_fixing():
    market = Market(100, RATES, date=TODAY, dividends=[Dividend(day(73), fraction=0.3)])
    product = solvers.DrawdownDigital(drawdown=0.1, fixings=Fixings(dates=[day(365)], start=day(73)))
    mean, deviation = 0.02 - 0.15 * 0.2 - 0.02 * 0.8, 0.2 * math.sqrt(0.8)
    expected = math.exp(-0.02) * norm.cdf((math.log(0.9) - mean) / deviation)
    assert_covers(solvers.price(market, BlackScholes(0.2), product, ROUGH), expected)


def test_a_race_on_one_fixing_is_a_digital_from_past_its_trigger():
    market = Market(100, RATES, date=TODAY, peak=125, trough=120)
    product = solvers.DrawdownBeforeDrawup(drawdown=0.1, drawup=0.2, fixings=Fixings(dates=[day(365)]))
    expected = math.exp(-0.02) * norm.cdf(math.log(1.125) / 0.2)
    assert_covers(solvers.price(market, BlackScholes(0.2), product, ROUGH), expected)


def test_a_perpetual_payment_is_discounted_along_the_curve_past_its_last_pillar():
    """Only the dividend, after three years, can bring the drawdown."""
    market = Market(100, RATES, drift=0.0, dividends=[Dividend(3.0, fraction=0.5)])
    product = solvers.OccupationDigital(drawdown=0.3, region="price_above", barrier=200, time_limit=1.0)
    assert_covers(solvers.price(market, BlackScholes(0.01), product, ROUGH), math.exp(-0.22))


def test_a_perpetual_payment_may_pass_through_negative_rates():
    market = Market(100, Curve((1.0, 2.0), (-0.1, 0.0)), drift=0.0, dividends=[Dividend(1.0, fraction=0.5)])
    product = solvers.OccupationDigital(drawdown=0.3, region="price_above", barrier=200, time_limit=1.0)
    assert_covers(solvers.price(market, BlackScholes(0.01), product, ROUGH), math.exp(0.1))


def test_a_price_that_sets_its_own_volatility_keeps_the_forward():
    market = Market(100, RATES, dividends=[Dividend(0.5, amount=5.0), Dividend(1.0, fraction=0.1)])
    forward = (100 - 5 * math.exp(-0.0375 + 0.0175 / 3)) * math.exp(0.02) * 0.9
    put = solvers.European(kind="put", strike=1000, maturity=1.0)
    found = solvers.price(market, solvers.CEV(sigma=0.2, beta=-0.5), put, Numerics(1e-4))
    assert found.method.name == "simulation"
    assert_covers(found, math.exp(-0.02) * (1000 - forward), 1e-4)


def test_risk_at_one_fixing_ignores_spot():
    market = Market(100, 0.02, date=TODAY, peak=120, dividends=[Dividend(day(365), fraction=0.1)])
    levels = np.array([0.1, 0.3])
    report = solvers.risk(
        market, BlackScholes(0.2), None, (), levels.tolist(), None, ROUGH, Fixings(dates=[day(365)])
    )
    expected = norm.cdf(np.log(1.2 * (1 - levels) / 0.9) / 0.2)
    found = [each.probability for each in report.exceedance]
    assert np.abs(found - expected).max() <= report.error_estimate <= 5e-3
