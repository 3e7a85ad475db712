"""Cells for the distance x ≤ 0 below the peak, under Lévy regimes.

The value has layers one step wide at the peak and at the trigger. Where steps are mostly drift, it also has
fronts that travel with the drift, and discontinuities that it carries, one drift step apart.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.additive.smoothing import Smoothing, jump_layers
from solvers.engines.time_stepping.steps import Step, Steps
from solvers.features import Feature
from solvers.models.process import Levy
from solvers.models.reach import reach
from solvers.numerics.grading import around, graded, joined, stretched

_FEW_DISCONTINUITIES, _MAX_DISCONTINUITIES = 30, 300
_MAX_DEGREE = 8
#: A front is sharp if it travels this many of its widths.
_SHARP_FRONT = 8.0
#: By level, the cuts between discontinuities: in fractions of a step, or else in widths from each.
_STEP_CUTS = (
    (0.0,),
    (0.0, 0.5),
    (0.0, 0.2, 0.8),
    (0.0, 0.06, 0.3, 0.7, 0.94),
    (0.0, 0.01, 0.08, 0.3, 0.7, 0.92, 0.99),
    (0.0, 0.002, 0.015, 0.08, 0.3, 0.7, 0.92, 0.985, 0.998),
    (0.0, 3e-4, 0.002, 0.015, 0.08, 0.3, 0.7, 0.92, 0.985, 0.998, 0.9997),
)
_BORDERLINE_CUTS = ((3.0, 7.5), (3.0, 7.5), (2.0, 4.2, 7.5))


@dataclass(frozen=True)
class LevyMesh:
    edges: Real
    degree: int

    def stretched(self, old: float, new: float) -> "LevyMesh":
        return LevyMesh(stretched(self.edges, old, new), self.degree)

    def has_cells_of(self, other: "LevyMesh") -> bool:
        return self.edges is other.edges or np.array_equal(self.edges, other.edges)


@dataclass(frozen=True, eq=False)
class Run:
    """A stretch that the drift crosses by maturity, from `origin` to a barrier at `end`."""

    smoothing: Smoothing
    origin: float
    end: float
    step: float
    width: float
    discontinuity: float

    @property
    def discontinuities(self) -> int:
        return math.ceil(abs((self.end - self.origin) / self.step)) + 1

    @property
    def is_sharp(self) -> bool:
        return self.width < 0.03 * abs(self.step)

    @property
    def is_borderline(self) -> bool:
        """Whether the drift lands on a sharp discontinuity, so that the noise decides the side."""
        distance = abs(math.remainder(self.end - self.origin, self.step))
        return self.is_sharp and distance < 8 * self.width

    def cuts(self, level: int) -> list[float]:
        if not self.is_borderline or self.discontinuities > _FEW_DISCONTINUITIES:
            fractions = _STEP_CUTS[min(level, len(_STEP_CUTS) - 1)]
            return [
                self.end - self.step * (k + part) for k in range(self.discontinuities) for part in fractions
            ]
        widths = np.array(_BORDERLINE_CUTS[min(level, len(_BORDERLINE_CUTS) - 1)])
        offsets = np.concatenate([-widths, [0.0], widths])
        edges = [
            self.end - self.step * k + self.smoothing.width(max(k, 1)) * offsets
            for k in range(self.discontinuities)
        ]
        return list(np.concatenate(edges))


class LevyMesher:
    """For claims that differ from `claim` in their drawdown. Cells are made for the usual kind of step."""

    def __init__(
        self, regimes: tuple[Levy, ...], claim: DrawdownClaim, steps: Steps, tolerance: float
    ) -> None:
        usual, self._claim, self._start = steps.usual, claim, -claim.peak
        period, growth = usual.length, usual.shift / usual.length
        regimes = tuple(replace(levy, mean=levy.mean + growth) for levy in map(usual.scaled, regimes))
        others = [
            Step(step.length, step.variance_scale / usual.variance_scale, step.shift - growth * step.length)
            for step in steps.every_kind
            if step != usual
        ]
        self._regimes, self._periods, self._others = len(regimes), round(claim.maturity / period), others
        self._tolerance, self._smoothings = tolerance, [Smoothing.of(levy, period) for levy in regimes]
        self._spread = min(math.sqrt(levy.total_variance * period) for levy in regimes)
        self._layer = min(max(each.width(1), abs(each.step) / 3) for each in self._smoothings)
        # Narrow jumps and a long wait put features inside wide cells, which a higher degree is slow to find.
        is_narrow = any(levy.jumps and Feature.NARROW_JUMPS in levy.jumps.features for levy in regimes)
        is_continuous = all(each.discontinuity(1) < 1e-7 for each in self._smoothings)
        self._levies, self.is_smooth = regimes, is_continuous and not (is_narrow or claim.waits)
        # Each other kind of step has a discontinuity of its own, one such step before a barrier.
        self._moves = {
            each.step * step.length / period + step.shift for each in self._smoothings for step in others
        }
        longest = max([period, *(step.length for step in others)])
        scale = max([1.0, *(step.variance_scale for step in others)])
        wildest, margin = tuple(map(Step(longest, scale, 0.0).scaled, regimes)), 2 * steps.shift_range
        goes_deep, time = claim.waits or claim.pays_loss, claim.maturity if claim.waits else longest
        self._fall = reach(wildest, time, -1, 28.0) + margin if goes_deep else 0.0
        self._rise = reach(wildest, claim.maturity, 1, 28.0) + margin if claim.waits else 0.0
        self._runs, self._edges = cache(self._find_runs), cache(self._find_edges)

    def mesh(self, drawdown: float, level: int) -> LevyMesh:
        """Under a smooth law the first meshes differ only in degree, so one matrix holds them all."""
        if self.is_smooth and self._layer > 0.03 * min(self._spread, drawdown):
            return LevyMesh(self._edges(drawdown, max(level - 3, 0), False), min(level + 5, _MAX_DEGREE))
        followed = self._followed(drawdown)
        many = any(run.discontinuities * self._regimes > 60 for run in followed)
        return LevyMesh(self._edges(drawdown, level, many), min(level + (1 if many else 3), _MAX_DEGREE))

    def _find_edges(self, drawdown: float, level: int, many: bool) -> Real:
        trigger, runs = -drawdown, self._runs(drawdown)
        layer = max(self._layer, min(self._spread, drawdown) * 0.03 * 0.3**level, 1e-9 * drawdown)
        followed = self._followed(drawdown)
        zones = [(3 * layer, 0.0, 0.0), (3 * layer, trigger, trigger)]
        for drop in {layer * round(step.shift / layer) for step in self._others if step.shift < -2 * layer}:
            zones.append((4 * layer, trigger - drop, trigger - drop))
        zones += [(3 * width, x, x) for x, width in jump_layers(self._levies, trigger, layer)]
        for run in runs:
            low, high = sorted([run.origin, run.end])
            narrowest = max(
                3 * run.width, (high - low) / (16 * 1.3**level), 3 * abs(run.step) * bool(followed)
            )
            zones.append((narrowest, low, high))
        cut_level = max(level - 2, 0) if many else level
        wanted = [cut for run in followed for cut in run.cuts(cut_level)]
        cuts = _STEP_CUTS[min(cut_level, len(_STEP_CUTS) - 1)]
        images = [(0.0 if move > 0 else trigger) - move for move in self._moves]
        for smoothing in self._smoothings:
            step = smoothing.step
            end = 0.0 if step > 0 else trigger
            visible = [k for k in range(1 + 3 * level) if smoothing.discontinuity(k + 1) > 1e-3]
            wanted += [end - step * (k + 1) for k in visible] + (images if visible else [])
            wanted += [end - step * (k + cut) for k in visible[:2] for cut in cuts if level > 1]
        gap = min([layer / 2000, *(run.smoothing.width(1) / 2 for run in followed if run.is_borderline)])
        fixed = joined([self._bottom(drawdown), trigger, 0.0], wanted, max(gap, 1e-12 * drawdown))
        return graded(fixed, around(zones, 1.6, 0.8**level), round(160 * 1.2**level / self._regimes))

    def missed_discontinuities(self, drawdown: float) -> list[Run]:
        """The runs whose discontinuities matter, but are too many to follow closely enough."""
        followed = [
            run
            for run in self._followed(drawdown)
            if run.discontinuities <= _FEW_DISCONTINUITIES or not run.is_borderline
        ]
        return [run for run in self._runs(drawdown) if run.discontinuity > 1e-7 and run not in followed]

    def has_sharp_discontinuities(self, drawdown: float) -> bool:
        """Whether some discontinuities are thinner than any cell."""
        followed = self._followed(drawdown)
        return any(run.is_sharp for run in followed) and not any(run.is_borderline for run in followed)

    def _followed(self, drawdown: float) -> list[Run]:
        """The shortest runs with discontinuities, as many as fit. A regime's runs share theirs."""
        room = _MAX_DISCONTINUITIES / self._regimes / (1.2 if self._claim.waits else 1.0)
        followed, taken = [], {}
        worth_it = (run for run in self._runs(drawdown) if self._is_worth_following(run, drawdown))
        for run in sorted(worth_it, key=lambda run: run.discontinuities):
            taken[run.step] = run.discontinuities
            if sum(taken.values()) <= room:
                followed.append(run)
        return followed

    def _is_worth_following(self, run: Run, drawdown: float) -> bool:
        """A rise leaves only kinks, unless it ends a wait. They ripple by the value's change in a step."""
        if run.step > 0 and not self._claim.waits:
            change = run.step / min(drawdown, self._spread * math.sqrt(self._periods))
            if run.discontinuity * (1 + 10 * run.discontinuity) * change < self._tolerance / 5:
                return False
        return run.discontinuity > (1e-7 if run.discontinuities <= _FEW_DISCONTINUITIES else 1e-4)

    def _bottom(self, drawdown: float) -> float:
        """Below this a price is not reached, or else does not recover and has lost everything."""
        needed = max(self._rise, 30.0 if self._claim.pays_loss else 0.0)
        return min(self._start, -drawdown) - min(needed, self._fall)

    def _find_runs(self, drawdown: float) -> list[Run]:
        runs, has_jumps = [], any(levy.jumps for levy in self._levies)
        for smoothing in self._smoothings:
            step = smoothing.step
            end = 0.0 if step > 0 else -drawdown
            for origin in sorted({0.0, self._start} - {math.inf}, reverse=True):
                if (end - origin) * step <= 0:
                    continue
                periods = min(max((end - origin) / step, 1.0), self._periods)
                width = smoothing.width(periods)
                distance, travel = abs(end - origin), abs(step) * (self._periods + 1)
                # A sharp front that stops short of the origin still counts where jumps bring the price to it,
                # or where its ripples in wide cells would get there.
                is_jumped_to = has_jumps and step < 0 and _SHARP_FRONT * width < travel
                if distance < travel + 6 * width:
                    runs.append(Run(smoothing, origin, end, step, width, smoothing.discontinuity(periods)))
                elif is_jumped_to or 100 * width < distance < 2 * travel:
                    runs.append(Run(smoothing, origin, end, step, width, 0.0))
        return runs
