"""When a simulation runs, what it refuses, and that it is repeatable, bounded and can be stopped."""

from dataclasses import replace

import pytest
from scipy.stats import norm

import solvers
from solvers import (
    CEV,
    BlackScholes,
    DrawdownDigital,
    DrawdownInsurance,
    European,
    Market,
    MarkovModel,
    Merton,
    Numerics,
    OccupationDigital,
    PricingTask,
    Unpriceable,
    price,
)
from solvers.budget import SOLVE_BUDGET, metered
from solvers.cancellation import cancellable
from solvers.engines import select
from solvers.errors import Cancelled
from solvers.job import Job
from tests.support import codes, estimate

MARKET, MODEL, DIGITAL = Market(100, 0.05), BlackScholes(0.3), DrawdownDigital(drawdown=0.2, maturity=1)
ROUGH, TIGHT = Numerics(0.03, method="simulation"), Numerics(1e-9, method="simulation")
PERPETUAL = OccupationDigital(drawdown=0.3, region="price_below", barrier=50, time_limit=1)


def test_the_seed_alone_decides_the_answer():
    first, again, other = (price(MARKET, MODEL, DIGITAL, replace(ROUGH, seed=seed)) for seed in (7, 7, 8))
    assert first == again and first.price != other.price
    assert codes(first) == [] and first.method.details["seed"] == 7


def test_company_in_a_batch_changes_nothing():
    tasks = [PricingTask(MARKET, MODEL, replace(DIGITAL, maturity=each), ROUGH) for each in (0.5, 1)]
    assert solvers.price_many(tasks) == [price(MARKET, MODEL, task.product, ROUGH) for task in tasks]


def test_auto_simulates_what_nothing_else_solves_and_says_why():
    merton, monthly = Merton(0.2, 2, -0.1, 0.1), replace(DIGITAL, observations_per_year=12)
    drift = merton.process(MARKET).regimes[0].levy.mean
    general = MarkovModel(
        lambda x: drift + 0 * x, lambda x: 0.04 + 0 * x, lambda x, y: 2 * norm.pdf(y, -0.1, 0.1)
    )
    found = price(MARKET, general, monthly, Numerics(0.01, seed=3))
    assert abs(found.price - price(MARKET, merton, monthly).price) <= estimate(found, 0.01)
    assert (
        codes(found) == ["simulated"]
        and "because of product.observations_per_year" in found.warnings[0].message
    )
    report = solvers.risk(MARKET, general, 1, observations_per_year=12, numerics=Numerics(0.05))
    assert "because of observations_per_year" in report.warnings[0].message


def test_a_seed_does_not_make_auto_simulate():
    assert price(MARKET, MODEL, DIGITAL, Numerics(seed=3)) == price(MARKET, MODEL, DIGITAL)


def test_it_stops_at_the_budget():
    job = Job(MARKET, MODEL.process(MARKET), TIGHT, budget=SOLVE_BUDGET / 50)
    with metered() as meter:
        select.solve(job, [DIGITAL.terms(MARKET).claim])
    assert 0.9 * job.budget < meter.spent < 1.1 * job.budget


def test_it_can_be_cancelled_part_of_the_way():
    with metered() as meter, cancellable(lambda: meter.spent > SOLVE_BUDGET / 100), pytest.raises(Cancelled):
        price(MARKET, MODEL, DIGITAL, TIGHT)
    assert meter.spent < SOLVE_BUDGET / 40


@pytest.mark.parametrize(
    ("market", "model", "product", "field"),
    [
        (MARKET, CEV(0.6, -1), DrawdownInsurance(drawdown=0.7, maturity=1), "product.max_claims"),
        (MARKET, CEV(1.0, 1.0), European(kind="call", strike=100, maturity=1), "model.beta"),
        (Market(100, -0.05, drift=0.1), BlackScholes(0.1), PERPETUAL, "market.rate"),
    ],
)
def test_what_has_no_finite_value_is_refused_as_by_the_other_engines(market, model, product, field):
    refusals = []
    for numerics in (ROUGH, Numerics(0.03)):
        with pytest.raises(Unpriceable) as refusal:
            price(market, model, product, numerics)
        refusals.append((refusal.value.field, refusal.value.message))
    assert refusals[0] == refusals[1] and refusals[0][0] == field


def test_a_negative_rate_is_simulated_until_the_variance_is_infinite():
    mild, harsh = (Market(100, rate, drift=0.02) for rate in (-0.02, -0.2))
    found = price(mild, BlackScholes(0.2), PERPETUAL, ROUGH)
    assert abs(found.price - price(mild, BlackScholes(0.2), PERPETUAL).price) <= estimate(found, 0.03)
    assert price(harsh, BlackScholes(0.2), PERPETUAL).price > 2
    with pytest.raises(Unpriceable, match="infinite variance"):
        price(harsh, BlackScholes(0.2), PERPETUAL, ROUGH)


def test_a_contract_that_hangs_on_the_floor_says_so():
    product = DrawdownInsurance(drawdown=0.9, maturity=1, max_claims=20)
    assert "floor_reached" in codes(price(MARKET, CEV(0.8, -1), product, replace(ROUGH, tolerance=0.1)))


@pytest.mark.parametrize(
    ("product", "field"),
    [
        (DrawdownInsurance(drawdown=1e-5, maturity=1), "numerics.method"),
        (replace(DIGITAL, maturity=100, observations_per_year=1e5), "product.observations_per_year"),
    ],
)
def test_paths_too_long_to_draw_are_refused_quickly(product, field):
    with metered() as meter, pytest.raises(Unpriceable) as refusal:
        price(MARKET, MODEL, product, ROUGH)
    assert refusal.value.field == field and meter.spent < SOLVE_BUDGET / 5


def test_a_steady_fall_is_counted_exactly_or_refused():
    market, still = Market(100, drift=-0.5), BlackScholes(1e-8)
    found = price(market, still, DrawdownInsurance(drawdown=solvers.Log(0.03), maturity=1), ROUGH)
    assert found.price == pytest.approx(16, abs=1e-9)
    with pytest.raises(Unpriceable, match="too many steps"):
        price(market, still, DrawdownInsurance(drawdown=solvers.Log(1e-6), maturity=100), ROUGH)
