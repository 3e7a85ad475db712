"""`grid_points` is the chain of the paper's Appendix A: each quantity against one plain linear solve."""

import math

import numpy as np
import pytest

from benchmarks.direct import answer
from tests.reference import chain
from tests.reference.dynamics import dynamics_of
from tests.reference.laplace import invert
from tests.validation.support import MARKET, MODELS, evaluate

CELLS, STEP, REACH = 4, 0.05, 24
PEAK, TROUGH, BREAK = 1, -1, 2
Q, LOW_RATE = 12 + 5j, 9.0


def level(steps):
    return {"log": steps * STEP}


def price_at(steps):
    return MARKET["spot"] * math.exp(steps * STEP)


RUNNING = MARKET | {"peak": price_at(PEAK), "trough": price_at(TROUGH)}


def root(steps):
    return math.sqrt(price_at(steps))


def until_drawdown(drawup=math.inf, payoff=root):
    def move(extremes, x):
        trough, peak = min(extremes[0], x), max(extremes[1], x)
        if peak - x >= CELLS:
            return payoff(x), None
        return 0.0, None if x - trough >= drawup else (trough, peak)

    return (TROUGH, PEAK), move


def until_exit():
    return (), lambda _, x: (root(x) * (x <= -1), () if -1 < x < 3 else None)


def second_drawdown(recovery):
    def move(memory, x):
        peak, claims, waiting = memory
        waiting, peak = waiting and x < peak, max(peak, x)
        if waiting or peak - x < CELLS:
            return 0.0, (peak, claims, waiting)
        return (root(x), None) if claims else (0.0, (peak if recovery else x, 1, recovery))

    return (PEAK, 0, False), move


def constant(memory, x):
    return Q


def stepped(is_above):
    return lambda extremes, x: Q if is_above(*extremes, x) else LOW_RATE


Q_JSON = {"re": Q.real, "im": Q.imag}
AT_DRAWDOWN = {"drawdown": level(CELLS)}
AT_RATE = AT_DRAWDOWN | {"q": Q_JSON}


def occupation(measure, edge):
    killing = {"breaks": [edge], "rates": [LOW_RATE, Q_JSON]}
    return {"type": f"{measure}_occupation", **AT_DRAWDOWN, "killing": killing}


# On a break the higher price's rate holds, and F's region is strict.
QUANTITIES = {
    "P": (
        {"type": "first_passage", "lower": price_at(-1), "upper": price_at(3), "side": "lower", "q": Q_JSON},
        (*until_exit(), constant),
    ),
    "Q": ({"type": "drawdown_time", **AT_RATE}, (*until_drawdown(), constant)),
    "A": ({"type": "drawdown_before_drawup", "drawup": level(6), **AT_RATE}, (*until_drawdown(6), constant)),
    "A, b < a": (
        {"type": "drawdown_before_drawup", "drawup": level(3), **AT_RATE},
        (*until_drawdown(3), constant),
    ),
    "B": (occupation("price", price_at(BREAK)), (*until_drawdown(), stepped(lambda _, __, x: x >= BREAK))),
    "C": (
        occupation("drawdown", level(BREAK)),
        (*until_drawdown(), stepped(lambda _, peak, x: peak - x > BREAK)),
    ),
    "E": (
        occupation("drawup", level(BREAK)),
        (*until_drawdown(), stepped(lambda trough, _, x: x - trough >= BREAK)),
    ),
    "H": ({"type": "nth_drawdown", "n": 2, **AT_RATE}, (*second_drawdown(False), constant)),
    "J": ({"type": "nth_drawdown", "n": 2, "recovery": True, **AT_RATE}, (*second_drawdown(True), constant)),
    "F": (
        {"type": "drawup_occupation_exponential", "level": level(CELLS), "q": Q_JSON, "p": LOW_RATE},
        (
            TROUGH,
            lambda trough, x: (0.0, min(trough, x)),
            lambda trough, x: LOW_RATE + Q * (x - trough > CELLS),
            lambda x: LOW_RATE * root(x),
        ),
    ),
}


@pytest.mark.parametrize("model", ["black_scholes", "cev", "kou", "elastic_kou", "nig"])
@pytest.mark.parametrize("name", QUANTITIES)
def test_grid_points_gives_the_plain_solve(model, name):
    quantity, contract = QUANTITIES[name]
    rates = chain.generator(dynamics_of(RUNNING, MODELS[model]).regimes[0], STEP, REACH)
    quantity = quantity | {"payoff": {"type": "power", "exponent": 0.5}}
    numerics = {"grid_points": CELLS}
    body = evaluate({"market": RUNNING, "model": MODELS[model], "quantity": quantity, "numerics": numerics})
    assert body["value"] == pytest.approx(chain.expectation(rates, *contract), rel=2e-6)


MEASURES = {
    "price": lambda trough, peak, x: x,
    "drawdown": lambda trough, peak, x: peak - x,
    "drawup": lambda trough, peak, x: x - trough,
}


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("side", "sign"), [("above", 1), ("below", -1)])
def test_regions_are_strict(measure, side, sign):
    model, limit, rate = MODELS["black_scholes"], 0.2, MARKET["rate"]
    rates = chain.generator(dynamics_of(RUNNING, model).regimes[0], STEP, 3 * REACH)

    def transform(q):
        def killing(extremes, x):
            return rate + q * (sign * (MEASURES[measure](*extremes, x) - BREAK) > 0)

        return chain.expectation(rates, *until_drawdown(payoff=lambda x: 1.0), killing)

    edge = {"barrier": price_at(BREAK)} if measure == "price" else {"level": level(BREAK)}
    product = {
        "type": "occupation_digital",
        **AT_DRAWDOWN,
        "region": f"{measure}_{side}",
        "time_limit": limit,
    }
    body = answer(
        {"market": RUNNING, "model": model, "product": product | edge, "numerics": {"grid_points": CELLS}}
    )
    assert body["price"] == pytest.approx(invert(np.vectorize(transform), limit)[0], abs=1e-6)
