"""What tests in several folders share. `tests.service.support` has the same for HTTP."""

from pathlib import Path

from solvers import Numerics
from solvers.claims.maximum import ExceedanceClaim
from solvers.engines import select
from solvers.job import Job
from solvers.outcomes import outcomes

ROOT = Path(__file__).parents[1]


def codes(result):
    return [notice.code for notice in result.warnings]


def outcome_of(market, model, product, plan=None):
    """A product's value for a notional of 1, on an earlier outcome's plan if one is given."""
    return outcomes(Job(market, model.process(market), Numerics(), [plan] if plan else []), [product])[0]


def exceedances(job, levels, schedule):
    claims = [ExceedanceClaim(level=level, peak=job.market.log_peak, schedule=schedule) for level in levels]
    return select.solve(job, claims)
