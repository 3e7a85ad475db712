"""The log price as windows see it: a diffusion between jumps that come at a finite rate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Indices, Real
from solvers.budget import OverBudget, spend
from solvers.compiled import kernel
from solvers.engines.windows.meshes import Meshes
from solvers.lazy import cached_property
from solvers.models.process import Dynamics, ScaledJumps
from solvers.numerics.distribution import gauss

_EITHER_SIDE = np.array([[-1e-300, 1e-300]])
#: A function at the Laplace nodes of a time t varies as it would under a killing rate of this over t.
_RATE_OF_TIME = 8.0
#: The work to weigh a jump, by a law and by a Python function's tails.
_POINT_WORK, _TAIL_WORK = 40.0, 2e5
#: The share of a Python function's jumps that its panels may miss.
_MISSED = 2e-9
#: Jumps are weighed this many ranges at a time, which stay in the cache.
_RANGES_AT_ONCE = 1200


@dataclass(frozen=True)
class Motion:
    """`sign` is −1 for the price seen upside down. `time` is the shortest that must be resolved.

    Where a boundary layer would be under `thinnest`, the variance is raised until it is not.
    """

    dynamics: Dynamics
    time: float
    thinnest: float
    sign: int = 1

    def mirrored(self) -> "Motion":
        return replace(self, sign=-self.sign)

    @property
    def has_jumps(self) -> bool:
        return self.dynamics.jumps is not None

    @cached_property
    def knots(self) -> Real:
        return self.sign * np.array(self.dynamics.kinks)

    @cached_property
    def panels(self) -> Real:
        panels = None if self.dynamics.jumps is None else self.dynamics.jumps.panels
        assert panels is not None
        return np.sort(self.sign * panels)

    @cached_property
    def spike(self) -> tuple[float, float] | None:
        """As `JumpLaw.spike`."""
        spike = self.dynamics.spike
        return spike and (self.sign * spike[0], spike[1])

    def coefficients(self, x: Real) -> tuple[Real, Real, Real | float]:
        """The variance and the drift between jumps, and the rate of jumps."""
        dynamics, upright = self.dynamics, x.ravel() if self.sign > 0 else -x.ravel()
        drift, rate = dynamics.mean(upright).reshape(x.shape), 0.0
        if dynamics.jumps is not None:
            rate, compensator = (total.reshape(x.shape) for total in self._jump_totals(upright))
            drift = drift - compensator
        least = self.thinnest * (np.abs(drift) + self.thinnest * (rate + _RATE_OF_TIME / self.time))
        variance = np.maximum(dynamics.variance(upright).reshape(x.shape), least)
        return variance, drift if self.sign > 0 else -drift, rate

    def layers(self, x: Real) -> tuple[Real, Real]:
        """The two distances over which the value can change at x: against the drift, and along it.

        They are the same unless the drift outweighs the diffusion.
        """
        variance, drift, rate = self.coefficients(x)
        rate = rate + _RATE_OF_TIME / self.time
        speed = np.maximum(np.abs(drift), np.sqrt(variance * rate))
        if not self.has_jumps:
            return variance / speed, speed / rate
        return np.minimum(variance / speed, self._jump_scale), np.minimum(speed / rate, self._jump_scale)

    def landings(self, windows: Meshes, targets: Meshes, lows: Real, highs: Real) -> Real:
        """[window, node, target's node]: the rate of jumps that land between each low and high."""
        assert self.dynamics.jumps is not None
        x, (points, weights) = windows.nodes, gauss(6 + max(targets.degree, 4) // 2)
        most = int(windows.sizes @ (targets.cells + self.panels.size))
        rows, ends = np.empty(most, np.int64), np.empty((2, most))
        count = _cut_jumps(x, windows.sizes, self.panels, targets.edges, lows, highs, rows, ends)
        spend(count * points.size * _POINT_WORK + x.size * targets.width)
        landings = np.zeros((*x.shape, targets.width))
        for first in range(0, count, _RANGES_AT_ONCE):
            some = slice(first, min(first + _RANGES_AT_ONCE, count))
            # As [point, range], since loops are quickest along the long axis.
            starts, halves = x.ravel()[rows[some]], (ends[1, some] - ends[0, some]) / 2
            sizes, rates = ends[0, some] + halves * (points[:, None] + 1), halves * weights[:, None]
            rates *= self.dynamics.jumps.density(self.sign * starts, self.sign * sizes.T).T
            targets.add_basis(landings, rows[some], starts + sizes, rates)
        return landings

    @cached_property
    def _jump_scale(self) -> float:
        return float(np.diff(self.panels).min()) if self.spike is None else 3 * math.hypot(*self.spike)

    def _jump_totals(self, x: Real) -> Real:
        """∫ ν(x, dy) and ∫ y ν(x, dy)."""
        jumps = self.dynamics.jumps
        assert jumps is not None
        if isinstance(jumps, ScaledJumps):
            return self._law_totals * jumps.activity(x)
        spend(_TAIL_WORK * x.size)
        totals = np.array([jumps.tail(x, _EITHER_SIDE, power).sum(axis=1) for power in (0, 1)])
        # The panels were fitted at a few prices. A jump that they miss at another would act as a killing.
        (points, weights), halves = gauss(12), np.diff(self.panels)[:, None] / 2
        sizes = self.sign * (self.panels[:-1, None] + halves * (points + 1))
        found = jumps.density(x, sizes.reshape(1, -1)) @ (halves * weights).ravel()
        if (np.abs(found - totals[0]) > _MISSED * (1 + totals[0])).any():
            raise OverBudget
        return totals

    @cached_property
    def _law_totals(self) -> Real:
        jumps = self.dynamics.jumps
        assert isinstance(jumps, ScaledJumps)
        return np.array([jumps.law.tail(_EITHER_SIDE, power).sum(axis=1) for power in (0, 1)])


@kernel
def _cut_jumps(
    x: Real, sizes: Indices, panels: Real, edges: Real, lows: Real, highs: Real, rows: Indices, ends: Real
) -> int:
    """Lists each node's ranges of jump sizes that lie in one panel and land in one cell. Returns how many."""
    count = 0
    for window in range(sizes.size):
        for node in range(sizes[window]):
            origin, panel, edge = x[window, node], 0, 0
            start, last = max(lows[window] - origin, panels[0]), min(highs[window] - origin, panels[-1])
            while start < last:
                while panels[panel] <= start:
                    panel += 1
                while edge < edges.shape[1] and edges[window, edge] - origin <= start:
                    edge += 1
                end = min(panels[panel], last)
                if edge < edges.shape[1]:
                    end = min(end, edges[window, edge] - origin)
                rows[count], ends[0, count], ends[1, count] = window * x.shape[1] + node, start, end
                count, start = count + 1, end
    return count
