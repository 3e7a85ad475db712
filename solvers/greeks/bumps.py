"""A contract with one input moved, and the search for a step that differentiates it well."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from solvers.budget import SECOND, Meter
from solvers.greeks.stencils import Derivative, Stencil
from solvers.inputs import Market
from solvers.job import Job, Outcome
from solvers.models.base import Model
from solvers.products.base import Product

#: Once the Greeks of one price have taken this much work, each keeps its first estimate.
_BUDGET = 3 * SECOND
#: A solve's error varies with an input up to about this much faster than the value does.
_ERROR_SLOPE = 5.0
_MOST_STEPS = 7

#: The outcome with an input moved by some amount.
Curve = Callable[[float], Outcome]


@dataclass(frozen=True)
class Position:
    """A contract and its `outcome`, whose plan `job` holds. `tolerance` is the one that was asked for."""

    job: Job
    model: Model
    product: Product
    outcome: Outcome
    tolerance: float
    meter: Meter

    @property
    def can_spend(self) -> bool:
        return self.meter.spent < _BUDGET

    @property
    def time_left(self) -> float:
        return float(getattr(self.product, self.product.clock))

    def value_in(self, market: Market, product: Product) -> Outcome:
        return product.value(Job(market, self.model.process(market), self.job.numerics, self.job.plan))

    def replanned(self, job: Job) -> "Position":
        outcome = self.product.value(replace(job, plan=None))
        return replace(self, job=replace(job, plan=outcome.plan), outcome=outcome)

    @cached_property
    def finer(self) -> "Position | None":
        """The same position solved more accurately, if it can be."""
        tolerance = self.job.numerics.tolerance
        if tolerance <= 1e-9 or self.outcome.error > tolerance * max(1.0, self.outcome.value):
            return None
        tighter = replace(self.job.numerics, tolerance=max(tolerance / 100, 1e-9))
        return self.replanned(replace(self.job, numerics=tighter))

    def is_good(self, derivative: Derivative, unit: float) -> bool:
        return derivative.error <= self.allowed(derivative, unit)

    def allowed(self, derivative: Derivative, unit: float) -> float:
        """`unit` is the derivative of a value that changes by 1 over the input's natural scale."""
        tolerance = self.tolerance
        return 100 * tolerance * abs(derivative.value) + 10 * tolerance * max(1.0, self.outcome.value) * unit

    def differentiate(self, curve: Curve, stencil: Stencil, step: float, scale: float) -> Derivative:
        found = stencil.apply([curve(point * step) for point in stencil.points], step)
        # Rivals miss the errors that every plan shares, such as those of the Laplace inversion.
        shared = self.outcome.error * (_ERROR_SLOPE / scale) ** stencil.order
        return replace(found, bias=found.bias + shared)

    def search(
        self, curve: Curve, stencils: Sequence[Stencil], step: float, scale: float, longest: float = math.inf
    ) -> list[Derivative]:
        """Each stencil's derivative, at `step` or, if that scatters too much, a shorter or longer one."""

        def is_settled(found: Derivative, stencil: Stencil) -> bool:
            return self.is_good(found, scale**-stencil.order) or found.scatter < 0.2 * found.bias

        first = [self.differentiate(curve, stencil, step, scale) for stencil in stencils]
        results = []
        for stencil, best in zip(stencils, first, strict=True):
            for factor, tries in ((0.25, _MOST_STEPS), (3.0, 2)):
                last, start = best, best
                for count in range(1, tries + 1):
                    if is_settled(best, stencil) or not self.can_spend or abs(step) * factor**count > longest:
                        break
                    found = self.differentiate(curve, stencil, step * factor**count, scale)
                    best = _better(best, found)
                    # A step that is still too long for the value's shape gives errors as large as the answer.
                    if found.scatter > last.scatter and last.scatter < 0.1 * abs(last.value):
                        break
                    last = found
                if best is not start:
                    break
            results.append(best)
        return results


def _better(old: Derivative, new: Derivative) -> Derivative:
    """The one with the smaller error. If they cannot both be right, its error is widened to reach the other."""
    better, worse = (new, old) if new.error < old.error else (old, new)
    conflict = abs(better.value - worse.value) - worse.error
    return replace(better, scatter=max(better.scatter, min(conflict, worse.error)))
