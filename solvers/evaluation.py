"""The library's entry point for the paper's Laplace-domain quantities."""

import math

from solvers.budget import allowance
from solvers.engines import select
from solvers.engines.finiteness import require_finite_mean
from solvers.errors import require
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics
from solvers.job import Job
from solvers.models.base import Model
from solvers.notices import input_notices, shortfall_notices
from solvers.quantities.base import Quantity, Settled
from solvers.results import Method, QuantityValue
from solvers.typecheck import checked


@checked
def evaluate(
    market: Market, model: Model, quantity: Quantity, numerics: Numerics = DEFAULT_NUMERICS
) -> QuantityValue:
    """The value of `quantity`. It has converged if its error is within tolerance · max(1, |value|)."""
    require(
        numerics.method == "auto",
        "numerics.method",
        "A quantity is a Laplace transform, and is not simulated. Leave out method, or price a product.",
    )
    require(numerics.seed == 0, "numerics.seed", "A quantity is never simulated. Leave out seed.")
    market.require_spot_within_extremes()
    job = Job(market, model.process_until(market, math.inf), numerics)
    transform = quantity.transform(market)
    notices = input_notices(market, model) + quantity.notices(market)
    if isinstance(transform, Settled):
        notices = tuple(dict.fromkeys((transform.notice, *notices)))
        return QuantityValue(transform.value, 0.0, True, Method("settled"), notices)
    with allowance():
        require_finite_mean(select.solve, job, transform)
        [solution] = select.solve(job, [transform])
    value, error = quantity.paid_now(market) + complex(solution.values[0]), float(solution.errors[0])
    allowed = numerics.tolerance * max(1.0, abs(value))
    notices += solution.notices + shortfall_notices(error, allowed, numerics, solution.method)
    return QuantityValue(value, error, error <= allowed, solution.method, notices)
