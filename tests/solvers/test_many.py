"""Prices that share work are those that would be found one at a time."""

import pickle
from dataclasses import replace

import pytest

import solvers
from solvers import DrawdownDigital, Market, Numerics, PricingTask, Unpriceable, price, price_many
from solvers.budget import metered
from tests.solvers.references import MODELS
from tests.support import estimate

MARKET = Market(100, 0.05, 0.02, peak=104, trough=97)
MATURITIES = (2, 0.02, 0.5, 12)
FAMILIES = {
    "digital": lambda level, time: DrawdownDigital(drawdown=level, maturity=time, notional=1 + time),
    "insurance": lambda level, time: solvers.DrawdownInsurance(drawdown=level, maturity=time, max_claims=3),
    "race": lambda level, time: solvers.DrawdownBeforeDrawup(drawdown=level, drawup=0.2, maturity=time),
    "european": lambda level, time: solvers.European(kind="put", strike=100 - 100 * level, maturity=time),
    "occupation": lambda level, time: solvers.OccupationDigital(
        drawdown=level, region="drawdown_above", level=0.02, time_limit=time
    ),
}


def alone(task):
    return price(task.market, task.model, task.product, task.numerics, task.greeks)


def check(tasks):
    for task, shared in zip(tasks, price_many(tasks), strict=True):
        single, widest = alone(task), task.numerics.tolerance * task.product.notional
        assert shared.converged >= single.converged
        assert abs(shared.price - single.price) <= estimate(shared, widest) + estimate(single, widest)
        assert shared.extras.keys() == single.extras.keys()
        if (premium := single.extras.get("fair_premium")) is not None:
            allowed = shared.extras["fair_premium_error"] + single.extras["fair_premium_error"]
            assert abs(shared.extras["fair_premium"] - premium) <= allowed <= 1e-3 * max(1, premium)
        assert [notice.code for notice in shared.warnings] == [notice.code for notice in single.warnings]


def work(function):
    with metered() as meter:
        function()
    return meter.spent


@pytest.mark.parametrize("model", ["kou", "nig", "cev"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_surface_matches_single_prices(family, model):
    products = [FAMILIES[family](level, time) for time in MATURITIES for level in (0.03, 0.2, 0.3)]
    if family == "insurance" and model == "cev":
        products = [product for product in products if product.maturity < 10]
    check([PricingTask(MARKET, MODELS[model], product) for product in products])


def test_strikes_on_the_maximum_drawdown_share_one_law():
    options = [
        solvers.MaxDrawdownOption(kind=kind, strike=strike, maturity=1)
        for kind in ("put", "call")
        for strike in (0.4, 0.01, 0.1, 0.2)
    ]
    tasks = [PricingTask(MARKET, MODELS["kou"], option) for option in options]
    check(tasks)
    assert work(lambda: price_many(tasks)) < 0.4 * work(lambda: [alone(task) for task in tasks])


@pytest.mark.parametrize("field", ["drawdown", "maturity"])
def test_sharing_saves_work(field):
    digital = DrawdownDigital(drawdown=0.2, maturity=0.2)
    products = [replace(digital, **{field: 0.2 + 0.01 * index}) for index in range(12)]
    tasks = [PricingTask(MARKET, MODELS["variance_gamma"], product) for product in products]
    assert len({task.sharing_key for task in tasks}) == 1
    assert work(lambda: price_many(tasks)) < 0.95 * work(lambda: [alone(task) for task in tasks])


def test_a_refusal_loses_nothing_else():
    """Only the long contract is likely enough to see the price reach zero."""
    insurance = solvers.DrawdownInsurance(drawdown=0.3, maturity=0.1)
    products = insurance, replace(insurance, maturity=20), replace(insurance, maturity=0.2)
    tasks = [PricingTask(MARKET, solvers.CEV(0.3, -1), product) for product in products]
    first, refusal, last = pickle.loads(pickle.dumps(price_many(tasks)))
    assert isinstance(refusal, Unpriceable) and refusal.field == "product.max_claims"
    assert (first, last) == (alone(tasks[0]), alone(tasks[2]))


@pytest.mark.parametrize(
    ("terms", "per_year"),
    [({"greeks": True}, None), ({"numerics": Numerics(grid_points=10)}, None), ({}, 12)],
)
def test_greeks_fixed_grids_and_dates_are_as_alone(terms, per_year):
    digitals = [DrawdownDigital(drawdown=0.2, maturity=t, observations_per_year=per_year) for t in (1, 2, 1)]
    tasks = [PricingTask(MARKET, MODELS["kou"], digital, **terms) for digital in digitals]
    assert price_many(tasks) == [alone(task) for task in tasks]
