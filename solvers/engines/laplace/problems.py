"""Each claim as the inverse Laplace transform of one of the paper's quantities (its Section 5)."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.killing import StepKilling
from solvers.claims.maximum import ExceedanceClaim, ExceedancesClaim, LayerClaim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.payoffs import CASH, LOSS
from solvers.claims.race import RaceClaim
from solvers.claims.stop import StopClaim, StopTransform
from solvers.claims.transforms import (
    DrawdownOccupationTransform,
    DrawdownTransform,
    ExceedanceTransform,
    LayerTransform,
    PassageTransform,
    RaceTransform,
    Transform,
)
from solvers.claims.under_water import RecoveryClaim
from solvers.engines.finiteness import growth_in_time_limit, require_finite_stop
from solvers.engines.laplace.inversion import Identity, Inversion, TimeInversion
from solvers.job import Job, Solver
from solvers.models.process import SPOT
from solvers.numerics.euler import EulerSummation


def _by_deadline(q: Complex) -> Complex:
    """Turns the transform of an event's time into that of its probability by a deadline."""
    return 1 / q[:, None]


class LaplaceProblem(NamedTuple):
    """The values are `offsets` + the inverse of weigh(q) · transform_at(q), at `times`.

    With no times, the claim is a transform itself, which `is_real` takes the real part of. `shift` outruns
    the values' growth in time. `is_deadline` says that nothing after a time matters to its value.
    `repeats_every` is the fall between claims, if there can be many.
    """

    transform_at: Callable[[Complex], Transform]
    times: Sequence[float] = ()
    shift: float = 0.0
    weigh: Callable[[Complex], Complex] = _by_deadline
    offsets: Real | float = 0.0
    is_deadline: bool = True
    repeats_every: float | None = None
    is_real: bool = False

    def posed(
        self, terms: int, tolerance: float, may_ripple: bool = False, can_grow: bool = False
    ) -> tuple[Transform, Inversion]:
        """The transform at this many nodes for each time, and the way back from it."""
        if not self.times:
            transform = self.transform_at(np.empty(0))
            return transform, Identity(transform.killing.fastest_rate, self.is_real)
        series = EulerSummation(np.array(self.times, float), terms, tolerance, self.shift, may_ripple)
        horizon = max(self.times) if self.is_deadline else None
        inversion = TimeInversion(series, self.weigh(series.nodes), self.offsets, horizon, can_grow)
        return self.transform_at(series.nodes), inversion


def laplace_problem(solve: Solver, job: Job, claims: Sequence[Any]) -> LaplaceProblem:
    """`solve` is for any transforms that it takes to tell whether the value is finite."""
    match claims[0]:
        case DrawdownClaim():
            return _drawdowns(claims)
        case RaceClaim():
            return _race(claims)
        case OccupationClaim() as claim:
            return _occupation(claim, growth_in_time_limit(solve, job, claim))
        case StopClaim() as claim:
            require_finite_stop(solve, job, claim)
            return _stop(claim)
        case ExceedanceClaim() as claim:
            return _exceedances(claim, np.array([each.level for each in claims]))
        case ExceedancesClaim() as claim:
            return _exceedances(claim, np.array(claim.levels))
        case LayerClaim():
            return _layers(claims)
        case RecoveryClaim() as claim:
            return _recovery(claim)
    return LaplaceProblem(lambda _: claims[0])


def _drawdowns(claims: Sequence[DrawdownClaim]) -> LaplaceProblem:
    """Σ Hₙ(q + r) / q. The annuity loses H_last(q + r) / (q·(q + r)) after the last claim."""
    claim, times = claims[0], [each.maturity for each in claims]
    rate, pay = claim.rate, LOSS if claim.pays_loss else CASH

    def transform_at(q: Complex) -> Transform:
        return DrawdownTransform(
            rule=claim,
            killing=StepKilling.constant(q + rate),
            pay=pay,
            limit_field="product.max_claims",
            times_last=claim.has_annuity,
        )

    def with_annuity(q: Complex) -> Complex:
        return 1 / np.stack([q, -q * (q + rate)], axis=1)

    return LaplaceProblem(
        transform_at,
        times,
        shift=max(-rate, 0.0),
        weigh=with_annuity if claim.has_annuity else _by_deadline,
        offsets=np.array([(0.0, float(claim.annuity(time))) for time in times]) if claim.has_annuity else 0.0,
        repeats_every=None if claim.last == 1 else claim.drawdown,
    )


def _race(claims: Sequence[RaceClaim]) -> LaplaceProblem:
    """A(q + r) / q."""
    claim = claims[0]
    return LaplaceProblem(
        lambda q: RaceTransform(rule=claim, killing=StepKilling.constant(q + claim.rate)),
        [each.maturity for each in claims],
        shift=max(-claim.rate, 0.0),
    )


def _occupation(claim: OccupationClaim, shift: float) -> LaplaceProblem:
    """B, C or E with the killing r + q · 1{in the region}, over q. The transform is in the time limit."""
    return LaplaceProblem(
        lambda q: claim.transform(q + claim.rate, np.full(q.size, claim.rate)),
        [claim.time_limit],
        shift=shift,
        is_deadline=False,
    )


def _stop(claim: StopClaim) -> LaplaceProblem:
    """Each exit's transform over q or, with no maturity, at q = 0."""

    def transform_at(q: Complex) -> Transform:
        exits = ((claim.rate, claim.pays_target), (0.0, False), (0.0, True))
        return StopTransform(rule=claim, killing=StepKilling.constant(q), exits=exits)

    if claim.maturity == math.inf:
        return LaplaceProblem(lambda _: transform_at(np.zeros(1, complex)), is_real=True)
    return LaplaceProblem(transform_at, [claim.maturity], shift=max(-claim.rate, 0.0))


def _exceedances(claim: ExceedanceClaim | ExceedancesClaim, levels: Real) -> LaplaceProblem:
    """Q(q) / q."""
    peak = claim.peak

    def transform_at(q: Complex) -> Transform:
        killing = StepKilling.constant(q)
        if levels.size == 1:
            return DrawdownOccupationTransform(drawdown=float(levels[0]), peak=peak, killing=killing)
        return ExceedanceTransform(levels=levels, peak=peak, killing=killing)

    return LaplaceProblem(transform_at, [claim.schedule.maturity])


def _layers(claims: Sequence[LayerClaim]) -> LaplaceProblem:
    """∫ Q(q) dd / q, over each layer's fractions d."""
    lowers, uppers = np.array([(claim.lower, claim.upper) for claim in claims]).T

    def transform_at(q: Complex) -> Transform:
        killing = StepKilling.constant(q)
        return LayerTransform(lowers=lowers, uppers=uppers, peak=claims[0].peak, killing=killing)

    return LaplaceProblem(transform_at, [claims[0].schedule.maturity])


def _recovery(claim: RecoveryClaim) -> LaplaceProblem:
    """P(q) / q, for the first passage above the peak."""

    def transform_at(q: Complex) -> Transform:
        killing = StepKilling.constant(q)
        return PassageTransform(
            lower=-math.inf, upper=claim.peak, pays_below=False, pays_above=True, killing=killing
        )

    return LaplaceProblem(transform_at, [claim.schedule.maturity])


def count_ripples(job: Job, problem: LaplaceProblem) -> float:
    """About how many steps the count of claims takes by the last time, if they stay sharp enough to matter.

    A steady fall makes claims as regular as a clock. The steps blur as the price's law does, at their
    wavelength.
    """
    if problem.repeats_every is None:
        return 0.0
    most, frequency, blurred = (
        0.0,
        2 * math.pi / problem.repeats_every,
        math.log(job.numerics.tolerance / 100),
    )
    for regime in job.process.regimes:
        if regime.levy is not None:
            if -0.5 * regime.levy.variance * frequency**2 * min(problem.times) < blurred:
                continue
            exponent = complex(regime.levy.exponent(np.array(1j * frequency)))
        else:
            exponent = complex(
                -0.5 * regime.variance(SPOT)[0] * frequency**2, regime.mean(SPOT)[0] * frequency
            )
        for time in problem.times:
            # A step lies in the series at about twice its number of terms, so the first few are always seen.
            steps = -exponent.imag * time / (2 * math.pi)
            if steps > 2 and exponent.real * time > blurred:
                most = max(most, steps)
    return most
