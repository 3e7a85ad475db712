"""Solves a transform on ever finer meshes and, with a stochastic variance, on ever more of its nodes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.transforms import DrawdownOccupationTransform, DrawdownTransform, Transform
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine, LaplacePlan
from solvers.engines.laplace.horizon import horizon_of
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.levels import Level, attempts_by_level
from solvers.engines.spectral.drawdown import solve_transform
from solvers.engines.spectral.mesh import (
    VARIANCE_NODES,
    Region,
    deepest_fall,
    mesh,
    variance_mesh,
    with_resolvable_layer,
)
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.markov_additive import MarkovAdditive, markov_additive
from solvers.models.process import Levy, Process
from solvers.models.reach import reach
from solvers.numerics.elements import Space
from solvers.results import Method

#: Paths with a probability below exp(−this) are left out.
_RARITY = 27.0
#: The accuracy of iterations, as a fraction of the tolerance. Each level cuts it, so that its error shows.
_ITERATIONS, _ROUNDING = 0.1, 1e-13


class SpectralEngine(LaplaceEngine):
    name = "spectral_elements"
    claims = (DrawdownClaim, OccupationClaim, ExceedanceClaim, DrawdownTransform, DrawdownOccupationTransform)
    handles = (
        Feature.AUTO
        | Feature.CONTINUOUS
        | Feature.JUMPS
        | Feature.NARROW_JUMPS
        | Feature.REGIMES
        | Feature.INFINITE_ACTIVITY
        | Feature.STOCHASTIC_VOLATILITY
    )

    def favours(self, job: Job, claim: Any) -> bool:
        features = job.process.features
        is_dear_in_phases = Feature.NARROW_JUMPS in features or Feature.STOCHASTIC_VOLATILITY in features
        return is_dear_in_phases and Feature.INFINITE_ACTIVITY not in features

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        """Where phases fall short under a stochastic variance, the cause is its nodes, which are ours.

        Infinitely many jumps take dense matrices. They are worth it only beside a regime of narrow jumps,
        and not for the law of the maximum drawdown.
        """
        features = job.process.features
        if Feature.INFINITE_ACTIVITY in features and (
            Feature.NARROW_JUMPS not in features or isinstance(claim, ExceedanceClaim)
        ):
            return False
        return best is None or (job.process.stochastic_volatility is None and not best.is_final)

    def next_plan(self, plan: LaplacePlan) -> LaplacePlan | None:
        return replace(plan, space=plan.space + 1) if plan.space + 1 < len(VARIANCE_NODES) else None

    def attempts(
        self, process: Process, transform: Any, inversion: Inversion, tolerance: float, plan: int | None
    ) -> Iterator[Attempt]:
        has_variance = process.stochastic_volatility is not None

        def solve(level: int) -> Level:
            system, space = (_with_variance if has_variance else _with_regimes)(
                process, transform, inversion, level
            )
            details, accuracy = {"states": space.size * system.size, "phases": 0}, _ROUNDING
            if has_variance:
                details["variance_nodes"] = system.size
                accuracy += _ITERATIONS * min(tolerance, 1e-4) / 4**level
            return Level(solve_transform(transform, system, space, accuracy), Method(self.name, details))

        levels, may_be_slow = range(len(VARIANCE_NODES)), Feature.INFINITE_ACTIVITY in process.features
        return attempts_by_level(process, solve, levels, inversion, tolerance, plan, may_be_slow)


def _with_regimes(
    process: Process, transform: Transform, inversion: Inversion, level: int
) -> tuple[MarkovAdditive, Space]:
    horizon = inversion.horizon or _RARITY / max(transform.killing.least_rate, 1e-300)
    system = markov_additive(process, 0, horizon)
    regimes = tuple(with_resolvable_layer(levy, transform.window) for levy in system.regimes)
    space = mesh(regimes, _region(regimes, transform, horizon), inversion.shortest_time, level)
    return replace(system, regimes=regimes), space


def _with_variance(
    process: Process, transform: Transform, inversion: Inversion, level: int
) -> tuple[MarkovAdditive, Space]:
    stochastic, horizon = process.stochastic_volatility, horizon_of(process, transform, inversion)
    assert stochastic is not None
    system = markov_additive(process, VARIANCE_NODES[level], horizon)
    extremes = system.regimes[0], system.regimes[-1]
    region = _region(extremes, transform, inversion.horizon or 5 * horizon)
    time = min(inversion.shortest_time, horizon)
    return system, variance_mesh(stochastic, system.regimes[0], region, time, level)


def _region(regimes: tuple[Levy, ...], transform: Transform, horizon: float) -> Region:
    drawdown = depth = transform.window
    if transform.pay.uses_peak:
        depth += deepest_fall(regimes, _RARITY)
    if isinstance(transform, DrawdownOccupationTransform):
        return Region(drawdown, tuple(transform.breaks.tolist()), depth, waits=False)
    assert isinstance(transform, DrawdownTransform)
    if transform.rule.waits:
        depth = max(depth, 1.1 * drawdown, 1.1 * transform.rule.peak, reach(regimes, horizon, 1, _RARITY))
    return Region(drawdown, (), depth, transform.rule.waits)
