"""Solves a transform in phase form, on ever better fits of the jump law."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import spend
from solvers.claims import transforms
from solvers.claims.base import Claim
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim, ExceedancesClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.race import RaceClaim
from solvers.claims.stop import StopClaim, StopTransform
from solvers.claims.transforms import Transform
from solvers.claims.under_water import RecoveryClaim
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine, LaplacePlan
from solvers.engines.laplace.inversion import Inversion, Inverted
from solvers.engines.phase_type.exceedance import exceedances
from solvers.engines.phase_type.exponential_time import exponential_time
from solvers.engines.phase_type.first_passage import first_passage
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.nth_drawdown import nth_drawdown
from solvers.engines.phase_type.occupation import drawdown_occupation, drawup_occupation, price_occupation
from solvers.engines.phase_type.race import race
from solvers.engines.phase_type.strike import PhaseSolver, fourier_in_strike
from solvers.engines.phase_type.system import PhaseSystem, phase_system
from solvers.engines.phase_type.trailing_stop import trailing_stop
from solvers.features import MARKOV_ADDITIVE, Feature
from solvers.job import Job, Solution
from solvers.models.markov_additive import markov_additive
from solvers.models.process import Process
from solvers.numerics.linear import largest_modulus
from solvers.numerics.refinement import relative_error
from solvers.results import Method
from solvers.reuse import common_distance

SOLVERS: dict[type[Transform], PhaseSolver] = {
    transforms.PassageTransform: first_passage,
    transforms.RaceTransform: race,
    transforms.PriceOccupationTransform: price_occupation,
    transforms.DrawdownOccupationTransform: drawdown_occupation,
    transforms.DrawupOccupationTransform: drawup_occupation,
    transforms.DrawdownTransform: nth_drawdown,
    transforms.ExponentialTimeTransform: exponential_time,
    transforms.ExceedanceTransform: exceedances,
    StopTransform: trailing_stop,
}
_FINEST = 1e-12
#: Rounding grows with the phases, so a finer fit can be worse. The runs start no finer, and the best is kept.
_FINEST_FIRST_FIT = 5e-8
#: If a fit finer than this is ten times worse than the best, that is rounding, and finer ones only add to it.
_ROUNDING_SHOWS = 1e-9
#: Coarser fits have too few phases to converge steadily, and save a plain claim little.
_COARSEST_PLAIN_FIT = 1e-4
#: The work of any run, in Python, besides that of its kernels.
_SETTING_UP = 1e5
#: Two runs can agree by chance, so a fitted jump law is taken to leave at least this many times its accuracy,
#: or the second figure if the run before agreed too. Both are empirical.
_LEAST_ERROR, _LEAST_AGREED_ERROR = 5.0, 0.3
#: Under sharp jumps the error has been seen at over three times the usual estimate.
_SAFETY_IF_SHARP = 5.0


class PhasePlan(NamedTuple):
    """The accuracies of the runs, coarsest first, and the distances that the jump law is fitted for.

    Where the solution `is_exact`, the distances do not matter.
    """

    accuracies: tuple[float, ...]
    window: float
    nearest: float
    is_exact: bool = False


class PhaseTypeEngine(LaplaceEngine):
    name = "phases"
    claims: ClassVar[tuple[type[Claim], ...]] = (
        DrawdownClaim,
        RaceClaim,
        OccupationClaim,
        ExceedanceClaim,
        ExceedancesClaim,
        RecoveryClaim,
        StopClaim,
        *SOLVERS,
    )
    handles = Feature.AUTO | Feature.CONTINUOUS | Feature.PRICE_LEVELS | MARKOV_ADDITIVE

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        """With diffusion, a chain is quicker than an integral over the strike."""
        is_slow = isinstance(claim, Transform) and _needs_fourier(claim) and job.process.has_diffusion
        return not is_slow and super().is_worth_trying(job, claim, best)

    def budgets(self, job: Job, claim: Any) -> float:
        """A drawup's region takes a march through the ranges, with a system for all the phases at each."""
        return 2.5 if isinstance(claim, OccupationClaim) and claim.anchor == "trough" else 1.0

    def attempts(
        self, process: Process, transform: Transform, inversion: Inversion, tolerance: float, plan: Any
    ) -> Iterator[Attempt]:
        is_plain = len(process.regimes) == 1 and not (_marches(transform) or _needs_fourier(transform))
        if plan is not None:
            yield from list(self._runs(process, transform, inversion, plan, is_plain))[
                len(plan.accuracies) - 1 :
            ]
            return
        window, nearest = transform.window, max(transform.nearest, 1e-6 * transform.window)
        plan = PhasePlan(
            _accuracies(tolerance, _is_rational(process), is_plain),
            common_distance(window),
            common_distance(nearest),
        )
        least = math.inf
        for count, attempt in enumerate(self._runs(process, transform, inversion, plan, is_plain)):
            tail = relative_error(attempt.tail, attempt.values)
            if count == 0 and inversion.can_grow and tail > (0.5 if is_plain else 0.3) * tolerance:
                yield replace(attempt, is_rushed=True)
                return
            yield attempt
            spatial = relative_error(attempt.spatial, attempt.values)
            is_rounding = plan.accuracies[count] < _ROUNDING_SHOWS and spatial > 10 * least
            if spatial < tail or is_rounding:
                return
            least = min(least, spatial)

    def batch_of(self, plan: LaplacePlan) -> Hashable:
        return (plan.terms, plan.space.accuracies) if plan.space.is_exact else id(plan)

    def _runs(
        self, process: Process, transform: Transform, inversion: Inversion, plan: PhasePlan, is_plain: bool
    ) -> Iterator[Attempt]:
        additive, is_rational = markov_additive(process, 0, math.inf), _is_rational(process)
        system: PhaseSystem | None = None
        previous, is_exact = None, is_rational and is_plain
        change: Real | float = math.inf
        kept: dict[Hashable, Any] = {}
        for level, accuracy in enumerate(plan.accuracies):
            coarser = system
            if system is None or not (is_rational and len(process.regimes) == 1):
                system = phase_system(additive, accuracy, plan.window, plan.nearest)
            # A fit that falls short and has stopped growing would agree with the last for no good reason.
            if system is None or (coarser and system.misfit > accuracy and system.size <= coarser.size):
                return
            if (solved := self._inverted(transform, system, inversion, accuracy, kept)) is None:
                return
            inverted, method = solved
            if previous is None:
                previous = inverted.values
                spatial = np.zeros(previous.shape) if is_exact else np.maximum(np.abs(previous), 1)
            elif is_rational:
                spatial = np.abs(inverted.values - previous)
            else:
                achieved = max(accuracy, system.misfit) * np.maximum(np.abs(previous), 1)
                by_chance = np.minimum(_LEAST_ERROR * achieved, change + _LEAST_AGREED_ERROR * achieved)
                change = np.abs(inverted.values - previous)
                spatial = (change + by_chance) * (_SAFETY_IF_SHARP if _has_sharp_jumps(process) else 1.0)
            used = PhasePlan(
                plan.accuracies[max(level - 1, 0) : level + 1], plan.window, plan.nearest, is_exact
            )
            yield Attempt.of(inverted, spatial, previous, method, used)
            previous = inverted.values

    def _inverted(
        self,
        transform: Any,
        system: PhaseSystem,
        inversion: Inversion,
        accuracy: float,
        kept: dict[Hashable, Any],
    ) -> tuple[Inverted, Method] | None:
        values = solve_in_phases(transform, system, accuracy, kept)
        return None if values is None else (inversion(values), Method(self.name, {"phases": system.size}))


def solve_in_phases(
    transform: Transform, system: PhaseSystem, accuracy: float, kept: dict[Hashable, Any] | None = None
) -> Complex | None:
    """The transform's values, or None if the system is singular. `kept` is as in `Effort`."""
    spend(_SETTING_UP)
    solve = SOLVERS[type(transform)]
    if _needs_fourier(transform):
        solve = partial(fourier_in_strike, solve)
    try:
        values = solve(transform, system, Effort(-math.log10(accuracy), {} if kept is None else kept))
    except np.linalg.LinAlgError:
        return None
    if largest_modulus(np.ascontiguousarray(values, complex)) == math.inf:
        return None
    # Nodes with equal rates were solved as one.
    return values if len(values) > 1 else values.repeat(transform.killing.nodes, axis=0)


def _marches(transform: Transform) -> bool:
    """Whether it solves a differential equation in the peak, and so depends on its `Effort`."""
    if isinstance(transform, StopTransform):
        return transform.rule.amount > 0 and transform.rule.last_peak > transform.rule.peak
    return isinstance(transform, transforms.PriceOccupationTransform | transforms.DrawupOccupationTransform)


def _needs_fourier(transform: Transform) -> bool:
    """A first passage has its overshoots in closed form. Other claims take a strike as a sum of powers."""
    return transform.pay.vanilla is not None and not isinstance(transform, transforms.PassageTransform)


def _has_sharp_jumps(process: Process) -> bool:
    return any(levy.jumps is not None and levy.jumps.is_sharp for levy in process.levy_regimes or ())


def _is_rational(process: Process) -> bool:
    return all(levy.jumps is None or levy.jumps.is_rational for levy in process.levy_regimes or ())


def _accuracies(tolerance: float, is_rational: bool, is_plain: bool) -> tuple[float, ...]:
    """Runs with few phases are cheap, so they start fine. Dear ones start coarse, in case the budget ends."""
    if is_rational:
        first, step = min(tolerance / 10, 1e-5), 30.0
    elif is_plain:
        first, step = min(max(0.5 * tolerance, _FINEST_FIRST_FIT), _COARSEST_PLAIN_FIT), 12.0
    else:
        first, step = min(72 * max(tolerance, 1e-5), 1e-3), 12.0
    count = 1 if is_rational and is_plain else max(math.ceil(math.log(first / _FINEST, step)), 2)
    return tuple([first / step**level for level in range(count)])
