"""The library's entry point for a price."""

import math
from dataclasses import replace

from solvers.budget import allowance
from solvers.errors import Unpriceable, require
from solvers.fixings import History
from solvers.greeks import greeks_of
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics
from solvers.job import Job
from solvers.models.base import Model
from solvers.notices import REAL_WORLD_DRIFT, input_notices, shortfall_notices
from solvers.outcomes import Outcome, outcomes
from solvers.products.base import Product
from solvers.results import Valuation
from solvers.trades import trade_of
from solvers.typecheck import checked


@checked
def price(
    market: Market,
    model: Model,
    product: Product,
    numerics: Numerics = DEFAULT_NUMERICS,
    greeks: bool = False,
    history: History | None = None,
    shifted_from: float | None = None,
) -> Valuation:
    """Prices `product`, or raises `Unpriceable` with the field at fault and the remedy.

    A product with fixings is first replayed over `history`. Under a shift of spot, `shifted_from` is the spot
    before it, so that the shift moves no fixing.
    """
    require(
        not greeks or numerics.grid_points is None,
        "numerics.grid_points",
        "A price on one fixed grid moves in steps, so it has no Greeks. Leave out grid_points or greeks.",
    )
    trade = trade_of(market, product, history, shifted_from)
    market, product = trade.market, trade.product
    job = Job(market, model.process_until(market, product.horizon), numerics)
    with allowance() as meter:
        [outcome] = outcomes(job, [product])
        result = valuation(outcome, market, model, product, numerics)
        if history is not None:
            result = replace(result, state=trade.state, warnings=trade.notices + result.warnings)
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
        probabilities=outcome.probabilities,
    )
