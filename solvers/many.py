"""Prices many contracts at once, sharing work between those that differ in little."""

import math
from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass

from solvers.budget import SECOND, OverLimit, allowance, metered
from solvers.errors import Unpriceable
from solvers.features import Feature
from solvers.fixings import History
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics
from solvers.job import Job
from solvers.lazy import cached_property
from solvers.models.base import Model
from solvers.outcomes import outcomes
from solvers.pricing import price, valuation
from solvers.products.base import Product
from solvers.results import Valuation
from solvers.reuse import reusing_work
from solvers.typecheck import Checked, checked

#: The most tasks in one shared solve, which bounds its memory.
_LARGEST_GROUP = 128
_MOST_SHARED_WORK = 0.3 * SECOND


@dataclass(frozen=True)
class PricingTask(Checked):
    """The arguments of `price`."""

    market: Market
    model: Model
    product: Product
    numerics: Numerics = DEFAULT_NUMERICS
    greeks: bool = False
    history: History | None = None
    shifted_from: float | None = None

    def priced(self) -> Valuation:
        return price(
            self.market, self.model, self.product, self.numerics, self.greeks, self.history, self.shifted_from
        )

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is in years already, with nothing to replay and nothing that changes with time."""
        is_in_years = (
            isinstance(getattr(self.product, self.product.clock), float) and self.market.date is None
        )
        is_flat = self.market.is_flat and self.model.is_flat
        return is_in_years and is_flat and self.history is None and not self.product.has_fixings

    @cached_property
    def sharing_key(self) -> Hashable:
        """Equal for tasks between which `price_many` may share work."""
        if not self.is_plain:
            return self.market, self.model, self.numerics, self.greeks, type(self.product), self.history
        is_apart = self.greeks or self.product.dates is not None
        terms = self.fixed_terms if is_apart else None
        return self.market, self.model, self.numerics, self.greeks, type(self.product), terms

    @property
    def fixed_terms(self) -> Hashable:
        """The product's fields that one solve cannot vary."""
        free = ("notional", *(() if self.greeks or not self.is_plain else self.product.shared_fields))
        return tuple([value for name, value in vars(self.product).items() if name not in free])


def unwatched(count: int) -> None:
    """The default of `on_progress`, which is told how many more are done."""


@checked
def price_many(
    tasks: Sequence[PricingTask], on_progress: Callable[[int], object] = unwatched
) -> list[Valuation | Unpriceable]:
    """One result for each task, in order. A task that is refused gives its refusal.

    Maturities share one solve. Levels have a solve each, but those with the same times share the modes of the
    phase method. A result may differ from that of `price`, by no more than their error estimates.
    """
    results: dict[int, Valuation | Unpriceable] = {}
    with closing(groups_of(tasks)) as groups:
        for group in groups:
            for index, shared in zip(group, price_together([tasks[index] for index in group]), strict=True):
                results[index] = _alone(tasks[index]) if shared is None else shared
                on_progress(1)
    return [results[index] for index in range(len(tasks))]


def groups_of(tasks: Sequence[PricingTask]) -> Generator[list[int], None, None]:
    """The indices of the tasks that share each solve. Neighbours reuse phase systems until this is closed."""
    if len(tasks) == 1:
        yield [0]
        return
    solves: dict[tuple[Hashable, Hashable], list[int]] = defaultdict(list)
    for index, task in enumerate(tasks):
        solves[task.sharing_key, task.fixed_terms].append(index)
    families: dict[Hashable, list[list[int]]] = defaultdict(list)
    for (key, _), indices in solves.items():
        for first in range(0, len(indices), _LARGEST_GROUP):
            group = indices[first : first + _LARGEST_GROUP]
            times = frozenset(getattr(tasks[index].product, tasks[index].product.clock) for index in group)
            families[key, times].append(group)
    for groups in families.values():
        with reusing_work() if len(groups) > 1 else nullcontext():
            yield from groups


def price_together(tasks: Sequence[PricingTask]) -> list[Valuation | Unpriceable | None]:
    """One solve, for one of `groups_of`. A single task always gets its result.

    Of several, those that it refuses or leaves short of the tolerance get None, and must be priced alone.
    """
    first = tasks[0]
    if len(tasks) == 1:
        return [_alone(first)]
    if not first.is_plain or first.greeks or first.numerics.features != Feature.AUTO:
        return [None] * len(tasks)
    try:
        job = Job(first.market, first.model.process(first.market), first.numerics, may_simulate=False)
        # Sharing saves the fixed costs of quick solves. Among maturities, a slow one would slow the others.
        with (
            allowance(),
            metered(_MOST_SHARED_WORK if "maturity" in first.product.shared_fields else math.inf),
        ):
            found = outcomes(job, [task.product for task in tasks])
        shared = [
            valuation(outcome, task.market, task.model, task.product, task.numerics)
            for task, outcome in zip(tasks, found, strict=True)
        ]
    except (Unpriceable, OverLimit):
        return [None] * len(tasks)
    return [each if each.converged else None for each in shared]


def _alone(task: PricingTask) -> Valuation | Unpriceable:
    try:
        return task.priced()
    except Unpriceable as refusal:
        # A traceback would keep the solve's arrays alive for as long as the batch.
        return Unpriceable(refusal.field, refusal.message)
