"""Phases and the chain share no numerics, so each checks the other."""

import numpy as np
import pytest

import solvers
from solvers import Call, Killing, Market, Numerics, Power, Put
from solvers.engines.phase_type.engine import PhaseTypeEngine
from solvers.engines.windows.engine import WindowsEngine
from solvers.job import Job
from tests.support import estimate

MARKET = Market(100, 0.04, 0.01, peak=104, trough=95)
KOU = solvers.Kou(0.2, 3, 0.4, 20, 12)
MODELS = {
    "black_scholes": solvers.BlackScholes(0.3),
    "kou": KOU,
    "regimes": solvers.RegimeSwitching([solvers.BlackScholes(0.15), KOU], [[-1, 1], [3, -3]], 1),
}
Q = 2 + 3j
RATES = [0.1, Q, 1.0]
QUANTITIES = {
    "passage": lambda f: solvers.FirstPassage(
        lower=83, upper=117, killing=Killing([91, 108], RATES), payoff=f
    ),
    "time": lambda f: solvers.DrawdownTime(drawdown=0.2, q=Q, payoff=f),
    "race": lambda f: solvers.Race(drawdown=0.2, drawup=0.31, q=Q, payoff=f),
    "mirrored race": lambda f: solvers.Race(drawdown=0.2, drawup=0.17, q=Q, payoff=f),
    "price": lambda f: solvers.PriceOccupation(drawdown=0.2, killing=Killing([93, 109], RATES), payoff=f),
    "drawdown": lambda f: solvers.DrawdownOccupation(
        drawdown=0.2, killing=Killing([0.06, 0.13], RATES), payoff=f
    ),
    "drawup": lambda f: solvers.DrawupOccupation(drawdown=0.2, killing=Killing([0.12, 0.3], RATES), payoff=f),
    "third": lambda f: solvers.NthDrawdown(drawdown=0.2, q=1, n=3, payoff=f),
    "recoveries": lambda f: solvers.NthDrawdown(drawdown=0.2, q=Q, n="all", recovery=True, payoff=f),
    "exponential": lambda f: solvers.DrawupOccupationExponential(level=0.15, q=Q, p=2, payoff=f),
}


def assert_agree(first, second, within=1e-4):
    allowed = first.error_estimate + second.error_estimate
    assert allowed <= within * max(1, abs(first.value))
    assert abs(first.value - second.value) <= allowed


@pytest.mark.parametrize("name", QUANTITIES)
@pytest.mark.parametrize("model", MODELS)
def test_the_chain_agrees_with_phases(model, name, monkeypatch):
    request = MARKET, MODELS[model], QUANTITIES[name](Power(0.5))
    phases = solvers.evaluate(*request)
    monkeypatch.setattr(PhaseTypeEngine, "is_worth_trying", lambda *_: False)
    chain = solvers.evaluate(*request)
    assert (phases.method.name, chain.method.name) == ("phases", "markov_chain")
    # Two extremes, two breaks and two regimes use up the chain's budget at three digits.
    assert_agree(phases, chain, 1e-3 if (model, name) == ("regimes", "drawup") else 1e-4)


@pytest.mark.parametrize("payoff", [Call(92), Put(92)], ids=["call", "put"])
@pytest.mark.parametrize("name", ["time", "mirrored race", "price", "third", "exponential"])
def test_the_fourier_integral_of_a_vanilla_agrees_with_the_chain(name, payoff):
    quantity, numerics = QUANTITIES[name](payoff), Numerics(3e-5)
    chain, whole = solvers.evaluate(MARKET, KOU, quantity, numerics), quantity.transform(MARKET)
    job = Job(MARKET, KOU.process(MARKET), numerics)
    [fourier] = PhaseTypeEngine().solve(job, [whole])
    assert (fourier.method.name, chain.method.name) == ("phases", "markov_chain")
    assert chain.converged
    assert abs(fourier.values[0] - chain.value) <= fourier.errors[0] + estimate(chain, 3e-5)
    assert fourier.errors[0] <= 1e-4 * max(1, abs(chain.value))


@pytest.mark.parametrize("payoff", [Call(70), Call(125), Put(70), Put(100), Put(125)], ids=repr)
def test_a_vanilla_at_first_passage(payoff, monkeypatch):
    request = MARKET, KOU, QUANTITIES["passage"](payoff)
    phases = solvers.evaluate(*request)
    monkeypatch.setattr(PhaseTypeEngine, "is_worth_trying", lambda *_: False)
    assert phases.method.name == "phases"
    assert_agree(phases, solvers.evaluate(*request))


def test_a_vanilla_under_pure_jumps_converges_and_is_linear_where_it_must_be():
    """A drawdown that wins this race comes below 95 · 1.31 · 0.8, so a put struck above is strike − S."""
    model, race = solvers.VarianceGamma(0.2, 0.2, -0.15), QUANTITIES["race"]
    put, cash, price = (solvers.evaluate(MARKET, model, race(f)) for f in (Put(115), solvers.One(), Power(1)))
    assert put.converged
    allowed = put.error_estimate + 115 * cash.error_estimate + price.error_estimate
    assert abs(put.value - (115 * cash.value - price.value)) <= allowed < 1e-3


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "kind", [solvers.PriceOccupation, solvers.DrawdownOccupation, solvers.DrawupOccupation]
)
def test_python_functions_stand_for_killing_and_payoff(kind, model):
    functions = kind(drawdown=0.2, killing=lambda price, *_: Q + 0 * price, payoff=np.sqrt)
    plain = solvers.DrawdownTime(drawdown=0.2, q=Q, payoff=Power(0.5))
    assert_agree(*(solvers.evaluate(MARKET, MODELS[model], each) for each in (functions, plain)), within=1e-3)


def test_a_python_payoff_of_the_price_and_its_peak():
    first, second = (
        solvers.evaluate(MARKET, KOU, QUANTITIES["recoveries"](payoff))
        for payoff in (lambda price, peak: price / np.sqrt(peak), Power(1, -0.5))
    )
    assert_agree(first, second)


@pytest.mark.parametrize("share", [1 / 8, 1 / 3, 0.5, 0.857, 0.999])
def test_a_drawdown_level_on_some_grids_only_converges_as_fast(share, monkeypatch):
    monkeypatch.setattr(WindowsEngine, "is_worth_trying", lambda *_: False)
    level, drawdown = solvers.Log(0.2 * share), solvers.Log(0.2)
    product = solvers.OccupationDigital(
        drawdown=drawdown, region="drawdown_above", level=level, time_limit=0.1
    )
    exact, chain = (
        solvers.price(Market(100, 0.05), model, product)
        for model in (solvers.BlackScholes(0.3), solvers.CEV(0.3, 1e-12))
    )
    assert chain.converged
    assert max(chain.method.details["grid_points"]) <= 96
    assert abs(chain.price - exact.price) <= estimate(chain) + estimate(exact)
