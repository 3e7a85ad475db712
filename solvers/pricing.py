"""The library's entry point for a price."""

import math
from dataclasses import replace

from solvers.budget import allowance, metered
from solvers.errors import Unpriceable, require
from solvers.greeks import greeks_of
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics
from solvers.job import Job
from solvers.models.base import Model
from solvers.notices import REAL_WORLD_DRIFT, input_notices, shortfall_notices
from solvers.outcomes import Outcome, outcomes
from solvers.products.base import Product
from solvers.results import Valuation
from solvers.typecheck import checked


@checked
def price(
    market: Market,
    model: Model,
    product: Product,
    numerics: Numerics = DEFAULT_NUMERICS,
    greeks: bool = False,
) -> Valuation:
    """Prices `product`, or raises `Unpriceable` with the field at fault and the remedy."""
    require(
        not greeks or numerics.grid_points is None,
        "numerics.grid_points",
        "A price on one fixed grid moves in steps, so it has no Greeks. Leave out grid_points or greeks.",
    )
    job = Job(market, model.process(market), numerics)
    with allowance():
        with metered() as meter:
            [outcome] = outcomes(job, [product])
        result = valuation(outcome, market, model, product, numerics)
        if not greeks:
            return result
        values, errors, notices = greeks_of(job, model, product, outcome, meter.spent)
    return replace(result, greeks=values, greek_errors=errors, warnings=result.warnings + notices)


def valuation(
    outcome: Outcome, market: Market, model: Model, product: Product, numerics: Numerics
) -> Valuation:
    notional = product.notional
    if not (math.isfinite(outcome.value * notional) and math.isfinite(outcome.error * notional)):
        raise Unpriceable(
            "market.rate", "The price is too large to represent. Use a smaller rate or maturity."
        )
    allowed = numerics.tolerance * max(1.0, outcome.value)
    notices = input_notices(market, model) + outcome.notices
    if market.drift is not None and product.is_discounted:
        notices += (REAL_WORLD_DRIFT,)
    return Valuation(
        price=notional * outcome.value,
        error_estimate=notional * outcome.error,
        converged=outcome.error <= allowed,
        method=outcome.method,
        warnings=notices
        + shortfall_notices(notional * outcome.error, notional * allowed, numerics, outcome.method),
        extras={
            name: None if amount is None else notional * amount for name, amount in outcome.extras.items()
        },
    )
