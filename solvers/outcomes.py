"""From products to their values: each states its terms, and an engine solves the claim among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from solvers.claims.base import Claim
from solvers.engines import select
from solvers.inputs import MIN_TOLERANCE
from solvers.job import Job, Sampling, Solution
from solvers.products.base import Product, Terms
from solvers.results import Method, Notice, Probabilities


@dataclass
class Outcome:
    """A product's value for a notional of 1. `extras` are amounts too, and scale with the notional."""

    value: float
    error: float
    lower_order: float
    method: Method
    plan: Any = None
    notices: tuple[Notice, ...] = ()
    extras: Mapping[str, float | None] = field(default_factory=dict)
    sampling: Sampling | None = None
    probabilities: Probabilities | None = None

    @classmethod
    def known(cls, value: float) -> "Outcome":
        return cls(value, 0.0, value, Method("settled"))


def outcomes(job: Job, products: Sequence[Product]) -> list[Outcome]:
    """The values of products that differ only in their `shared_fields` and notional."""
    terms = [product.terms(job.market) for product in products]
    # Each claim is hashed only once, as that takes as long as building it.
    places: dict[Claim, int] = {}
    indices = [None if each.claim is None else places.setdefault(each.claim, len(places)) for each in terms]
    solutions = []
    if places:
        # Discounting at a negative rate magnifies a claim's error.
        if (largest := max([each.discount for each in terms])) > 1:
            tolerance = max(job.numerics.tolerance / largest, MIN_TOLERANCE)
            job = replace(job, numerics=replace(job.numerics, tolerance=tolerance))
        solutions = select.solve(job, list(places))
    return [
        _outcome(product, each, None if index is None else solutions[index])
        for product, each, index in zip(products, terms, indices, strict=True)
    ]


def _outcome(product: Product, terms: Terms, solution: Solution | None) -> Outcome:
    extras, probabilities = product.extras(terms, solution), product.probabilities(terms, solution)
    if solution is None:
        known = Outcome.known(terms.value(0.0))
        return replace(known, notices=terms.notices, extras=extras, probabilities=probabilities)
    return Outcome(
        max(terms.value(float(solution.values[0])), 0.0),
        terms.discount * float(solution.errors[0]),
        terms.value(float(solution.lower_order[0])),
        solution.method,
        solution.plan,
        terms.notices + solution.notices,
        extras,
        solution.sampling and solution.sampling.scaled(terms.sign * terms.discount),
        probabilities,
    )
