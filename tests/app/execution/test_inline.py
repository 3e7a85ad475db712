"""Which thread solves a price."""

import asyncio
import threading

import pytest

import solvers
from app.execution import inline
from app.execution.inline import InlineFirst
from app.execution.solving import solve
from app.execution.workers import Workers
from app.schemas.requests import PriceRequest
from solvers.budget import SECOND, spend
from tests.app.support import PATIENCE_SECONDS

pytestmark = pytest.mark.anyio
SLOW_SIGMA = 0.9


def call(sigma, **terms):
    product = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1, **terms}
    model = {"type": "black_scholes", "sigma": sigma}
    return PriceRequest.model_validate({"market": {"spot": 100}, "model": model, "product": product}).call()


@pytest.fixture
def places(monkeypatch):
    """Where each solve ended. One under `SLOW_SIGMA` first announces a second of work."""
    places, price = [], solvers.price

    def traced(market, model, *rest):
        spend(SECOND * (model.sigma == SLOW_SIGMA))
        valuation = price(market, model, *rest)
        places.append("thread" if threading.current_thread().name == "solver" else "loop")
        return valuation

    monkeypatch.setattr(solvers, "price", traced)
    return places


@pytest.fixture
async def solver(monkeypatch):
    # However slow the machine, only announced work makes a solve slow.
    monkeypatch.setattr(inline, "_QUICK_SECONDS", PATIENCE_SECONDS)
    monkeypatch.setattr("app.execution.spending._FIRST_SECONDS", 0.9)
    workers = Workers(cores=1, queue_size=20)
    async with asyncio.timeout(PATIENCE_SECONDS):
        yield InlineFirst(workers)
    workers.close()


async def test_only_a_price_like_a_quick_one_is_solved_on_the_loop(solver, places):
    calls = [call(0.2), call(0.25), call(0.25, recovery=True)]
    bodies = [await solver.solve(each) for each in calls]
    assert places == ["thread", "loop", "thread"]
    assert bodies == [solve(each) for each in calls]


async def test_a_price_that_proves_slow_leaves_the_loop_before_its_step(solver, places):
    await solver.solve(call(0.2))
    body = await solver.solve(call(SLOW_SIGMA))
    assert places == ["thread", "thread"]
    assert body == solve(call(SLOW_SIGMA))


async def test_a_shape_that_was_slow_goes_to_a_thread(solver, places, monkeypatch):
    monkeypatch.setattr(inline, "_QUICK_SECONDS", 0.0)
    for sigma in (0.2, 0.3):
        await solver.solve(call(sigma))
    assert places == ["thread", "thread"]


async def test_prices_that_arrive_together_go_to_threads(solver, places):
    await solver.solve(call(0.2))
    await asyncio.gather(*(solver.solve(call(sigma)) for sigma in (0.3, 0.4, 0.5)))
    assert places == ["thread"] * 4
