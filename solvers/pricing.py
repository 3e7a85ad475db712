"""The library's entry point for a price."""

import math

from solvers.errors import Unpriceable
from solvers.inputs import Market, Numerics
from solvers.job import Job, Outcome
from solvers.models.base import Model
from solvers.notices import shortfall_notices
from solvers.products.base import Product
from solvers.results import Valuation

DEFAULT_NUMERICS = Numerics()


def price(
    market: Market, model: Model, product: Product, numerics: Numerics = DEFAULT_NUMERICS, greeks: bool = False
) -> Valuation:
    """Prices `product`, or raises `Unpriceable` with the field at fault and the remedy."""
    job = Job(market, model.process(market), numerics)
    return valuation(product.value(job), product.notional, numerics)


def valuation(outcome: Outcome, notional: float, numerics: Numerics) -> Valuation:
    if not (math.isfinite(outcome.value * notional) and math.isfinite(outcome.error * notional)):
        raise Unpriceable("market.rate", "The price is too large to represent. Use a smaller rate or maturity.")
    allowed = numerics.tolerance * max(1.0, outcome.value)
    return Valuation(
        price=notional * outcome.value,
        error_estimate=notional * outcome.error,
        converged=outcome.error <= allowed,
        method=outcome.method,
        warnings=outcome.notices + shortfall_notices(notional * outcome.error, notional * allowed, numerics),
        extras={name: None if amount is None else notional * amount for name, amount in outcome.extras.items()},
    )
