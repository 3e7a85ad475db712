"""The paper's Laplace-domain quantities with f = 1, read from a request."""

import math

import numpy as np

from tests.reference import continuous, simulation
from tests.reference.contracts import extremes, fall, rise
from tests.reference.dynamics import dynamics_of
from tests.reference.estimate import refine
from tests.reference.mesh import Point
from tests.reference.peaks import Claims
from tests.reference.ranges import Race
from tests.reference.window import Clock, Setting, Window

#: Meshes cover the time in which discounting falls to exp(−_FOLDS).
_FOLDS = 16.0


def reference_quantity(request):
    market, quantity = request["market"], request["quantity"]
    return _QUANTITIES[quantity["type"]](dynamics_of(market, request["model"]), market, quantity)


def complex_of(number):
    return complex(number["re"], number["im"]) if isinstance(number, dict) else complex(number)


def _refined(solve, dynamics, rate, discount=0.0):
    def at(level):
        value, work = solve(Setting(dynamics, _FOLDS / rate, level, discount))
        return value, 1e-8, work

    return refine(at, continuous.KIND, continuous.LEVELS, continuous.BUDGET / 27)


def transform(dynamics, contract, q, discount=0.0):
    def solve(setting):
        sweep = continuous.sweep_of(contract)(setting, contract)
        return sweep.transform(np.array([q]))[0], sweep.work

    return _refined(solve, dynamics, q.real, discount)


def _first_passage(dynamics, market, quantity):
    """With both levels, and a constant rate."""
    q, side = complex_of(quantity["q"]), quantity.get("side", "either")
    lower, upper = (math.log(quantity[name] / market["spot"]) for name in ("lower", "upper"))

    def solve(setting):
        window = Window(setting, setting.edges(setting.point(lower), setting.point(upper)))
        weights = window.reduce(np.array([q]), window.value_at(0.0))[0, 0]
        below, above = weights[: window.low + 1].sum(), weights[window.high :].sum()
        return below * (side != "upper") + above * (side != "lower"), window.work

    return _refined(solve, dynamics, q.real)


def _nth_drawdown(dynamics, market, quantity):
    n = quantity.get("n", 1)
    recovery = (quantity.get("recovery", False), quantity.get("awaiting_recovery", False))
    claims = Claims(
        fall(quantity["drawdown"]), extremes(market)[1], None if n == "all" else n, n == "all", *recovery
    )
    return transform(dynamics, claims, complex_of(quantity["q"]))


def _race(dynamics, market, quantity):
    race = Race(fall(quantity["drawdown"]), rise(quantity["drawup"]), *extremes(market))
    return transform(dynamics, race, complex_of(quantity["q"]))


def _occupation(dynamics, market, quantity):
    """With one break, and a real rate below it that is the smaller of the two."""
    measure = quantity["type"].removesuffix("_occupation")
    (edge,), (below, above) = quantity["killing"]["breaks"], map(complex_of, quantity["killing"]["rates"])
    level = {"price": lambda price: math.log(price / market["spot"]), "drawdown": fall, "drawup": rise}[
        measure
    ]
    terms = (fall(quantity["drawdown"]), *extremes(market), f"{measure}_above", level(edge))
    return transform(dynamics, continuous.occupation(*terms), above - below, below.real)


def _exponential(dynamics, market, quantity):
    """Under a Lévy model the drawup is a Markov process of its own, reflected at 0."""
    trough, level, q, p = (
        extremes(market)[0],
        rise(quantity["level"]),
        complex_of(quantity["q"]),
        quantity["p"],
    )
    if not dynamics.is_levy:
        return simulation.drawup_occupation_exponential(dynamics, trough, level, q, p)

    def solve(setting):
        top = max(level, -trough) + dynamics.reach(setting.time, -1, setting.resolution.deviations)
        clock = Clock(lambda x: 1.0 * (x > level), (level,))
        window = Window(setting, setting.edges(setting.point(0.0), Point(top), clock.breaks), clock=clock)
        return window.reflected(q, -trough), window.work

    return _refined(solve, dynamics, p + q.real, discount=p)


_QUANTITIES = {
    "first_passage": _first_passage,
    "drawdown_time": _nth_drawdown,
    "nth_drawdown": _nth_drawdown,
    "drawdown_before_drawup": _race,
    "price_occupation": _occupation,
    "drawdown_occupation": _occupation,
    "drawup_occupation": _occupation,
    "drawup_occupation_exponential": _exponential,
}
