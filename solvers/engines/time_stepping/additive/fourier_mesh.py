"""Cells, frequencies and the variance's nodes, which are all refined together.

Sizes are rounded to a geometric scale, so that contracts which are alike get one mesh and share its steps.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.additive.smoothing import Smoothing, jump_layers
from solvers.engines.time_stepping.steps import Step, Steps
from solvers.models.markov_additive import markov_additive
from solvers.models.process import Levy, Process
from solvers.models.reach import reach
from solvers.numerics.fourier import FrequencyRule
from solvers.numerics.grading import around, graded, stretched

_NODES = (8, 11, 14, 17, 20, 24, 28, 32, 36)
_ROUNDING = 1.2


@dataclass(frozen=True)
class FourierMesh:
    """`nodes` are the variance's. `first_rule` is for today's step, which may start far outside the cells.

    From beyond either of `start_limits`, that step cannot reach them.
    """

    edges: tuple[float, ...]
    degree: int
    nodes: int
    rule: FrequencyRule
    first_rule: FrequencyRule
    start_limits: tuple[float, float]

    def stretched(self, old: float, new: float) -> "FourierMesh":
        return replace(self, edges=tuple(stretched(np.array(self.edges), old, new).tolist()))


@dataclass(frozen=True)
class _Scales:
    """Of the laws of some steps: their narrowest feature, how far it moves, and their tails for a rule."""

    width: float
    drift: float
    top: float
    tails: tuple[tuple[float, float], ...]


class FourierMesher:
    def __init__(self, process: Process, steps: Steps, claim: DrawdownClaim) -> None:
        self._process, self._steps, self._maturity = process, steps, claim.maturity

    def mesh(self, claim: DrawdownClaim, level: int) -> FourierMesh:
        steps, start = self._steps, -claim.peak
        later = steps.later
        scales = self._scales(later, claim, level)
        bottom = -claim.drawdown - (self._waiting_depth(claim, level) if claim.waits else 0.0)
        # The margin lets spot and the trigger be bumped.
        rule = _rule(scales, later, -1.1 * bottom, claim, level)
        first_scales = self._scales((steps.first,), claim, level)
        longest_move = first_scales.tails[0][0] + abs(steps.first.shift)
        limits = bottom - longest_move, longest_move
        start = 0.0 if start == math.inf else min(max(start, limits[0]), limits[1])
        span = 1.1 * (max(start, 0.0) - min(start, bottom))
        first_rule = _rule(first_scales, (steps.first,), span, claim, level)
        first_rule = rule if _covers(rule, first_rule) else first_rule
        # A drift carries the trigger's step across the window as a front, which widens as it goes.
        crossing = min(claim.drawdown / max(scales.drift, 1e-100), claim.dates)
        front = min(_rounded(3 * scales.width * math.sqrt(max(crossing, 1.0))), claim.drawdown)
        front = front if scales.drift * claim.dates > front else math.inf
        edges = _edges(bottom, -claim.drawdown, self._layers(claim, scales.width), front, level)
        return FourierMesh(edges, 3 + level, _NODES[level], rule, first_rule, limits)

    def _scales(self, steps: tuple[Step, ...], claim: DrawdownClaim, level: int) -> _Scales:
        quiet, wild = self._extreme_regimes(claim, level)
        narrowest = min(steps, key=lambda step: step.length * step.variance_scale)
        longest = Step(max(step.length for step in steps), max(step.variance_scale for step in steps), 0.0)
        return _scales(
            tuple(map(narrowest.scaled, quiet)),
            narrowest.length,
            tuple(map(longest.scaled, wild)),
            longest.length,
            level,
        )

    def _extreme_regimes(self, claim: DrawdownClaim, level: int) -> tuple[tuple[Levy, ...], tuple[Levy, ...]]:
        """Those whose steps must be resolved, and those that go furthest."""
        stochastic = self._process.stochastic_volatility
        regimes = markov_additive(self._process, _NODES[level], self._maturity).regimes
        if stochastic is None:
            return regimes, regimes
        # The filter blurs the steps at lower variances, which move the price too little to matter much.
        # They matter still less to a distant trigger, which only high variances reach.
        average = stochastic.variance.average(self._maturity)
        distance = _rounded(claim.drawdown**2 / (average * self._maturity))
        lowest = 0.25 * 0.5**level * average * min(max(distance, 0.8), 10.0)
        return (stochastic.at(max(regimes[0].variance, lowest)),), regimes[-1:]

    def _layers(self, claim: DrawdownClaim, width: float) -> tuple[tuple[float, float], ...]:
        """Places where the value changes fast, with the width of each: the barriers, and a fall above one."""
        trigger = -claim.drawdown
        layers = {(0.0, width), (trigger, width)}
        for step in self._steps.kinds:
            if abs(step.shift) > 2 * width:
                barrier = trigger if step.shift < 0 else 0.0
                layers.add((width * round((barrier - step.shift) / width), 1.5 * width))
        layers.update(jump_layers(self._extreme_regimes(claim, 0)[0], trigger, width))
        return tuple(sorted(layer for layer in layers if layer[0] <= 0))

    def _waiting_depth(self, claim: DrawdownClaim, level: int) -> float:
        """How far past the trigger a price can fall, and still be back at its peak by maturity."""
        regimes, rarity = self._process.levy_regimes, _rarity(level) - 4
        if (stochastic := self._process.stochastic_volatility) is not None:
            times = np.linspace(0, self._maturity, 9)
            regimes = (
                stochastic.at(float(stochastic.variance.extremes(times, 0.15 * 1.4**level)[1].mean())),
            )
        assert regimes is not None
        scale = max(step.variance_scale for step in self._steps.every_kind)
        regimes = tuple(map(Step(self._maturity, scale, 0.0).scaled, regimes))
        there_and_back = max(reach(regimes, 0.6 * self._maturity, side, rarity / 2) for side in (-1, 1))
        depth = min(reach(regimes, self._maturity, 1, rarity), there_and_back + max(claim.peak, 0.0))
        return _rounded(max(depth + self._steps.shift_range - claim.drawdown, 0.1 * claim.drawdown))


def _rarity(level: int) -> float:
    """What a step's law loses to truncation and aliasing is about exp(−this)."""
    return 18.0 + 2 * level


def _rounded(size: float) -> float:
    return float(_ROUNDING ** math.ceil(math.log(size, _ROUNDING)))


@lru_cache(maxsize=256)
def _scales(
    quiet: tuple[Levy, ...], shortest: float, wild: tuple[Levy, ...], longest: float, level: int
) -> _Scales:
    rarity = _rarity(level)
    smoothings = [Smoothing.of(levy, shortest) for levy in quiet]
    top = _rounded(1.4 * max(smoothing.cutoff(rarity) for smoothing in smoothings))
    length = _rounded(max(reach(wild, longest, side, rarity) for side in (-1, 1)))
    corner = (1.5 + 0.15 * level) * rarity / length
    # Jumps near one size keep their distance until their own spread damps them.
    for spike in (levy.jumps.spike for levy in wild if levy.jumps is not None):
        if spike is not None:
            corner = max(corner, min(math.sqrt(2 * rarity) / max(spike[1], 1e-300), top))
    width = _rounded(min(smoothing.width(1) for smoothing in smoothings))
    return _Scales(width, max(abs(smoothing.drift(1)) for smoothing in smoothings), top, ((length, corner),))


def _rule(
    scales: _Scales, steps: tuple[Step, ...], span: float, claim: DrawdownClaim, level: int
) -> FrequencyRule:
    lengths = [step.length for step in steps]
    moved = max(abs(step.shift) for step in steps) + scales.drift * max(lengths) / min(lengths)
    # The price in a loss has an exponential tail of its own.
    tails = scales.tails + (((_rarity(level), 2.0),) if claim.pays_loss else ())
    return FrequencyRule(_rounded(span + moved), tails, scales.top)


def _covers(rule: FrequencyRule, other: FrequencyRule) -> bool:
    (length, corner), (other_length, other_corner) = rule.tails[0], other.tails[0]
    has_tail = length >= other_length and length * corner >= 0.99 * other_length * other_corner
    return has_tail and rule.span >= other.span and rule.top >= other.top


@lru_cache(maxsize=256)
def _edges(
    bottom: float, trigger: float, layers: tuple[tuple[float, float], ...], front: float, level: int
) -> tuple[float, ...]:
    zones = [(3 * width, place, place) for place, width in layers]
    zones.append((max(front, -trigger / (16 * 1.3**level)), trigger, 0.0))
    fixed, size = np.unique([bottom, trigger, 0.0]), around(zones, 1.6, 0.85**level)
    return tuple(graded(fixed, size, round(40 * 1.2**level)).tolist())
