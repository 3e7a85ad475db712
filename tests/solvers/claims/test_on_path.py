"""The rules, on paths short enough to follow by hand."""

import math

import pytest

from solvers.claims import on_path
from solvers.claims.on_path import PathRule, new_state, observe

CLOSES = [100, 120, 90, 100, 70, 125, 80]
QUARTER = -math.log(0.75)


def replayed(rule):
    state = new_state()
    for day, close in enumerate(CLOSES):
        if state.ended == math.inf:
            observe(rule, state, float(day), math.log(close / 100))
    return state


@pytest.mark.parametrize(
    ("terms", "paid", "ended"),
    [
        ({"last": math.inf}, 3, math.inf),
        ({"last": math.inf, "recovery": True}, 2, math.inf),
        ({"last": math.inf, "pays_loss": True}, 0.25 + 0.3 + 0.36, math.inf),
        ({"first": 2.0, "last": 2.0, "rate": 0.1}, math.exp(-0.4), 4),
    ],
)
def test_drawdowns(terms, paid, ended):
    state = replayed(PathRule(on_path.DRAWDOWNS, drawdown=QUARTER, **terms))
    assert (state.paid, state.ended) == (pytest.approx(paid), ended)


@pytest.mark.parametrize(("rise", "paid", "ended"), [(1.2, 0, 1), (1.3, 1, 2)])
def test_race(rise, paid, ended):
    state = replayed(PathRule(on_path.RACE, drawdown=QUARTER, drawup=math.log(rise)))
    assert (state.paid, state.ended) == (paid, ended)


def test_maximum():
    assert replayed(PathRule(on_path.MAXIMUM)).worst == pytest.approx(math.log(120 / 70))
