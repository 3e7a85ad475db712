"""The scenarios that Greeks compare, and the search for a step that differentiates it well."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from solvers.budget import SECOND, Meter, OverLimit, allowance, metered, work_left
from solvers.engines import select
from solvers.errors import Unpriceable
from solvers.fixings import FixingTimes
from solvers.greeks.stencils import OUT_OF_WORK, Derivative, Stencil, failed
from solvers.inputs import MAX_TOLERANCE, Market, Numerics
from solvers.job import Job
from solvers.lazy import cached_property
from solvers.models.base import Model
from solvers.models.process import Process
from solvers.outcomes import Outcome, outcomes
from solvers.products.base import ExpiringProduct, Product
from solvers.products.monitored import MonitoredProduct
from solvers.trades import observed

#: Once the Greeks have cost this many prices, within these bounds, each keeps its first estimate.
_BUDGET_IN_PRICES, _LEAST_BUDGET, _MOST_BUDGET = 40, 0.3 * SECOND, 3 * SECOND
#: A solve's error varies with an input up to about this much faster than the value does.
_ERROR_SLOPE = 7.0
#: No Greek is refined with work that the others may need for their first estimates.
_RESERVE_IN_PRICES = 12
_MOST_STEPS = 7
_FINEST = 1e-9
#: A cheaper plan aims at this many times the tolerance.
_LOOSENING = 30

#: The outcome with an input moved by some amount.
BumpedValuation = Callable[[float], Outcome]


@dataclass(frozen=True)
class Scenario:
    market: Market
    model: Model
    product: Product

    @cached_property
    def process(self) -> Process:
        return self.model.process_until(self.market, self.product.horizon)

    @property
    def first_change(self) -> float:
        """The years until the first pillar or dividend that bears on the value, if there is one."""
        structure = self.process.term_structure
        rates = self.market.forward_rates.until(self.product.horizon)
        pillars = (*rates.changes, *structure.extra_growth.changes, *structure.variance_scale.changes)
        return min([math.inf, *pillars, *(time for time, _ in structure.dividends)])

    def aged(self, years: float) -> "Scenario":
        """With every time shorter, and with spot and the forward rates and volatilities held."""
        product = self.product
        changes: dict[str, Any] = (
            {product.clock: product.time_left - years} if product.is_ticking(self.market) else {}
        )
        if isinstance(fixings := getattr(product, "fixings", None), FixingTimes):
            times = tuple(time - years for time in fixings.times if time > years)
            changes["fixings"] = replace(fixings, times=times)
        return Scenario(
            self.market.aged(years), self.model.aged(self.market, years), replace(product, **changes)
        )

    def one_date_on(self) -> tuple[float, float, "Scenario | None"]:
        """The years until the next date, what it pays if the price is at spot, and what is left then."""
        market, product = self.market, self.product
        assert isinstance(product, ExpiringProduct)
        years, paid = float(product.schedule.times[0]), 0.0
        if isinstance(product, MonitoredProduct) and product.fixings is not None:
            then = observed(market, product, [market.spot])
            market, product, paid = then.market, then.product, then.paid
        if product.dates != 1:
            return years, paid, Scenario(market, self.model, product).aged(years)
        if isinstance(product, MonitoredProduct) and isinstance(product.fixings, FixingTimes):
            paid += product.fixings.earned
            return years, paid + product.paid_at_expiry(market) * product.fixings.is_live, None
        return years, product.paid_at_expiry(market), None

    def value(self, numerics: Numerics, plan: Any = None) -> Outcome:
        job = Job(self.market, self.process, numerics, () if plan is None else (plan,), may_simulate=False)
        return outcomes(job, [self.product])[0]


@dataclass(frozen=True)
class BaseScenario:
    """A contract and its `outcome` under `numerics`. `tolerance` is the one that was asked for.

    `price_work` is what the price took, and `meter` counts what its Greeks have taken. Errors are
    small or large against `size`.
    """

    scenario: Scenario
    numerics: Numerics
    outcome: Outcome
    tolerance: float
    price_work: float
    meter: Meter
    size: float

    @property
    def _budget(self) -> float:
        return min(max(_BUDGET_IN_PRICES * self.price_work, _LEAST_BUDGET), _MOST_BUDGET)

    @property
    def can_spend(self) -> bool:
        return self.meter.spent < self._budget and work_left() > _RESERVE_IN_PRICES * self.price_work

    @property
    def time_left(self) -> float:
        return self.scenario.product.time_left

    @property
    def process(self) -> Process:
        return self.scenario.process

    def value(self, scenario: Scenario) -> Outcome:
        """The value in a nearby scenario, on this one's plan."""
        return scenario.value(self.numerics, self.outcome.plan)

    @cached_property
    def finer(self) -> "BaseScenario | None":
        """The same scenario solved more accurately, if it can be."""
        tolerance = self.numerics.tolerance
        if tolerance <= _FINEST or self.outcome.error > tolerance * max(1.0, self.outcome.value):
            return None
        # Digits come much cheaper in phases than on a chain, and dearest under a stochastic variance.
        gain = 100 if self.process.levy_regimes else 20 if self.process.stochastic_volatility is None else 5
        numerics = Numerics(max(tolerance / gain, _FINEST))
        try:
            with metered(limit=self._budget / 4):
                outcome = self.scenario.value(numerics)
        except (OverLimit, Unpriceable):
            return None
        is_better = outcome.error < 0.5 * self.outcome.error
        return replace(self, numerics=numerics, outcome=outcome) if is_better else None

    def on_next_plan(self) -> "BaseScenario | None":
        """The same scenario one refinement on. Its error is bounded by the price's, and so is no smaller."""
        if (plan := select.next_plan(self.outcome.plan)) is None:
            return None
        with suppress(Unpriceable, OverLimit), metered(limit=self._budget / 4):
            outcome = self.scenario.value(self.numerics, plan)
            error = self.outcome.error + abs(outcome.value - self.outcome.value)
            return replace(self, outcome=replace(outcome, error=error))
        return None

    def affordable(self, solves: int) -> "BaseScenario":
        """This scenario or, if the request cannot pay for so many solves of it, one on a cheaper plan."""
        if self.price_work * solves <= work_left():
            return self
        return self.coarser(work_left() / solves) or self

    def coarser(self, work: float) -> "BaseScenario | None":
        """The same scenario solved less accurately and within this work, if it can be."""
        numerics = Numerics(min(_LOOSENING * self.numerics.tolerance, MAX_TOLERANCE))
        with suppress(Unpriceable, OverLimit), allowance(work), metered() as meter:
            cheap = self.scenario.value(numerics)
            error = max(cheap.error, abs(cheap.value - self.outcome.value) - self.outcome.error)
            if meter.spent < self.price_work:
                return replace(
                    self, numerics=numerics, outcome=replace(cheap, error=error), price_work=meter.spent
                )
        return None

    def aligned(self, longest: float) -> "tuple[BaseScenario, float] | None":
        """The same scenario on a plan that lets spot move by whole cells, and the cell, if it has a grid."""
        if (found := select.aligned(self.outcome.plan, longest)) is None:
            return None
        outcome = self.scenario.value(self.numerics, found[0])
        # The price's own error bounds this one's too, where fewer grids give a cruder estimate.
        error = min(outcome.error, self.outcome.error + abs(outcome.value - self.outcome.value))
        return replace(self, outcome=replace(outcome, error=error)), found[1]

    def is_good(self, derivative: Derivative, unit: float) -> bool:
        return derivative.error <= self.allowed(derivative, unit)

    def allowed(self, derivative: Derivative, unit: float) -> float:
        """`unit` is the derivative of a value that changes by 1 over the input's natural scale."""
        return self.tolerance * (100 * abs(derivative.value) + 10 * self.size * unit)

    def differentiate(
        self, outcomes: Sequence[Outcome], stencil: Stencil, step: float, scale: float
    ) -> Derivative:
        found = stencil.apply(outcomes, step)
        # Lower-order estimates miss the errors that every plan shares, such as the Laplace inversion's.
        shared = self.outcome.error * (_ERROR_SLOPE / scale) ** stencil.order
        return Derivative(found.value, found.scatter, found.bias + shared)

    def search(
        self, bumped: BumpedValuation, stencil: Stencil, step: float, scale: float, longest: float = math.inf
    ) -> Derivative:
        """The derivative at `step` or, if that scatters too much, at a shorter or else a longer one."""

        def attempt(step: float) -> Derivative:
            return self.differentiate(
                [bumped(point * step) for point in stencil.points], stencil, step, scale
            )

        first = best = attempt(step)
        for factor, tries in ((0.25, _MOST_STEPS), (3.0, 2)):
            last = first
            for count in range(1, tries + 1):
                is_settled = self.is_good(best, scale**-stencil.order) or best.scatter < 0.2 * best.bias
                if is_settled or not self.can_spend or abs(step) * factor**count > longest:
                    break
                found = or_failure(attempt, step * factor**count)
                if found.failure is not None:
                    break
                best = _better(best, found)
                # Errors as large as the answer say only that the step is still far too long.
                if last.scatter < min(found.scatter, 0.1 * abs(last.value)):
                    break
                last = found
            if best.error < first.error:
                break
        return best


def or_failure(differentiate: Callable[..., Derivative], *arguments: Any) -> Derivative:
    """The derivative, or why it could not be computed."""
    try:
        return differentiate(*arguments)
    except OverLimit:
        return OUT_OF_WORK
    except Unpriceable as refusal:
        return failed(f"A price with slightly different inputs was refused. {refusal.message}")


def _better(old: Derivative, new: Derivative) -> Derivative:
    """The one with the smaller error, which is widened if they cannot both be right."""
    better, worse = (new, old) if new.error < old.error else (old, new)
    conflict = abs(better.value - worse.value) - worse.error
    return replace(better, scatter=max(better.scatter, min(conflict, worse.error)))
