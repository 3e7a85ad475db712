"""Draws paths, and shows each to a claim's rule.

Jumps and switches come at their exact times. Between them a step is Euler's, which is exact while the
coefficients are constant, and a Brownian bridge fills in what happened within it. A stochastic variance takes
Andersen's step, and the bridge has its integral.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Real
from solvers.claims.on_path import UNDER_WATER, PathRule, State, observe, observe_date
from solvers.compiled import inlined
from solvers.engines.monte_carlo.bridge import hitting_share, overshoot, share_below, summit_share
from solvers.engines.monte_carlo.curves import DROP, EXTRA_GROWTH, EXTRA_RATE, RATE_INTERCEPT, VARIANCE_SCALE
from solvers.engines.monte_carlo.jumps import jump_size
from solvers.engines.monte_carlo.random_numbers import Stream, exponential, normal, subkey, uniform
from solvers.engines.monte_carlo.scheme import DRIFT, JUMP_RATE, PACE, PACE_FOR_GAP, VARIANCE, Scheme
from solvers.engines.monte_carlo.variance import Variance, advance

#: Where a path stopped, and what it took. One that `is_cut` ran out of steps first. `noise` is the Brownian
#: motion W that drove it, to the end of its last cell, and `hedge` is ∫ drawdown dW. `convexity` adds up
#: the squares of W's standardised moves over the cells, less 1 for each. All three have a mean of 0.
END = np.dtype(
    [(name, float) for name in ("x", "time", "noise", "hedge", "convexity")]
    + [("steps", int), ("jumps", int), ("is_cut", bool)],
    align=True,
)
#: A step cannot reach a level this many variances away, in the product of its two ends' distances.
_OUT_OF_REACH = 15.0
#: Some milliseconds, after which a solve can be cancelled.
_STEPS_A_CALL = 300_000


class _Local(NamedTuple):
    """The scheme where the price is. `place` is among its nodes."""

    drift: float
    volatility: float
    jump_rate: float
    event_rate: float
    pace: float
    pace_for_gap: float
    place: float


@inlined
def draw_paths(
    scheme: Scheme,
    rule: PathRule,
    today: Real,
    seed: np.uint64,
    first: int,
    most_steps: int,
    states: Real,
    ends: Real,
    streams: Real,
) -> int:
    """Advances the one state in `today` along the paths numbered from `first`, into `states` and `ends`.

    Returns how many it did, which may be fewer than all. A path is cut after `most_steps`.
    """
    steps = 0
    for path in range(states.size):
        states[path] = today[0]
        _draw_path(scheme, rule, states[path], ends[path], streams, subkey(seed, first + path), most_steps)
        steps += ends[path].steps
        if steps >= _STEPS_A_CALL:
            return path + 1
    return states.size


@inlined
def _draw_path(
    scheme: Scheme, rule: PathRule, state: State, end: Any, streams: Real, key: np.uint64, most_steps: int
) -> None:
    """There is a stream for jumps and switches, one for the steps, and one for what a trigger needs.

    The steps' stream restarts in each cell, whose Brownian increment is drawn first. So a path stays close to
    itself under a bump, or at another fineness.
    """
    events, moves, extras = streams[0], streams[1], streams[2]
    events.counter, extras.counter = subkey(key, -2), subkey(key, -3)
    x, time, regime, stage, floor = 0.0, 0.0, scheme.start, scheme.stages[0], scheme.floor
    growth, scale, v = 0.0, 1.0, scheme.variance.v0
    here, hazard = _local(scheme, stage, regime, x, growth, scale), exponential(events)
    end.noise, end.hedge, end.convexity = 0.0, 0.0, 0.0
    end.steps, end.jumps, end.is_cut = 0, 0, False
    is_timing_spells = scheme.is_continuous and rule.kind == UNDER_WATER
    if scheme.is_continuous:
        observe(rule, state, time, x)
    for cell in range(scheme.stops.size):
        stop, moves.counter = scheme.stops[cell], subkey(key, cell)
        length = left = stop - time
        standard = normal(moves)
        noise_left = math.sqrt(length) * standard
        other_left = math.sqrt(length) * normal(moves) if scheme.has_variance else 0.0
        end.noise += noise_left
        end.hedge += min(max(state.peak - x, 0.0), rule.drawdown, 1.0) * noise_left
        # Paths on dates are cheap, and with fewer of them the Greeks, which share them, would be noisier.
        end.convexity += (standard * standard - 1) * scheme.is_continuous
        is_stale, stage = stage != scheme.stages[cell], scheme.stages[cell]
        is_stale |= (
            growth != scheme.curves[cell, EXTRA_GROWTH] or scale != scheme.curves[cell, VARIANCE_SCALE]
        )
        growth, scale = scheme.curves[cell, EXTRA_GROWTH], scheme.curves[cell, VARIANCE_SCALE]
        state.extra_rate = scheme.curves[cell, EXTRA_RATE]
        state.rate_intercept = scheme.curves[cell, RATE_INTERCEPT]
        while left > 0 and state.ended == math.inf and x > floor:
            if end.steps == most_steps:
                end.x, end.time, end.is_cut = x, time, True
                return
            if is_stale or scheme.node_density:
                here, is_stale = _local(scheme, stage, regime, x, growth, scale), False
            step = _step(scheme, here, v, state.gap, length, left)
            if is_timing_spells:
                # A spell within one step goes unseen, so it must be too short to matter.
                step = left / np.ceil(left / min(step, state.worst) - 1e-9)
            has_event = here.event_rate * step > hazard
            if has_event:
                step = min(hazard / here.event_rate, step)
            noise = _part_of(moves, noise_left, step, left)
            to, variance = x + here.drift * step + here.volatility * noise, here.volatility**2 * step
            if scheme.has_variance:
                other = _part_of(moves, other_left, step, left)
                v, move, variance = _with_variance(scheme.variance, v, step, noise, other, variance)
                to, other_left = x + here.drift * step + move, other_left - other
            if is_timing_spells:
                _follow_spell(rule, state, moves, extras, time, step, x, to, variance)
            if scheme.is_continuous and not is_timing_spells:
                x = _follow(rule, state, moves, extras, floor, time, step, x, to, variance)
            else:
                x = floor if _is_absorbed(extras, x - floor, to - floor, variance) else to
            left, noise_left, hazard = left - step, noise_left - noise, hazard - here.event_rate * step
            time = stop - left
            end.steps += 1
            if has_event and state.ended == math.inf and x > floor:
                mark, hazard = uniform(events) * here.event_rate, exponential(events)
                if mark >= here.jump_rate:
                    regime, is_stale = _next_regime(scheme, regime, mark - here.jump_rate), True
                    continue
                x = max(x + _jump(scheme, stage, regime, here.place, mark / here.jump_rate, events), floor)
                end.jumps += 1
                if scheme.is_continuous:
                    observe(rule, state, time, x)
        if is_stale:
            here = _local(scheme, stage, regime, x, growth, scale)
        if scheme.curves[cell, DROP] and state.ended == math.inf and x > floor:
            x = max(x - scheme.curves[cell, DROP], floor)
            if scheme.is_continuous:
                observe(rule, state, stop, x)
        if scheme.is_date[cell] and state.ended == math.inf:
            observe_date(rule, state, stop, x)
        # A price that is absorbed between dates is still to be seen on the next.
        if state.ended < math.inf or (x <= floor and (scheme.is_continuous or scheme.is_date[cell])):
            break
    end.x, end.time = x, time


@inlined
def _part_of(stream: Stream, noise_left: float, step: float, left: float) -> float:
    """A Brownian increment over the step, given that over all the time `left`."""
    if step >= left:
        return noise_left
    return step / left * noise_left + math.sqrt(step * (1 - step / left)) * normal(stream)


@inlined
def _with_variance(
    variance: Variance, v: float, step: float, noise: float, other: float, small_jumps: float
) -> tuple[float, float, float]:
    """The new v, what it moves the log price by, and that move's variance, with that of `small_jumps`.

    `noise` is the price's Brownian increment, and `other` an independent one.
    """
    rho, independent, scale = variance.rho, variance.independent, 1 / math.sqrt(step + 1e-300)
    v, integral, shared = advance(variance, v, step, scale * (rho * noise + independent * other))
    own = math.sqrt(independent**2 * integral + small_jumps) * scale * (independent * noise - rho * other)
    return v, rho * shared + own - integral / 2, integral + small_jumps


@inlined
def _local(scheme: Scheme, stage: int, regime: int, x: float, growth: float, scale: float) -> _Local:
    """With the extra `growth`, and the `scale` of the variance, that curves bring."""
    last = scheme.coefficients.shape[2] - 1
    place = min(max((x / (scheme.width + abs(x)) - scheme.first_node) * scheme.node_density, 0.0), last)
    coefficients, limits = scheme.coefficients[stage, regime], scheme.limits[stage, regime]
    jump_rate, variance = _at(coefficients, place, JUMP_RATE), _at(coefficients, place, VARIANCE)
    return _Local(
        _at(coefficients, place, DRIFT) + growth - (scale - 1) * variance / 2,
        math.sqrt(scale * variance),
        jump_rate,
        jump_rate + scheme.switching[regime, -1],
        _at(limits, place, PACE),
        scale * _at(limits, place, PACE_FOR_GAP),
        place,
    )


@inlined
def _at(table: Real, place: float, column: int) -> float:
    node = np.uint32(place)
    below = table[node, column]
    return below if place == node else below + (place - node) * (table[node + np.uint32(1), column] - below)


@inlined
def _step(scheme: Scheme, here: _Local, v: float, gap: float, length: float, left: float) -> float:
    """An even share of what is `left` of a cell of this `length`."""
    pace = here.pace
    if scheme.least_steps > 1:
        pace = max(pace, scheme.least_steps / length)
    if scheme.is_continuous:
        per_gap = 1 / max(gap, scheme.least_gap)
        # A steady fall is followed exactly, but each drawdown in it is work that must be counted.
        pace = max(pace, (here.pace_for_gap + scheme.steps_a_gap * v) * per_gap**2, -here.drift * per_gap / 2)
    return left / np.ceil(left * pace - 1e-6) if left * pace > 1 + 1e-5 else left


@inlined
def _follow(
    rule: PathRule,
    state: State,
    moves: Stream,
    extras: Stream,
    floor: float,
    time: float,
    step: float,
    x: float,
    to: float,
    variance: float,
) -> float:
    """Shows the rule a step's extremes and then its end, and returns where the price then is.

    If the step reaches a level that the rule waits for, it is cut there, and the rest is a new bridge.
    """
    while True:
        high = max(x, to) + overshoot(moves, to - x, variance)
        low = min(x, to) - overshoot(moves, to - x, variance)
        # A step that falls most likely had its high first.
        early, late = (high, low) if to < x else (low, high)
        level = _within(state, floor, early)
        is_hit = level != early
        if not is_hit:
            observe(rule, state, time, early)
            level = _within(state, floor, late)
            is_hit = level != late
        share = 1.0  # of the step, until `level` is hit. Otherwise that is the later extreme
        if is_hit:
            before = x - level if level < state.upper else level - x
            share = hitting_share(extras, before, abs(to - level), variance)
        end = level if is_hit else to
        if state.edge < math.inf:
            below = 1.0 * (high < state.edge)
            if (level if is_hit else low) < state.edge <= high:
                below = share_below(extras, x - state.edge, end - state.edge, share * variance)
            state.time_below += below * share * step
            state.time_above += (1 - below) * share * step
        time += share * step
        if state.ended == math.inf:
            observe(rule, state, time, level)
        if state.ended < math.inf or level <= floor:
            return level
        if not is_hit:
            observe(rule, state, time, to)
            return to
        x, step, variance = level, (1 - share) * step, (1 - share) * variance


@inlined
def _follow_spell(
    rule: PathRule,
    state: State,
    moves: Stream,
    extras: Stream,
    time: float,
    step: float,
    x: float,
    to: float,
    variance: float,
) -> None:
    """Shows the rule when a step regained the peak, if it did, then when it made a new one, and its end."""
    peak, end_time = state.peak, time + step
    if max(x, to) + overshoot(moves, to - x, variance) >= peak:
        share = hitting_share(extras, peak - x, abs(to - peak), variance)
        time, variance = time + share * step, (1 - share) * variance
        state.worst = max(state.worst, time - state.peak_time)
        high = max(peak, to) + overshoot(extras, to - peak, variance)
        time += (end_time - time) * summit_share(extras, high - peak, high - to, variance)
        observe(rule, state, time, high)
    observe(rule, state, end_time, to)


@inlined
def _within(state: State, floor: float, x: float) -> float:
    return min(max(x, state.lower, floor), state.upper)


@inlined
def _is_absorbed(stream: Stream, before: float, after: float, variance: float) -> bool:
    """Whether a step touched the floor, from its ends' heights above it."""
    if after > 0 and before * after >= _OUT_OF_REACH * variance:
        return False
    return after <= 0 or 2 * before * after < variance * exponential(stream)


@inlined
def _jump(scheme: Scheme, stage: int, regime: int, place: float, quantile: float, stream: Stream) -> float:
    """Between two nodes with laws of their own, the law is a mixture of theirs."""
    last = scheme.bins.shape[1] - 1
    law = min(int(place + uniform(stream)), last) if last else 0
    down, up = scheme.jump_rates[stage, regime, law, 0], scheme.jump_rates[stage, regime, law, 1]
    if down + up == 0:
        return 0.0
    is_up = quantile * (down + up) >= down
    bins = scheme.bins[regime, law, int(is_up)]
    return (2 * is_up - 1) * jump_size(bins, (1 - quantile if is_up else quantile) * (down + up))


@inlined
def _next_regime(scheme: Scheme, regime: int, mark: float) -> int:
    for target in range(scheme.switching.shape[1]):
        if mark < scheme.switching[regime, target]:
            return target
    return regime
