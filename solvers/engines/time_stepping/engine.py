"""Steps a claim from date to date, by the scheme that suits the process."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.claims.drawdown import DrawdownClaim
from solvers.claims.maximum import ExceedanceClaim
from solvers.engines.base import Engine
from solvers.engines.time_stepping.additive.fourier import FourierScheme
from solvers.engines.time_stepping.additive.lindley import LindleyScheme
from solvers.engines.time_stepping.estimates import Refined, differs, refined, repeated
from solvers.engines.time_stepping.local.coefficients import is_steep
from solvers.engines.time_stepping.local.diffusion import DiffusionScheme
from solvers.engines.time_stepping.local.frozen import FrozenCoefficientScheme
from solvers.engines.time_stepping.local.peak_elements import PeakElementScheme, PeakScheme
from solvers.engines.time_stepping.local.setting import LocalSetting
from solvers.engines.time_stepping.payments import ceilings
from solvers.engines.time_stepping.scheme import Scheme
from solvers.engines.time_stepping.steps import is_uniform
from solvers.errors import require
from solvers.features import MARKOV_ADDITIVE, Feature
from solvers.job import Job, Solution
from solvers.notices import FLOOR_REACHED
from solvers.results import Method
from solvers.schedules import DATES_FIELD

MAX_DATES = 100_000
#: The number of levels of the maximum drawdown that share one claim's budget.
_LEVELS_A_BUDGET = 4
_ANY_DATES = Feature.AUTO | Feature.DATES | Feature.FIXINGS | Feature.CURVES | Feature.DIVIDENDS


class _OnDates(Engine):
    claims = (DrawdownClaim, ExceedanceClaim)

    def budgets(self, job: Job, claim: DrawdownClaim) -> float:
        return 0.75

    def scheme(self, job: Job, claim: DrawdownClaim) -> Scheme:
        """A scheme for this claim, and for others with its dates and a larger drawdown."""
        raise NotImplementedError

    def solve(self, job: Job, claims: Sequence[DrawdownClaim | ExceedanceClaim]) -> list[Solution]:
        if isinstance(claims[0], DrawdownClaim) and len(claims) > 1:
            return [self.solve(job, [claim])[0] for claim in claims]
        dated = [
            DrawdownClaim.first_hit(each.level, each.peak, each.schedule)
            if isinstance(each, ExceedanceClaim)
            else each
            for each in claims
        ]
        dates = dated[0].dates
        require(
            dates <= MAX_DATES,
            DATES_FIELD,
            f"This makes {dates:,} dates, and the limit is {MAX_DATES:,}. Observe less often, or leave it "
            "out to observe continuously.",
        )
        scheme = self.scheme(job, min(dated, key=lambda claim: claim.drawdown))
        # A bump can take a model from one scheme to another, which has no use for the old meshes.
        if job.plans and job.plan.scheme == scheme.name and not _has_moved_on(job.plan.claim, dated[0]):
            answers = [repeated(scheme, *pair) for pair in zip(dated, job.plans, strict=True)]
        else:
            budget = job.budget * max(1, len(dated) / _LEVELS_A_BUDGET)
            answers = refined(scheme, dated, job.numerics.tolerance, budget, job.resumes)
        # The law of the maximum drawdown judges the floor for itself.
        is_judged = isinstance(claims[0], DrawdownClaim) and not job.plans
        notices = (FLOOR_REACHED,) if is_judged and _floor_matters(job, scheme, dated[0], answers[0]) else ()
        return [
            Solution(
                each.values,
                each.errors,
                each.lower_order,
                Method(scheme.name, {"dates": dates, "states": scheme.states(claim, each.meshes[-1])}),
                each,
                notices,
            )
            for claim, each in zip(dated, answers, strict=True)
        ]


class LindleyEngine(_OnDates):
    name = LindleyScheme.name
    handles = _ANY_DATES | MARKOV_ADDITIVE

    def scheme(self, job: Job, claim: DrawdownClaim) -> Scheme:
        assert job.process.levy_regimes is not None
        return LindleyScheme(job, job.process.levy_regimes, claim)


class FourierDatesEngine(_OnDates):
    name = FourierScheme.name
    handles = _ANY_DATES | MARKOV_ADDITIVE | Feature.STOCHASTIC_VOLATILITY

    def budgets(self, job: Job, claim: DrawdownClaim) -> float:
        """Under a stochastic variance, only a simulation could follow."""
        return super().budgets(job, claim) if job.process.stochastic_volatility is None else 2.0

    def is_worth_trying(self, job: Job, claim: DrawdownClaim, best: Solution | None) -> bool:
        """Where one matrix serves every date, the next engine takes its powers and counts by renewal."""
        return job.process.levy_regimes is None or not is_uniform(job.process, claim.schedule)

    def scheme(self, job: Job, claim: DrawdownClaim) -> Scheme:
        return FourierScheme(job, claim)


class DiffusionDatesEngine(_OnDates):
    name = DiffusionScheme.name
    handles = _ANY_DATES & ~Feature.DIVIDENDS | Feature.LOCAL_COEFFICIENTS

    def is_worth_trying(
        self, job: Job, claim: DrawdownClaim | ExceedanceClaim, best: Solution | None
    ) -> bool:
        counts = isinstance(claim, DrawdownClaim) and (claim.last != 1 or claim.awaiting_recovery)
        if counts or job.process.levy_regimes is not None or (claim.schedule.dates or 0) > MAX_DATES:
            return False
        return LocalSetting.of(job.process, claim.schedule, claim.peak).is_gentle

    def scheme(self, job: Job, claim: DrawdownClaim) -> Scheme:
        return DiffusionScheme(job, claim)


class LocalDatesEngine(_OnDates):
    name = PeakElementScheme.name
    handles = _ANY_DATES | Feature.LOCAL_COEFFICIENTS | Feature.JUMPS | Feature.NARROW_JUMPS

    def budgets(self, job: Job, claim: DrawdownClaim) -> float:
        """Counting claims through years of daily closes takes seconds, and no other method is quicker."""
        return 3.5 if job.process.has_jumps and isinstance(claim, DrawdownClaim) else 2.0

    def is_worth_trying(self, job: Job, claim: DrawdownClaim, best: Solution | None) -> bool:
        """Lindley's recursion is sharper wherever it applies."""
        return job.process.levy_regimes is None

    def scheme(self, job: Job, claim: DrawdownClaim) -> Scheme:
        longest = float(np.diff(claim.schedule.times, prepend=0.0).max())
        kind = FrozenCoefficientScheme if is_steep(job.process, longest) else PeakElementScheme
        return kind(job, claim)


def _has_moved_on(earlier: DrawdownClaim, claim: DrawdownClaim) -> bool:
    """Whether a fixing has since moved the peak, which meshes are laid around."""
    return claim.dates != earlier.dates and claim.peak != earlier.peak


def _floor_matters(job: Job, scheme: Scheme, claim: DrawdownClaim, answer: Refined) -> bool:
    """Whether a floor twice as deep moves the price by more than the tolerance."""
    if not isinstance(scheme, PeakScheme):
        return False
    floor, tolerance = job.process.floor, job.numerics.tolerance
    at_stake = ceilings(claim)[0] * scheme.floor_probability()
    if not claim.resets:
        # With the trigger above the floor, only a path that comes back from there is paid differently.
        at_stake *= math.exp(min(floor - (claim.peak - claim.drawdown), 0.0))
    if at_stake <= tolerance:
        return False
    deeper = replace(job, process=replace(job.process, floor=2 * floor))
    return differs(type(scheme)(deeper, claim), claim, answer, tolerance)
