"""Phases under a stochastic variance, whose nodes are the regimes. The price needs no mesh."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from solvers.claims.base import Claim
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.race import RaceClaim
from solvers.claims.stop import StopClaim
from solvers.claims.transforms import ExceedanceTransform, Transform
from solvers.claims.under_water import RecoveryClaim
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine
from solvers.engines.laplace.horizon import horizon_of
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.levels import Level, attempts_by_level
from solvers.engines.phase_type.engine import SOLVERS, PhaseTypeEngine, solve_in_phases
from solvers.engines.phase_type.system import phase_system
from solvers.errors import Unsolved
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.markov_additive import markov_additive
from solvers.models.process import Process
from solvers.results import Method
from solvers.reuse import common_distance

#: The variance's nodes at each level.
_NODES = (4, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64)
#: Each level fits the jumps, and marches in the peak, this many times more accurately than the one before.
_GAIN = 4.0


class VariancePhaseEngine(LaplaceEngine):
    name = PhaseTypeEngine.name
    claims: ClassVar[tuple[type[Claim], ...]] = (
        DrawdownClaim,
        RaceClaim,
        OccupationClaim,
        RecoveryClaim,
        StopClaim,
        *SOLVERS,
    )
    handles = Feature.AUTO | Feature.CONTINUOUS | Feature.PRICE_LEVELS | Feature.STOCHASTIC_VOLATILITY
    _first_level: ClassVar[int] = 3

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        return job.process.stochastic_volatility is not None and super().is_worth_trying(job, claim, best)

    def budgets(self, job: Job, claim: Any) -> float:
        """No engine follows this one."""
        return 3.0

    def attempts(
        self, process: Process, transform: Transform, inversion: Inversion, tolerance: float, plan: int | None
    ) -> Iterator[Attempt]:
        horizon = horizon_of(process, transform, inversion)
        first = 0 if _is_nearly_known(process, horizon) else self._first_level
        distances = transform.window, max(transform.nearest, 1e-6 * transform.window)

        def solve(level: int) -> Level | None:
            accuracy = min(30 * tolerance, 1e-3) / _GAIN ** (level - first)
            additive = markov_additive(process, _NODES[level], horizon)
            system = phase_system(additive, accuracy, *map(common_distance, distances))
            if system is None or (values := solve_in_phases(transform, system, accuracy)) is None:
                return None
            method = Method(self.name, {"phases": system.size, "variance_nodes": additive.size})
            return Level(values, method, system.misfit if system.misfit > accuracy else 0.0)

        return attempts_by_level(process, solve, range(first, len(_NODES)), inversion, tolerance, plan)


class VarianceExceedanceEngine(VariancePhaseEngine):
    """Many levels share one set of modes, so for them phases are quicker than spectral elements."""

    claims = (ExceedanceClaim, ExceedanceTransform)

    def favours(self, job: Job, claim: Any) -> bool:
        return job.process.stochastic_volatility is not None


class JumpVariancePhaseEngine(VariancePhaseEngine):
    """Every node has its own phases for the jumps, so this is for what spectral elements cannot solve."""

    claims = (RaceClaim, OccupationClaim, StopClaim, *SOLVERS)
    handles = VariancePhaseEngine.handles | Feature.JUMPS | Feature.NARROW_JUMPS
    _first_level = 2

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        return job.process.has_jumps and best is None and super().is_worth_trying(job, claim, best)

    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        claim = claims[0]
        has_drawup = isinstance(claim, OccupationClaim) and claim.anchor == "trough"
        if has_drawup and claim.peak - claim.trough < claim.drawdown:
            raise Unsolved(
                "product.region",
                "Under these jumps and this variance, a region of the drawup is beyond the work that one "
                "request may take.",
            )
        return super().solve(job, claims)


def _is_nearly_known(process: Process, horizon: float) -> bool:
    """Such a variance needs few nodes. With many, its modes are so alike that rounding spoils them."""
    assert process.stochastic_volatility is not None
    variance = process.stochastic_volatility.variance
    return variance.vol_of_vol**2 * horizon < 0.1 * variance.average(horizon) * (1 + variance.kappa * horizon)
