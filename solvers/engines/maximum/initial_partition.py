"""A first guess at where the law lives, from the process's scales. Refinement corrects it."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from solvers.engines.maximum.panel import CHORD, DEGREES, Ripple, Span
from solvers.features import Feature
from solvers.job import Job
from solvers.models.process import SPOT, Dynamics, Process
from solvers.schedules import Schedule

_FRACTIONS = np.geomspace(1e-3, 0.4, 40)
_JUMP_SIZES = np.geomspace(1e-6, 1e5, 140)
#: A panel starts with at most this ratio between its ends' heights above the origin.
_PANEL_RATIO = 4.5
_MOST_PANELS = 8
#: Jumps longer than this make steps in the law, above each of which a panel has the second ratio.
_LONG_JUMP, _STAIR_RATIO = 1.0, 25.0
_MOST_STAIRS, _APART = 3, 1.000001
#: A stochastic variance is read at these fractions of the horizon, at levels of probability exp(−_RARITY).
_TIMES, _RARITY = np.linspace(0.05, 0.95, 10), 2.0


def _with_constant_variances(process: Process, horizon: float) -> Process:
    """For a stochastic variance, a calm regime and a wild one that stand in for its average over a path."""
    process = process.averaged(horizon)
    if (stochastic := process.stochastic_volatility) is None:
        return process
    lows, highs = stochastic.variance.extremes(horizon * _TIMES, _RARITY)
    calm = max(float(lows.mean()), 0.1 * stochastic.variance.average(horizon))
    regimes = tuple(
        Dynamics.of_increments(stochastic.at(variance)) for variance in (calm, float(highs.mean()))
    )
    return Process(regimes, ((0.0, 0.0), (0.0, 0.0)))


def spread(process: Process, horizon: float) -> float:
    """The standard deviation of the log price at the horizon, in the wildest regime."""
    regimes = _with_constant_variances(process, horizon).regimes
    return math.sqrt(horizon * max(regime.total_variance(SPOT)[0] for regime in regimes))


def first_spans(
    job: Job, schedule: Schedule, start: float, end: float, rare: float, finest: float
) -> list[Span]:
    """Spans from `start` to `end`, less the levels that are all but certain or less likely than `rare`."""
    gone = job.market.log_peak
    if schedule.fixings is None or start >= gone:
        return _beyond_today(job, schedule, start, end, rare, finest)
    # Spot is no fixing, so the price may yet come back before today's drawdown counts.
    beyond = _beyond_today(job, schedule, start, end, rare, finest) if end > gone else []
    top, first_move = beyond[0].lower if beyond else end, spread(job.process, schedule.fixings[0])
    lower, likely = max(start, 1e-7 * min(first_move, top)), gone - 5 * first_move
    cuts = [lower, likely, top] if lower < likely < top else [lower, top]
    return [Span(2 * low - high, low, high, DEGREES[1]) for low, high in pairwise(cuts)] + beyond


def _beyond_today(
    job: Job, schedule: Schedule, start: float, end: float, rare: float, finest: float
) -> list[Span]:
    job = replace(job, process=_with_constant_variances(job.process, schedule.maturity))
    process, today, horizon = job.process, max(job.market.log_peak, 0.0), schedule.maturity
    scale = spread(process, horizon)
    diffusion = math.sqrt(horizon * min(regime.variance(SPOT)[0] for regime in process.regimes))
    if schedule.dates is None:
        layer, certain = min(today, diffusion), _certain_level(job, horizon, finest)
    else:
        layer, certain = diffusion * max(2 / math.sqrt(schedule.dates), 0.5), 0.0
    # With no diffusion the law is a power of the height above today's drawdown, so smooth in its log.
    nearest = scale * (1e-7 if layer > 1e-3 * scale else 1e-3)
    origin, lower = today - layer, max(start, certain, today + max(nearest, 1e-9 * today))
    falls = [-horizon * regime.mean(SPOT)[0] for regime in process.regimes]
    if min(falls) > 10 * scale:
        # The law is nearly a step, and the first panels should close in on it.
        lower = max(lower, today + min(falls) - 6 * scale)
    fall = max(0.0, *falls)
    reach = _reach(process, horizon, rare, 0.0)
    # A price that grows wilder as it falls goes further.
    reach = fall + min(
        max(reach, _reach(process, horizon, rare, max(-0.6 * reach, process.floor))), 2 * reach
    )
    upper = min(max(today + reach, lower + scale), end, today - process.floor)
    if upper <= lower:
        lower, upper = (max(start, (today + end) / 2), end) if end < math.inf else (lower, lower + scale)
    steps = _stairs(process, today, horizon, diffusion) if schedule.dates is None else []
    # A step whose fractions hold next to no area needs no spans of its own.
    stairs = _on_stairs([each for each in steps if lower < each[0] < -math.log(100 * rare)], lower, upper)
    upper = stairs[0].lower if stairs else upper
    inner = _inner_edges(Span(origin, lower, upper, DEGREES[0]), _PANEL_RATIO)
    for kink in _kinks_of_jumps(process, today, diffusion):
        if all(abs(kink - edge) > 1e-3 * kink for edge in (lower, upper)) and lower < kink < upper:
            inner = [edge for edge in inner if abs(kink - edge) > 1e-3 * kink] + [kink]
    return [Span(origin, *ends, DEGREES[1]) for ends in pairwise([lower, *sorted(inner), upper])] + stairs


def _stairs(process: Process, today: float, horizon: float, diffusion: float) -> list[tuple[float, float]]:
    """Long jumps of nearly one size make the law a staircase: each step's level, and its thickness."""
    steps: dict[float, float] = {}
    for regime in process.regimes:
        if (spike := _narrow_spike(regime)) is None or spike[0] > -_LONG_JUMP:
            continue
        (size, deviation), rate = spike, regime.jumps_beyond(0.0, 0)
        # The drift that makes up for the jumps presses the price to its peak, and wears down today's fall.
        layer = min(regime.variance(SPOT)[0] / (2 * rate + 1e-300), diffusion)
        worn = today - horizon * (regime.mean(SPOT)[0] - rate * size) - 3 * diffusion
        for count in range(1, _MOST_STAIRS + 1):
            thickness = max(deviation * count**0.5, layer, 1e-5 * 10**count)
            steps |= {start - count * size: thickness for start in (0.0, today)}
            if 0 < worn < today:
                steps[worn - count * size] = max(thickness, 6 * diffusion)
    return sorted(steps.items())


def _on_stairs(steps: list[tuple[float, float]], lower: float, upper: float) -> list[Span]:
    """Spans from the foot of the first step, graded up from each. Many are flat, as their ends will show."""
    if not steps:
        return []
    # Up to here every jump passes the level, and so its size does not matter.
    foot = (steps[0][0] - 8 * steps[0][1]) / 1.05
    starts: list[tuple[float, float]] = []
    for level, thickness in [(foot, foot), *steps]:
        if _APART * (starts[-1][0] if starts else lower) < level < upper / _APART:
            starts.append((level, thickness))
    spans = []
    for (low, thickness), (high, _) in pairwise([*starts, (upper, 0.0)]):
        inner = _inner_edges(Span(low - thickness, low, high, CHORD), _STAIR_RATIO)
        spans += [Span(low - thickness, *ends, CHORD) for ends in pairwise([low, *inner, high])]
    return spans


def _inner_edges(whole: Span, ratio: float) -> list[float]:
    """Those of spans with about this ratio between their ends' heights above the origin."""
    count = math.ceil(math.log((whole.upper - whole.origin) / (whole.lower - whole.origin), ratio))
    count = min(max(count, 1), _MOST_PANELS)
    return [whole.level(2 * part / count - 1) for part in range(1, count)]


def _kinks_of_jumps(process: Process, today: float, diffusion: float) -> list[float]:
    """Where one jump of a nearly certain size just reaches the level, from a peak or from today's price."""
    spikes = filter(None, map(_narrow_spike, process.regimes))
    sharp = [-size for size, deviation in spikes if size < 0 and deviation <= 0.1 * diffusion]
    return [start + size for size in sharp for start in {0.0, today}]


def _narrow_spike(regime: Dynamics) -> tuple[float, float] | None:
    return regime.spike if regime.jumps and Feature.NARROW_JUMPS in regime.jumps.features else None


def ripples(process: Process, horizon: float) -> list[Ripple]:
    """A normal blur of variance v damps a ripple of length J by exp(−2π² · v / J²)."""
    found = []
    for regime in _with_constant_variances(process, horizon).regimes:
        if (spike := _narrow_spike(regime)) is not None:
            size, deviation = spike
            # The largest drawdown builds up over about half the time.
            blur = deviation**2 + regime.variance(SPOT)[0] * horizon / 2
            length = max(abs(size), 1e-12)
            found.append(Ripple(length, math.exp(-2 * math.pi**2 * blur / length**2)))
    return found


def tail_length(job: Job, level: float) -> float:
    """A bound on the mean of M − level, given that M is beyond a level far in the tail."""
    gone = job.market.log_peak
    height, overshoot = level - gone if 0 < gone < level else level, 0.0
    for regime in job.process.regimes:
        if regime.jumps is not None:
            rate, moment = (regime.jumps.tail(SPOT, np.array([[-height / 2]]), k)[0, 0] for k in (0, 1))
            overshoot = max(overshoot, -moment / rate - height / 2 if rate > 1e-200 else 0.0)
    return height / 2 + overshoot


def _reach(process: Process, horizon: float, rare: float, x: float) -> float:
    """About the fall that has a probability of `rare`, for a price that moves as at x, but with no drift."""
    place, variance, longest = np.array([x]), 0.0, 0.0
    for regime in process.regimes:
        variance = max(variance, regime.total_variance(place)[0])
        if regime.jumps is not None:
            common = _JUMP_SIZES[regime.jumps.tail(place, -_JUMP_SIZES[None], 0)[0] * horizon > rare]
            longest = max(longest, 1.2 * common.max(initial=0.0))
    return math.sqrt(-2 * math.log(rare) * variance * horizon + longest**2)


def _certain_level(job: Job, horizon: float, finest: float) -> float:
    """About the highest level below which the probability may count as 1.

    Drawdowns of a come by longer jumps, and at the rate π²σ²/8a² from the Brownian motion that stands for
    shorter moves, or less against a drift.
    """
    levels = spread(job.process, horizon) * _FRACTIONS
    sizes, slowest = np.concatenate([-levels, levels])[None], np.inf
    for regime in job.process.regimes:
        long = np.zeros((3, 2, levels.size))
        if regime.jumps is not None:
            long = np.reshape([regime.jumps.tail(SPOT, sizes, power) for power in range(3)], long.shape)
        variance = np.maximum(regime.total_variance(SPOT) - long[2].sum(axis=0), 1e-200)
        lift = np.maximum(regime.mean(SPOT) - long[1].sum(axis=0), 0.0) * levels / variance
        slowest = np.minimum(slowest, long[0, 0] + 1.2 * variance / levels**2 * np.exp(-np.minimum(lift, 99)))
    # A mean needs only the area that is left out to be small.
    doubt = np.exp(-horizon * slowest) * np.where(levels > finest, 1.0, levels)
    return float(levels[doubt < 0.1 * job.numerics.tolerance].max(initial=0.0))
