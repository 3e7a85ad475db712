"""Cells for the distance x ≤ 0 below the peak, under Lévy regimes.

The value has layers one step wide at the peak and at the trigger. Where steps are mostly drift, it also has
fronts that travel with the drift, and discontinuities that it carries, one drift step apart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.steps import Step
from solvers.models.process import Levy
from solvers.models.reach import reach
from solvers.numerics.grading import graded, joined, stretched

_FEW_DISCONTINUITIES, _MAX_DISCONTINUITIES = 30, 300
_MAX_DEGREE = 8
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


@dataclass(frozen=True)
class Smoothing:
    """How fast one regime's moves blur detail: a period damps each frequency by exp(−damping)."""

    frequencies: Real
    damping: Real
    drifts: Real

    @classmethod
    def of(cls, levy: Levy, period: float) -> "Smoothing":
        frequencies = np.geomspace(1e-3, 1e11, 200) / math.sqrt(levy.total_variance * period)
        exponents = period * levy.exponent(1j * frequencies)
        # Jumps of one size let high frequencies revive, so one counts as damped only if all above are.
        damping = np.minimum.accumulate(-exponents.real[::-1])[::-1]
        return cls(frequencies, np.maximum(damping, 1e-300), exponents.imag / frequencies)

    def width(self, periods: float) -> float:
        """The width of the narrowest feature in the law of this many periods: a normal law's deviation."""
        return 3 / math.exp(
            np.interp(math.log(4.5 / periods), np.log(self.damping), np.log(self.frequencies))
        )

    def cutoff(self, rarity: float) -> float:
        """The frequency past which one period damps by exp(−rarity)."""
        return math.exp(np.interp(math.log(rarity), np.log(self.damping), np.log(self.frequencies)))

    def drift(self, periods: float) -> float:
        """How far that feature moves in a period."""
        return float(np.interp(3 / self.width(periods), self.frequencies, self.drifts))

    def discontinuity(self, periods: float) -> float:
        """How much of a pattern one drift step long is left after this many periods."""
        frequency = 2 * math.pi / max(abs(self.drift(0.3)), 1e-300)
        return math.exp(-periods * np.interp(frequency, self.frequencies, self.damping))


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
    """For steps of `period`. Where dates are uneven that is the usual step, and `others` are the rest."""

    def __init__(
        self,
        regimes: tuple[Levy, ...],
        claim: DrawdownClaim,
        period: float,
        others: Sequence[Step] = (),
        shift_range: float = 0.0,
    ) -> None:
        self._regimes, self._period, self._others = len(regimes), period, others
        self._periods = round(claim.maturity / period)
        self._smoothings = [Smoothing.of(levy, period) for levy in regimes]
        self._spread = min(math.sqrt(levy.total_variance * period) for levy in regimes)
        longest = max([period, *(step.length for step in others)])
        scale = max([1.0, *(step.variance_scale for step in others)])
        wildest = tuple(map(Step(longest, scale, 0.0).scaled, regimes))
        self._fall = reach(wildest, claim.maturity if claim.waits else longest, -1, 28.0) + shift_range
        self._rise = reach(wildest, claim.maturity, 1, 28.0) + shift_range if claim.waits else 0.0

    def mesh(self, claim: DrawdownClaim, start: float, level: int) -> LevyMesh:
        trigger, fineness = -claim.drawdown, 0.8**level
        layers = [max(smoothing.width(1), abs(smoothing.drift(0.3)) / 3) for smoothing in self._smoothings]
        layer = max(min(layers), min(self._spread, claim.drawdown) * 0.03 * 0.3**level, 1e-9 * claim.drawdown)
        runs = self._runs(claim, start)
        followed = self._followed(claim, runs)
        # Each other kind of step has a discontinuity of its own, one such step before a barrier.
        moves = {
            each.drift(0.3) * step.length / self._period + step.shift
            for each in self._smoothings
            for step in self._others
        }
        images = [(0.0 if move > 0 else trigger) - move for move in moves]
        drops = {layer * round(step.shift / layer) for step in self._others if step.shift < -2 * layer}

        def size(x: Real) -> Real:
            sizes = fineness * (3 * layer + 1.6 * np.minimum(-x, np.abs(x - trigger)))
            for drop in drops:
                sizes = np.minimum(sizes, fineness * (4 * layer + 1.6 * np.abs(x - trigger + drop)))
            for run in runs:
                length = abs(run.end - run.origin)
                outside = np.maximum(np.abs(x - (run.origin + run.end) / 2) - length / 2, 0.0)
                narrowest = max(3 * run.width, length / (16 * 1.3**level), 3 * abs(run.step) * bool(followed))
                sizes = np.minimum(sizes, fineness * (narrowest + 1.6 * outside))
            return sizes

        many = any(run.discontinuities * self._regimes > 60 for run in followed)
        cut_level = max(level - 2, 0) if many else level
        wanted = [cut for run in followed for cut in run.cuts(cut_level)]
        cuts = _STEP_CUTS[min(cut_level, len(_STEP_CUTS) - 1)]
        for smoothing in self._smoothings:
            step = smoothing.drift(0.3)
            end = 0.0 if step > 0 else trigger
            visible = [k for k in range(1 + 3 * level) if smoothing.discontinuity(k + 1) > 1e-3]
            wanted += [end - step * (k + 1) for k in visible] + (images if visible else [])
            wanted += [end - step * (k + cut) for k in visible[:2] for cut in cuts if level > 1]
        gap = min([layer / 2000, *(run.smoothing.width(1) / 2 for run in followed if run.is_borderline)])
        fixed = joined([self._bottom(claim, start), trigger, 0.0], wanted, max(gap, 1e-12 * claim.drawdown))
        degree = min(level + (1 if many else 3), _MAX_DEGREE)
        return LevyMesh(graded(fixed, size, round(160 * 1.2**level / self._regimes)), degree)

    def missed_discontinuities(self, claim: DrawdownClaim, start: float) -> list[Run]:
        """The runs whose discontinuities matter, but are too many to follow closely enough."""
        runs = self._runs(claim, start)
        followed = [
            run
            for run in self._followed(claim, runs)
            if run.discontinuities <= _FEW_DISCONTINUITIES or not run.is_borderline
        ]
        return [run for run in runs if run.discontinuity > 1e-7 and run not in followed]

    def has_sharp_discontinuities(self, claim: DrawdownClaim, start: float) -> bool:
        """Whether some discontinuities are thinner than any cell."""
        followed = self._followed(claim, self._runs(claim, start))
        return any(run.is_sharp for run in followed) and not any(run.is_borderline for run in followed)

    def _followed(self, claim: DrawdownClaim, runs: list[Run]) -> list[Run]:
        """The shortest runs with discontinuities, as many as fit. A regime's runs share theirs."""
        room = _MAX_DISCONTINUITIES / self._regimes / (1.2 if claim.waits else 1.0)
        followed, taken = [], {}
        worth_it = (
            run
            for run in runs
            if run.discontinuity > (1e-7 if run.discontinuities <= _FEW_DISCONTINUITIES else 1e-4)
        )
        for run in sorted(worth_it, key=lambda run: run.discontinuities):
            taken[run.step] = run.discontinuities
            if sum(taken.values()) <= room:
                followed.append(run)
        return followed

    def _bottom(self, claim: DrawdownClaim, start: float) -> float:
        """Below this a price is not reached, or else does not recover and has lost everything."""
        needed = max(self._rise, 30.0 if claim.pays_loss else 0.0)
        return min(start, -claim.drawdown) - min(needed, self._fall)

    def _runs(self, claim: DrawdownClaim, start: float) -> list[Run]:
        runs = []
        for smoothing in self._smoothings:
            step = smoothing.drift(0.3)
            end = 0.0 if step > 0 else -claim.drawdown
            for origin in sorted({0.0, start} - {math.inf}, reverse=True):
                if (end - origin) * step <= 0:
                    continue
                periods = min(max((end - origin) / step, 1.0), self._periods)
                width = smoothing.width(periods)
                if abs(end - origin) < abs(step) * (self._periods + 1) + 6 * width:
                    runs.append(Run(smoothing, origin, end, step, width, smoothing.discontinuity(periods)))
        return runs
