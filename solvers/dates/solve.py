"""Chooses the scheme for a process, and turns its answers into solutions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.arrays import Real
from solvers.budget import SECOND
from solvers.dates.contract import FIELD, MAX_DATES, DatedClaims
from solvers.dates.frozen import Frozen
from solvers.dates.lindley import Lindley
from solvers.dates.peaks import Peaks
from solvers.dates.refinement import Refined, Scheme, refine, repeat
from solvers.dates.terrain import is_steep
from solvers.errors import require
from solvers.inputs import Market, Numerics
from solvers.job import Job, Solution
from solvers.models.process import FLOOR, Dynamics, Process
from solvers.results import Method

_BUDGET = 1.5 * SECOND


def claims_on_dates(job: Job, claims: DatedClaims) -> Solution:
    """The value of the claims, and of an annuity of 1 a year until maturity or claim number `last`.

    Today's drawdown is below the trigger, unless a recovery is awaited.
    """
    # Only a contract whose first claim pays has a premium, so only then must the annuity converge.
    judged = 2 if claims.first == 1 else 1
    [answer], method = _solve(job, [claims], None if job.plan is None else [job.plan], judged, ())
    return Solution(answer.values, answer.errors, answer.rivals, method, answer)


def exceedance_on_dates(
    job: Job, levels: Real, horizon: float, per_year: float, begun: Sequence[Refined | None] = ()
) -> Solution:
    """The chance that the largest observed log drawdown reaches each level. All are above today's drawdown.

    The plan has an entry for each level. Entries from the same job at a looser tolerance may be given as
    `begun`, and their work is not done again.
    """
    digitals = [
        DatedClaims(level, horizon, per_year, 1, 1, False, False, False, 0.0) for level in levels.tolist()
    ]
    answers, method = _solve(job, digitals, job.plan, 1, begun)
    columns = np.array([(each.values[0], each.errors[0], each.rivals[0]) for each in answers]).T
    return Solution(columns[0], columns[1], columns[2], method, tuple(answers))


def warm_up() -> None:
    """Compiles or loads every kernel."""
    steady = Dynamics.of_levy(0.0, 0.04, None)
    claims = DatedClaims(0.1, 1.0, 2, 1, 1, False, False, False, 0.0)
    regimes = Process((steady, steady), ((-1.0, 1.0), (1.0, -1.0)))
    for process in (regimes, Process((replace(steady, levy=None),), floor=FLOOR)):
        claims_on_dates(Job(Market(1.0), process, Numerics(0.1)), claims)


def _scheme(job: Job, claims: DatedClaims) -> Scheme:
    require(
        claims.dates <= MAX_DATES,
        FIELD,
        f"This makes {claims.dates:,} dates, and the limit is {MAX_DATES:,}. Observe less often, or leave it "
        "out to observe continuously.",
    )
    regimes = job.process.levy_regimes
    if regimes is not None:
        return Lindley(job, regimes, claims)
    require(
        len(job.process.regimes) == 1, FIELD, "On dates, regimes cannot depend on the price. Leave it out."
    )
    return Frozen(job, claims) if is_steep(job.process, claims.period) else Peaks(job, claims)


def _solve(
    job: Job,
    contracts: list[DatedClaims],
    plans: Sequence[Refined] | None,
    judged: int,
    begun: Sequence[Refined | None],
) -> tuple[list[Refined], Method]:
    scheme = _scheme(job, min(contracts, key=lambda claims: claims.drawdown))
    # A bump can take a model from one scheme to another, which has no use for the old meshes.
    if plans is not None and plans[0].scheme == scheme.name:
        answers = [repeat(scheme, *pair) for pair in zip(contracts, plans, strict=True)]
    else:
        budget = _BUDGET * max(1, len(contracts) / 4)
        answers = refine(scheme, contracts, job.numerics.tolerance, budget, judged, begun)
    states = max(
        scheme.states(claims, each.meshes[-1]) for claims, each in zip(contracts, answers, strict=True)
    )
    return answers, Method(scheme.name, {"dates": contracts[0].dates, "states": states})
