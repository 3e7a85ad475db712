"""Solves a transform on ever finer meshes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import Complex
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.transforms import DrawdownOccupationTransform, DrawdownTransform, Transform
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.spectral.drawdown import BelowPeak
from solvers.engines.spectral.mesh import THINNEST, Region, deepest_fall, drift_between_jumps, mesh
from solvers.features import Feature
from solvers.models.process import Levy, Process
from solvers.models.reach import reach
from solvers.numerics.refinement import error_from_changes, relative_error
from solvers.results import Method

_LEVELS = 8
#: Paths with a probability below exp(−this) are left out.
_RARITY = 27.0


class SpectralEngine(LaplaceEngine):
    name = "spectral_elements"
    claims = (DrawdownClaim, OccupationClaim, ExceedanceClaim, DrawdownTransform, DrawdownOccupationTransform)
    handles = Feature.AUTO | Feature.CONTINUOUS | Feature.JUMPS | Feature.NARROW_JUMPS | Feature.REGIMES
    favours = Feature.NARROW_JUMPS

    def attempts(
        self, process: Process, transform: Any, inversion: Inversion, tolerance: float, plan: int | None
    ) -> Iterator[Attempt]:
        """The plan is the level of the last mesh."""
        regimes = tuple(_with_resolvable_layer(levy, transform.window) for levy in process.levy_regimes or ())
        region, history = _region(regimes, transform, inversion), []
        for level in range(_LEVELS) if plan is None else (plan - 1, plan):
            space = mesh(regimes, region, inversion.shortest_time, level)
            below = BelowPeak(
                regimes, np.array(process.switching), process.start, space, region.drawdown, region.waits
            )
            inverted = inversion(_solve(below, transform))
            history.append(inverted.values)
            if len(history) < (3 if plan is None else 2):
                continue
            method = Method(self.name, {"states": space.size * len(regimes)})
            attempt = Attempt.of(inverted, error_from_changes(history), history[-2], method, level)
            yield attempt
            if relative_error(attempt.spatial, attempt.values) < 0.3 * attempt.relative_error:
                return


def _solve(below: BelowPeak, transform: DrawdownTransform | DrawdownOccupationTransform) -> Complex:
    if isinstance(transform, DrawdownTransform):
        return below.drawdowns(transform)
    return below.first_drawdown(transform)


def _region(regimes: tuple[Levy, ...], transform: Transform, inversion: Inversion) -> Region:
    drawdown = depth = transform.window
    if transform.pay.uses_peak:
        depth += deepest_fall(regimes, _RARITY)
    if isinstance(transform, DrawdownOccupationTransform):
        return Region(drawdown, tuple(transform.breaks.tolist()), depth, waits=False)
    assert isinstance(transform, DrawdownTransform)
    if transform.rule.waits:
        horizon = inversion.horizon or _RARITY / transform.killing.least_rate
        depth = max(depth, 1.1 * drawdown, 1.1 * transform.rule.peak, reach(regimes, horizon, 1, _RARITY))
    return Region(drawdown, (), depth, transform.rule.waits)


def _with_resolvable_layer(levy: Levy, drawdown: float) -> Levy:
    """A thinner boundary layer moves no price, and would take many more cells."""
    least = abs(drift_between_jumps(levy)) * THINNEST * drawdown
    return levy if levy.variance >= least else replace(levy, variance=least)
