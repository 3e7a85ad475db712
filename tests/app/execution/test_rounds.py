"""A batch's rounds, on solves that only count the work that their notional names, in milliseconds."""

import time
from functools import partial

import pytest

import solvers
from app.execution.chunks import solve_chunk
from app.execution.rounds import Rounds, Sizes
from solvers import many
from solvers.budget import SECOND, metered, spend

MARKET = solvers.Market(100)


def task(milliseconds, index, shares_a_solve=False):
    model = solvers.BlackScholes(0.3 if shares_a_solve else 0.3 + index / 1e6)
    product = solvers.DrawdownDigital(drawdown=0.2, maturity=1 + index, notional=milliseconds)
    return solvers.PricingTask(MARKET, model, product)


def costly(tasks, can_share=True):
    for _ in range(int(max(task.product.notional for task in tasks))):
        spend(SECOND / 1000)
    return [solvers.Unpriceable("product", "priced") if can_share or len(tasks) == 1 else None] * len(tasks)


def run(tasks, seconds=600):
    """For each item, the seconds of work that the batch had done when it was finished."""
    keyed = {str(index): each for index, each in enumerate(tasks)}
    rounds, finished = Rounds(keyed, [list(keyed)], 1, Sizes(1, 32, 0), time.monotonic() + seconds), {}
    with metered() as meter:
        while rounds:
            assignment = rounds.take()
            progress = solve_chunk(assignment.chunk)
            rounds.settle(assignment, progress)
            finished |= {assignment.keys[index]: meter.spent / SECOND for index in progress.finished}
    return [finished[key] for key in keyed]


@pytest.fixture(autouse=True)
def counted_solves(monkeypatch):
    monkeypatch.setattr(many, "price_together", costly)
    monkeypatch.setattr(time, "thread_time", lambda: 0.0)


def test_quick_items_come_first_then_those_that_fit_the_deadline():
    costs = [9000, 9000, 400, 1, 9000, 400, 1, 1]
    finished = run([task(cost, index) for index, cost in enumerate(costs)], seconds=20)
    assert [cost for _, cost in sorted(zip(finished, costs, strict=True))] == sorted(costs)


@pytest.mark.parametrize("cost", [1, 30, 100, 400, 1000])
def test_items_of_one_cost_lose_little_to_being_tried(cost):
    assert max(run([task(cost, index) for index in range(100)])) <= 1.15 * 100 * cost / 1000


def test_slow_item_does_not_keep_those_that_share_its_solve_past_the_deadline():
    finished = run([task(1 if index else 30_000, index, True) for index in range(10)], seconds=10)
    assert max(finished[1:]) < 10


def test_shared_solve_that_gives_no_price_is_not_tried_again(monkeypatch):
    monkeypatch.setattr(many, "price_together", partial(costly, can_share=False))
    assert max(run([task(10, index, True) for index in range(20)])) == pytest.approx(21 * 0.01)
