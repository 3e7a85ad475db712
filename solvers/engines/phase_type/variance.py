"""Phases under a stochastic variance, whose nodes are the regimes. The price needs no mesh."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from solvers.claims.base import Claim
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.race import RaceClaim
from solvers.claims.transforms import ExceedanceTransform, Transform
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.variance import NODES, error_from_nodes, horizon_of
from solvers.engines.phase_type.engine import SOLVERS, PhaseTypeEngine, solve_in_phases
from solvers.engines.phase_type.system import phase_system
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.markov_additive import markov_additive
from solvers.models.process import Process
from solvers.numerics.refinement import relative_error
from solvers.results import Method

#: Each level fits the jumps, and marches in the peak, this many times more accurately than the one before.
_GAIN = 4.0
#: No engine follows this one, so it may take this many engines' budgets.
_BUDGETS = 3


class VariancePhaseEngine(LaplaceEngine):
    name = PhaseTypeEngine.name
    claims: ClassVar[tuple[type[Claim], ...]] = (DrawdownClaim, RaceClaim, OccupationClaim, *SOLVERS)
    handles = Feature.AUTO | Feature.CONTINUOUS | Feature.PRICE_LEVELS | Feature.STOCHASTIC_VOLATILITY
    _nodes: ClassVar[tuple[int, ...]] = NODES

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        return job.process.stochastic_volatility is not None and super().is_worth_trying(job, claim, best)

    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        return super().solve(replace(job, budget=_BUDGETS * job.budget), claims)

    def attempts(
        self, process: Process, transform: Transform, inversion: Inversion, tolerance: float, plan: int | None
    ) -> Iterator[Attempt]:
        """The plan is the level of the last nodes."""
        horizon, history = horizon_of(process, transform, inversion), []
        nearest = max(transform.nearest, 1e-6 * transform.window)
        for level in range(len(self._nodes)) if plan is None else (plan - 1, plan):
            accuracy = min(30 * tolerance, 1e-3) / _GAIN**level
            additive = markov_additive(process, self._nodes[level], horizon)
            system = phase_system(additive, accuracy, transform.window, nearest)
            if system is None or (values := solve_in_phases(transform, system, accuracy)) is None:
                return
            inverted = inversion(values)
            history.append(inverted.values)
            if len(history) < (3 if plan is None else 2):
                continue
            # A fit that falls short could agree with the last for no good reason.
            misfit = system.misfit * (system.misfit > accuracy) * np.maximum(np.abs(inverted.values), 1)
            method = Method(self.name, {"phases": system.size, "variance_nodes": additive.size})
            attempt = Attempt.of(inverted, error_from_nodes(history) + misfit, history[-2], method, level)
            yield attempt
            if relative_error(attempt.spatial, attempt.values) < 0.3 * attempt.relative_error:
                return


class VarianceExceedanceEngine(VariancePhaseEngine):
    """Many levels share one set of modes, so for them phases are quicker than spectral elements."""

    claims = (ExceedanceClaim, ExceedanceTransform)
    favours = Feature.STOCHASTIC_VOLATILITY


class JumpVariancePhaseEngine(VariancePhaseEngine):
    """Every node has its own phases for the jumps, which is too dear for an occupation's Laplace nodes."""

    claims = (RaceClaim, *SOLVERS)
    handles = VariancePhaseEngine.handles | Feature.JUMPS | Feature.NARROW_JUMPS
    _nodes = (8, *NODES)

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        return job.process.has_jumps and best is None and super().is_worth_trying(job, claim, best)
