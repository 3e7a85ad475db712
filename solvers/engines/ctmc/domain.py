"""How far a chain must reach, and how fine it must be: first guesses, which `plan` then checks."""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Real
from solvers.engines.ctmc.appendix_a_generator import Domain
from solvers.engines.ctmc.layout import Layout
from solvers.models.process import SPOT, Process
from solvers.models.reach import TRIAL_RATES, drawdown_hazard, passage_decay

_DISTANCES = 1e-6 * 1.12 ** np.arange(176)
_MIDPOINTS = _DISTANCES / 1.06
_STEPS = np.diff(_DISTANCES, prepend=0.0)


@dataclass(frozen=True)
class Reach:
    """A guess at the domain. `leak` is the weight of paths that matter and that no domain here can hold."""

    domain: Domain
    leak: float


def guess_domain(
    process: Process, layout: Layout, horizon: float | None, rate: float, growth: float, negligible: float
) -> Reach:
    """Paths that leave the domain should weigh less than `negligible`.

    `rate` is the least killing rate, which is all that limits a path with no horizon, and the payoff grows as
    exp(growth · x). Jumps count as variance, and then once more for the longest that matters.
    """
    exponent = -math.log(negligible)
    rates, bonus = (
        (np.array([[max(rate, 0.0)]]), 0.0) if horizon is None else (TRIAL_RATES / horizon, TRIAL_RATES)
    )
    duration = horizon or 1 / max(rate, 0.05)
    if layout.drawdowns is not None:
        slowest = min(float(regime.total_variance(SPOT)[0]) for regime in process.regimes)
        duration = min(duration, 3 * layout.drawdowns * layout.period**2 / slowest)

    def distance(side: int, origin: float, window: float | None, target: float) -> tuple[float, float]:
        x = origin + side * _MIDPOINTS
        way_back = (
            _decay_rates(process, x, -side, rates, None) if layout.ends_near else -max(side * growth, 0.0)
        )
        decay = _decay_rates(process, x, side, rates, window) + way_back
        exponents = (np.cumsum(decay * _STEPS, axis=1) - bonus).max(axis=0)
        is_far = exponents >= target
        if is_far.any():
            return float(_DISTANCES[is_far.argmax()]), 0.0
        # Where the probability of a drawdown has died away with the volatility, going further adds nothing.
        is_over = (
            window is not None and decay[0, -1] * _DISTANCES[-1] < negligible and decay[0, 0] > decay[0, -1]
        )
        settled = np.searchsorted(exponents, exponents[-1] - negligible) if is_over else -1
        return float(_DISTANCES[settled]), 0.0 if is_over else math.exp(-max(exponents[-1], 0.0))

    jump_down, jump_up = (_jump_reach(process, side, growth, negligible / duration) for side in (-1, 1))
    up, leak = distance(1, 0.0, None, exponent)
    if layout.drawdowns is not None:
        after_peak, leak_after = distance(
            1, layout.peak, layout.period, exponent + 3 * (layout.drawdowns - 1)
        )
        up, leak = min((up, leak), (layout.peak + after_peak, leak_after))
    down = math.hypot(distance(-1, 0.0, None, exponent)[0], jump_down)
    if layout.recovers:
        # The probabilities of the fall and of the recovery multiply.
        decay = sum(_decay_rates(process, -_MIDPOINTS, side, rates, None) for side in (-1, 1))
        is_far = (np.cumsum(decay * _STEPS, axis=1) - bonus).max(axis=0) >= exponent
        there_and_back = _DISTANCES[is_far.argmax() if is_far.any() else -1]
        jumps = jump_down * jump_up / (jump_down + jump_up or 1.0)
        down = min(down, layout.period + math.hypot(there_and_back, jumps))
    elif layout.drawdowns is not None:
        down = min(down, layout.drawdowns * layout.period + 1.5 * jump_down)
    if process.levy_regimes is not None:
        down = max(down, layout.period)
    up = max(math.hypot(up, jump_up), layout.peak + 1e-6 * layout.period)
    domain = _clipped(Domain(-down, up, max(jump_down, jump_up)), layout, process)
    return Reach(domain, leak if up < layout.upper else 0.0)


def widened(domain: Domain, least: float, layout: Layout, process: Process) -> Domain:
    """The domain with each end moved out by 40%, and by `least` or more, where the layout leaves it open."""
    lower, upper = (
        min(1.4 * domain.lower, domain.lower - least),
        max(1.4 * domain.upper, domain.upper + least),
    )
    return _clipped(Domain(lower, upper, 1.4 * domain.jump_reach), layout, process)


def narrowed(domain: Domain, side: int, layout: Layout) -> Domain:
    """The domain with one end a quarter nearer, but no nearer than a period from spot or the peak."""
    if side < 0:
        return replace(domain, lower=max(domain.lower, min(0.75 * domain.lower, -layout.period)))
    nearest = layout.peak + max(0.75 * (domain.upper - layout.peak), layout.period)
    return replace(domain, upper=min(domain.upper, nearest))


def carried(domain: Domain, before: Layout, after: Layout, process: Process) -> Domain:
    """The domain after spot has moved. An end on a trigger or the floor stays; others follow the peak."""
    shift = after.peak - before.peak
    lower = -math.inf if domain.lower <= max(before.lower, process.floor) else domain.lower + shift
    upper = math.inf if domain.upper >= before.upper else domain.upper + shift
    return _clipped(Domain(lower, upper, domain.jump_reach), after, process)


def _clipped(domain: Domain, layout: Layout, process: Process) -> Domain:
    lowest = layout.lower
    if process.levy_regimes is not None and layout.drawdowns:
        # A Lévy chain solves one window below spot in place of all the others.
        lowest = min(lowest, -layout.period)
    return Domain(
        max(domain.lower, lowest, process.floor), min(domain.upper, layout.upper), domain.jump_reach
    )


def _decay_rates(process: Process, x: Real, side: int, rates: Real, window: float | None) -> Real:
    """How fast the discounted probability of passing x falls with x, for a Brownian motion like the process.

    With a `window`, paths also end at a drawdown of that size.
    """
    slowest = np.full((rates.size, x.size), np.inf)
    x = np.maximum(x, process.floor)
    for regime in process.regimes:
        mean, variance = side * regime.mean(x), regime.total_variance(x) + 1e-100
        decay = passage_decay(mean, variance, rates)
        if window is not None:
            decay += drawdown_hazard(mean, variance, rates, window)
        slowest = np.minimum(slowest, decay)
    return slowest


def _jump_reach(process: Process, side: int, growth: float, rare: float) -> float:
    """The size beyond which jumps come less often than `rare` a year, weighted by the payoff."""
    sizes = _DISTANCES[:160]
    reach = 0.0
    for regime in process.regimes:
        if regime.jumps is not None:
            rates = regime.jumps.tail(SPOT, side * sizes[None], 0)[0]
            matter = np.flatnonzero(rates > rare * np.exp(-max(side * growth, 0.0) * sizes))
            reach = max(reach, 1.06 * float(sizes[matter[-1]]) if matter.size else 0.0)
    return reach


@dataclass(frozen=True)
class Resolution:
    """The lengths that a step must be well under, for the error to be a series in the step.

    `diffusion` is σ·√t, and `drift` is σ²/|μ|, both at their least near spot.
    """

    diffusion: float
    drift: float


def resolution(process: Process, domain: Domain, time: float) -> Resolution:
    diffusion = drift = math.inf
    for regime in process.regimes:
        spread = math.sqrt(float(regime.total_variance(SPOT)[0]) * time)
        x = np.clip(min(spread, 0.3) * np.linspace(-1.5, 1.5, 7), domain.lower, domain.upper)
        variance, mean = regime.variance(x), regime.mean(x)
        if not variance.all():
            variance = regime.total_variance(x)
        elif regime.jumps is not None:
            # Between jumps that a grid can see, the price follows what is left of the drift.
            smallest = 0.1 * spread * np.array([[-1.0, 1.0]])
            mean = mean - regime.jumps.tail(x, smallest, 1).sum(axis=1)
        diffusion = min(diffusion, math.sqrt(variance.min() * time))
        drift = min(drift, float((variance / (np.abs(mean) + 1e-100)).min()))
    return Resolution(diffusion, drift)
