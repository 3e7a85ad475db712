"""What tests in several folders share. `tests.app.support` has the same for HTTP."""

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


def estimate(result, widest=1e-5):
    """A result's error estimate, which proves nothing unless it is itself small.

    `widest` is relative to a price or a value above 1, as a tolerance is. The result may be a JSON body.
    """
    fields = result if isinstance(result, dict) else vars(result)
    size = abs(fields.get("price", fields.get("value", 0)))
    assert 0 <= fields["error_estimate"] <= widest * max(1, size), fields
    return fields["error_estimate"]
