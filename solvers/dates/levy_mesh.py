"""Cells for the distance x ≤ 0 below the peak, under Lévy regimes.

The value has layers one step wide at the peak and at the trigger. Where steps are mostly drift, it also has
fronts that travel with the drift, and stairs one drift step apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.dates.contract import DatedClaims
from solvers.dates.grading import graded, joined, stretched
from solvers.dates.step_law import reach
from solvers.models.process import Levy

_MAX_STAIRS = 300
_MAX_DEGREE = 8
_STAIR_CUTS = (
    (0.0,),
    (0.0, 0.5),
    (0.0, 0.2, 0.8),
    (0.0, 0.06, 0.3, 0.7, 0.94),
    (0.0, 0.01, 0.08, 0.3, 0.7, 0.92, 0.99),
)


@dataclass(frozen=True)
class LevyMesh:
    edges: Real
    degree: int

    def stretched(self, old: float, new: float) -> "LevyMesh":
        return LevyMesh(stretched(self.edges, old, new), self.degree)


@dataclass(frozen=True)
class Texture:
    """How fast one regime's moves blur detail: a period damps each frequency by exp(−damping)."""

    frequencies: Real
    damping: Real
    drifts: Real

    @classmethod
    def of(cls, levy: Levy, period: float) -> "Texture":
        frequencies = np.geomspace(1e-3, 1e11, 200) / math.sqrt(levy.total_variance * period)
        exponents = period * levy.exponent(1j * frequencies)
        # Jumps of one size let high frequencies revive, so a frequency counts as damped only if all above are.
        damping = np.minimum.accumulate(-exponents.real[::-1])[::-1]
        return cls(frequencies, np.maximum(damping, 1e-300), exponents.imag / frequencies)

    def width(self, periods: float) -> float:
        """The width of the narrowest feature in the law of this many periods: a normal law's deviation."""
        return 3 / math.exp(
            np.interp(math.log(4.5 / periods), np.log(self.damping), np.log(self.frequencies))
        )

    def drift(self, periods: float) -> float:
        """How far that feature moves in a period."""
        return float(np.interp(3 / self.width(periods), self.frequencies, self.drifts))

    def stair_height(self, periods: float) -> float:
        """How much of a pattern one drift step long is left after this many periods."""
        frequency = 2 * math.pi / max(abs(self.drift(0.3)), 1e-300)
        return math.exp(-periods * np.interp(frequency, self.frequencies, self.damping))


@dataclass(frozen=True)
class Run:
    """A stretch that the drift crosses by maturity, from `origin` to a barrier at `end`."""

    origin: float
    end: float
    step: float
    width: float
    stair_height: float

    @property
    def stairs(self) -> int:
        return math.ceil(abs((self.end - self.origin) / self.step)) + 1


class LevyMesher:
    def __init__(self, regimes: tuple[Levy, ...], claims: DatedClaims) -> None:
        self._regimes = len(regimes)
        self._textures = [Texture.of(levy, claims.period) for levy in regimes]
        self._spread = min(math.sqrt(levy.total_variance * claims.period) for levy in regimes)
        self._fall = reach(regimes, claims.maturity if claims.waits else claims.period, -1, 28.0)
        self._climb = reach(regimes, claims.maturity, 1, 28.0) if claims.waits else 0.0

    def mesh(self, claims: DatedClaims, start: float, level: int) -> LevyMesh:
        trigger, fineness = -claims.drawdown, 0.8**level
        layers = [max(texture.width(1), abs(texture.drift(0.3)) / 3) for texture in self._textures]
        layer = max(
            min(layers), min(self._spread, claims.drawdown) * 0.03 * 0.3**level, 1e-9 * claims.drawdown
        )
        runs = self._runs(claims, start)
        stairs = [run for run in runs if self._is_followed(run)]

        def size(x: Real) -> Real:
            sizes = fineness * (3 * layer + 1.6 * np.minimum(-x, np.abs(x - trigger)))
            for run in runs:
                length = abs(run.end - run.origin)
                outside = np.maximum(np.abs(x - (run.origin + run.end) / 2) - length / 2, 0.0)
                narrowest = max(3 * run.width, length / (16 * 1.3**level), 3 * abs(run.step) * bool(stairs))
                sizes = np.minimum(sizes, fineness * (narrowest + 1.6 * outside))
            return sizes

        many = sum(run.stairs for run in stairs[:1]) * self._regimes > 60
        cuts = _STAIR_CUTS[min(max(level - 2, 0) if many else level, len(_STAIR_CUTS) - 1)]
        wanted = [run.end - run.step * (k + cut) for run in stairs for k in range(run.stairs) for cut in cuts]
        for texture in self._textures:
            step = texture.drift(0.3)
            end = 0.0 if step > 0 else trigger
            first_stairs = [k for k in range(1 + level) if texture.stair_height(k + 1) > 1e-3]
            wanted += [end - step * (k + 1) for k in first_stairs]
            wanted += [end - step * (k + cut) for k in first_stairs[:2] for cut in cuts if level > 2]
        fixed = joined([self._bottom(claims, start), trigger, 0.0], wanted, layer / 100)
        degree = min(level + (1 if many else 3), _MAX_DEGREE)
        return LevyMesh(graded(fixed, size, round(160 * 1.2**level / self._regimes)), degree)

    def missed_stairs(self, claims: DatedClaims, start: float) -> list[Run]:
        """The runs whose stairs matter, but are too many to follow."""
        return [
            run for run in self._runs(claims, start) if run.stair_height > 1e-7 and not self._is_followed(run)
        ]

    def _is_followed(self, run: Run) -> bool:
        return run.stair_height > 1e-4 and run.stairs * self._regimes <= _MAX_STAIRS

    def _bottom(self, claims: DatedClaims, start: float) -> float:
        """Below this a price is not reached, or else does not recover and has lost everything."""
        needed = max(self._climb, 30.0 if claims.pays_loss else 0.0)
        return min(start, -claims.drawdown) - min(needed, self._fall)

    def _runs(self, claims: DatedClaims, start: float) -> list[Run]:
        runs = []
        for texture in self._textures:
            step = texture.drift(0.3)
            end = 0.0 if step > 0 else -claims.drawdown
            for origin in sorted({0.0, start}, reverse=True):
                if (end - origin) * step <= 0:
                    continue
                periods = min(max((end - origin) / step, 1.0), claims.dates)
                width = texture.width(periods)
                if abs(end - origin) < abs(step) * (claims.dates + 1) + 6 * width:
                    runs.append(Run(origin, end, step, width, texture.stair_height(periods)))
        return runs
