"""Each claim's rule on a path: compiled functions that advance a contract by one observation.

A simulation calls `observe` at every price that matters, and a replay calls it at every close.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Real
from solvers.compiled import inlined, kernel

#: The kinds of rule.
TERMINAL, DRAWDOWNS, RACE, OCCUPATION, MAXIMUM, UNDER_WATER, STOP = range(7)
#: What an occupation's region is measured from.
FROM_PRICE, FROM_PEAK, FROM_TROUGH = range(3)


class PathRule(NamedTuple):
    """A claim's terms, in the one type that compiled code takes. Each kind of rule reads its own."""

    kind: int
    rate: float = 0.0
    drawdown: float = math.inf
    drawup: float = math.inf
    first: float = 1.0
    last: float = 1.0
    recovery: bool = False
    pays_loss: bool = False
    drawdown_wins: bool = True
    anchor: int = FROM_PRICE
    edge: float = 0.0
    is_below: bool = True
    time_limit: float = math.inf
    amount: float = 0.0
    lock: float = math.inf
    target: float = math.inf
    peak_on_dates: bool = False


#: A contract part of the way along a path, as it is before anything has happened.
_FRESH = {
    "peak": 0.0,
    "trough": 0.0,
    "worst": 0.0,  # the largest drawdown so far, or the longest spell under water
    "peak_time": 0.0,
    "count": 0.0,  # of drawdowns
    "paid": 0.0,  # discounted to today
    "ended": math.inf,  # the time after which nothing more can be paid
    "is_waiting": False,  # for the peak to be regained
    # Along a curve, the path keeps these such that ∫ rate dt is (the rule's rate + extra) · time + intercept.
    "extra_rate": 0.0,
    "rate_intercept": 0.0,
    # What a rule asks of a path that is observed continuously:
    "lower": -math.inf,  # to be observed at the moment that it reaches either of these levels,
    "upper": math.inf,
    "edge": math.inf,  # to have its time on each side of this level added up,
    "time_below": 0.0,
    "time_above": 0.0,
    "gap": math.inf,  # and steps whose range is under this, so that only one of their extremes matters.
}
STATE = np.dtype([(name, type(value)) for name, value in _FRESH.items()], align=True)
#: A record of `STATE`.
State = Any


def new_state(**so_far: float) -> State:
    return np.rec.array([tuple((_FRESH | so_far).values())], STATE)[0]


@inlined
def observe(rule: PathRule, state: State, time: float, x: float) -> None:
    """Advances a contract that has not ended, given that the log price is x at this time."""
    if rule.kind == DRAWDOWNS:
        _observe_drawdowns(rule, state, time, x)
    elif rule.kind == RACE:
        _observe_race(rule, state, time, x)
    elif rule.kind == OCCUPATION:
        _observe_occupation(rule, state, time, x)
    elif rule.kind == UNDER_WATER:
        _observe_spell(rule, state, time, x)
    elif rule.kind == MAXIMUM:
        state.peak = max(state.peak, x)
        state.worst = max(state.worst, state.peak - x)
        state.gap = state.worst
    elif rule.kind == STOP:
        _observe_stop(rule, state, time, x)


@inlined
def observe_date(rule: PathRule, state: State, time: float, x: float) -> None:
    """As `observe`, on one of the contract's dates."""
    if rule.peak_on_dates:
        state.peak = max(state.peak, x)
    observe(rule, state, time, x)


@kernel
def replay(rule: PathRule, state: State, log_prices: Real) -> Real:
    """Observes each price until the contract ends. Says at which a drawdown counted or a race was won."""
    is_event = np.zeros(log_prices.size, np.bool_)
    for index in range(log_prices.size):
        before = state.count + state.paid
        observe(rule, state, float(index), log_prices[index])
        is_event[index] = state.count + state.paid > before
        if state.ended < math.inf:
            break
    return is_event


@inlined
def _observe_drawdowns(rule: PathRule, state: State, time: float, x: float) -> None:
    state.is_waiting &= x < state.peak
    state.peak = max(state.peak, x)
    if not state.is_waiting and _has_reached(state.peak, x, rule.drawdown):
        state.count += 1
        if state.count >= rule.first:
            payment = -math.expm1(x - state.peak) if rule.pays_loss else 1.0
            state.paid += payment * _discount(rule, state, time)
        if state.count >= rule.last:
            state.ended = time
        if rule.recovery:
            state.is_waiting = True
        else:
            state.peak = x
    state.lower = -math.inf if state.is_waiting else state.peak - rule.drawdown
    state.upper = state.peak if state.is_waiting else math.inf
    state.gap = max(rule.drawdown, state.peak - x)


@inlined
def _observe_spell(rule: PathRule, state: State, time: float, x: float) -> None:
    if x >= state.peak:
        state.peak, state.peak_time = x, time
    state.worst = max(state.worst, time - state.peak_time)
    if state.worst >= rule.time_limit:
        state.ended = time


@inlined
def _observe_race(rule: PathRule, state: State, time: float, x: float) -> None:
    state.peak, state.trough = max(state.peak, x), min(state.trough, x)
    has_fallen = _has_reached(state.peak, x, rule.drawdown)
    if has_fallen or _has_reached(x, state.trough, rule.drawup):
        state.ended = time
        if has_fallen == rule.drawdown_wins:
            state.paid = _discount(rule, state, time)
    state.lower, state.upper = state.peak - rule.drawdown, state.trough + rule.drawup
    state.gap = min(rule.drawdown, rule.drawup, state.peak - state.trough, state.upper - state.lower)


@inlined
def _observe_occupation(rule: PathRule, state: State, time: float, x: float) -> None:
    state.peak, state.trough = max(state.peak, x), min(state.trough, x)
    if (state.time_below if rule.is_below else state.time_above) >= rule.time_limit:
        state.ended = time
    elif _has_reached(state.peak, x, rule.drawdown):
        state.ended, state.paid = time, _discount(rule, state, time)
    state.lower, state.edge = state.peak - rule.drawdown, rule.edge
    if rule.anchor == FROM_PEAK:
        state.edge += state.peak
    elif rule.anchor == FROM_TROUGH:
        state.edge += state.trough
    bottom = max(state.lower, state.trough) if rule.anchor == FROM_TROUGH else state.lower
    # A step may reach the top or the bottom, or else cross the edge.
    state.gap = min(state.peak - bottom, max(abs(x - state.edge), min(state.peak - x, x - bottom)))


@inlined
def _observe_stop(rule: PathRule, state: State, time: float, x: float) -> None:
    if not rule.peak_on_dates:
        state.peak = max(state.peak, x)
    trailing = state.peak - rule.drawdown
    if rule.amount:
        trailing += math.log1p(-rule.amount * math.exp(-state.peak))
    state.lower, state.upper = min(trailing, rule.lock), rule.target
    if x <= state.lower or x >= state.upper:
        state.ended = time
        if (x <= state.lower) == rule.drawdown_wins:
            state.paid = _discount(rule, state, time)
    is_moving = trailing < rule.lock and not rule.peak_on_dates
    state.gap = min(state.peak if is_moving else math.inf, rule.target) - state.lower


@inlined
def _discount(rule: PathRule, state: State, time: float) -> float:
    return math.exp(-(rule.rate + state.extra_rate) * time - state.rate_intercept)


@inlined
def _has_reached(high: float, low: float, trigger: float) -> bool:
    """As `inputs.has_reached`, with room for the rounding of a price far from spot."""
    return high - low >= trigger - 1e-14 * max(1.0, trigger, abs(low))
