"""Prices many contracts at once."""

from collections.abc import Sequence
from dataclasses import dataclass

from solvers.errors import Unpriceable
from solvers.inputs import Market, Numerics
from solvers.models.base import Model
from solvers.pricing import DEFAULT_NUMERICS, price
from solvers.products.base import Product
from solvers.results import Valuation


@dataclass(frozen=True)
class PricingTask:
    """The arguments of `price`."""

    market: Market
    model: Model
    product: Product
    numerics: Numerics = DEFAULT_NUMERICS
    greeks: bool = False


def price_many(tasks: Sequence[PricingTask]) -> list[Valuation | Unpriceable]:
    """One result for each task, in order. A task that is refused gives its refusal."""
    results: list[Valuation | Unpriceable] = []
    for task in tasks:
        try:
            results.append(price(task.market, task.model, task.product, task.numerics, task.greeks))
        except Unpriceable as refusal:
            results.append(refusal)
    return results
