"""Prices many contracts at once, sharing work between those that differ in little."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from solvers.budget import OverLimit
from solvers.errors import Unpriceable
from solvers.inputs import Market, Numerics
from solvers.job import Job
from solvers.models.base import Model
from solvers.pricing import DEFAULT_NUMERICS, price, valuation
from solvers.products.base import Product
from solvers.results import Valuation

#: The most tasks in one shared solve, which bounds its memory.
_LARGEST_GROUP = 128


@dataclass(frozen=True)
class PricingTask:
    """The arguments of `price`."""

    market: Market
    model: Model
    product: Product
    numerics: Numerics = DEFAULT_NUMERICS
    greeks: bool = False

    @property
    def sharing_key(self) -> Hashable:
        """Equal for tasks that `price_many` can solve together."""
        product = self.product
        free = ("notional", *(() if self.greeks else product.shared_fields))
        terms = tuple(value for name, value in vars(product).items() if name not in free)
        return self.market, self.model, self.numerics, self.greeks, type(product), terms


def price_many(tasks: Sequence[PricingTask]) -> list[Valuation | Unpriceable]:
    """One result for each task, in order. A task that is refused gives its refusal.

    A result may differ from that of `price`, but by no more than their error estimates.
    """
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for index, task in enumerate(tasks):
        groups[task.sharing_key].append(index)
    results: dict[int, Valuation | Unpriceable] = {}
    for group in groups.values():
        for first in range(0, len(group), _LARGEST_GROUP):
            indices = group[first : first + _LARGEST_GROUP]
            results.update(zip(indices, _together([tasks[index] for index in indices]), strict=True))
    return [results[index] for index in range(len(tasks))]


def _together(tasks: list[PricingTask]) -> list[Valuation | Unpriceable]:
    """Whatever a shared solve refuses or leaves short of the tolerance is priced alone."""
    first = tasks[0]
    if len(tasks) == 1 or first.greeks or first.numerics.grid_points is not None:
        return [_alone(task) for task in tasks]
    try:
        job = Job(first.market, first.model.process(first.market), first.numerics)
        outcomes = first.product.together(job, [task.product for task in tasks])
        shared = [
            valuation(outcome, task.product.notional, task.numerics)
            for task, outcome in zip(tasks, outcomes, strict=True)
        ]
    except (Unpriceable, OverLimit):
        return [_alone(task) for task in tasks]
    return [each if each.converged else _alone(task) for task, each in zip(tasks, shared, strict=True)]


def _alone(task: PricingTask) -> Valuation | Unpriceable:
    try:
        return price(task.market, task.model, task.product, task.numerics, task.greeks)
    except Unpriceable as refusal:
        # A traceback would keep the solve's arrays alive for as long as the batch.
        return Unpriceable(refusal.field, refusal.message)
