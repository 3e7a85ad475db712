"""Chooses the scheme for a process, and turns its answers into solutions."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Real
from solvers.dates.contract import FIELD, MAX_DATES, DatedClaims
from solvers.dates.lindley import Lindley
from solvers.dates.peaks import Peaks
from solvers.dates.refinement import Refined, Scheme, refine, repeat
from solvers.errors import require
from solvers.inputs import Market, Numerics
from solvers.job import Job, Solution
from solvers.models.process import FLOOR, Dynamics, Process
from solvers.results import Method

_BUDGET = 4e9


def claims_on_dates(job: Job, claims: DatedClaims) -> Solution:
    """The value of the claims, and of an annuity of 1 a year until maturity or claim number `last`.

    Today's drawdown is below the trigger, unless a recovery is awaited.
    """
    scheme = _scheme(job, claims)
    if job.plan is None:
        answer = refine(scheme, claims, job.numerics.tolerance, _BUDGET, 2 if claims.first == 1 else 1)
    else:
        answer = repeat(scheme, claims, job.plan)
    method = _method(scheme, [claims], [answer])
    return Solution(answer.values, answer.errors, answer.rivals, method, answer)


def exceedance_on_dates(job: Job, levels: Real, horizon: float, per_year: float) -> Solution:
    """The chance that the largest observed log drawdown reaches each level. All are above today's drawdown."""
    digitals = [
        DatedClaims(float(level), horizon, per_year, 1, 1, False, False, False, 0.0) for level in levels
    ]
    scheme = _scheme(job, min(digitals, key=lambda digital: digital.drawdown))
    if job.plan is None:
        budget = _BUDGET / min(len(digitals), 8)
        answers = [refine(scheme, digital, job.numerics.tolerance, budget, 1) for digital in digitals]
    else:
        answers = [repeat(scheme, *pair) for pair in zip(digitals, job.plan, strict=True)]
    values, errors, rivals = np.array(
        [(each.values[0], each.errors[0], each.rivals[0]) for each in answers]
    ).T
    return Solution(values, errors, rivals, _method(scheme, digitals, answers), tuple(answers))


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
    return Peaks(job, claims) if regimes is None else Lindley(job, regimes, claims)


def _method(scheme: Scheme, claims: list[DatedClaims], answers: list[Refined]) -> Method:
    states = max(scheme.states(each, answer.meshes[-1]) for each, answer in zip(claims, answers, strict=True))
    return Method(scheme.name, {"dates": claims[0].dates, "states": states})
