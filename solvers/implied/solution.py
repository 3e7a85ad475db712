"""The library's entry point for solving, and what it says of a solution that is not the one clean root."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass

from drawdown_pricer.display.views import SolutionView
from solvers.budget import REQUEST_BUDGET, allowance
from solvers.errors import Unpriceable, require
from solvers.fixings import History
from solvers.implied.samples import Bracket, Sample, Samples
from solvers.implied.search import Search, best_of
from solvers.implied.unknown import Unknown, unknown_of
from solvers.inputs import DEFAULT_NUMERICS, Market, Numerics
from solvers.many import PricingTask
from solvers.models.base import Model
from solvers.products.base import Product
from solvers.results import Notice, Valuation
from solvers.times import Time
from solvers.trades import trade_of
from solvers.typecheck import checked

#: A value that is uncertain by more than this part of its scale is not pinned down by the price.
_FLAT = 0.01
#: The part of the request's work that the search may take, where the rest is for Greeks.
_SEARCH_BESIDE_GREEKS = 0.7
_PLACES_TRIED, _OTHERS_LISTED = 16, 5


@dataclass(frozen=True, repr=False)
class ImpliedValue(SolutionView):
    """The price meets its target, or steps over it, within `value_error` of `value`.

    A maturity on a calendar is a date, and its error is in years. `converged` says that `result` has
    converged, and is within the tolerance of the target. `task` is the request at `value`.
    """

    value: float | datetime.date
    value_error: float
    converged: bool
    warnings: tuple[Notice, ...]
    result: Valuation
    task: PricingTask


@checked
def solve(
    market: Market,
    model: Model,
    product: Product,
    field: str,
    price: float,
    between: Sequence[Time] | None = None,
    numerics: Numerics = DEFAULT_NUMERICS,
    greeks: bool = False,
    history: History | None = None,
) -> ImpliedValue:
    """The value of `field`, a path such as "model.sigma", at which the contract is worth `price`.

    Of several, it is the nearest to the field's own value. All the prices share one request's work.
    """
    require(math.isfinite(price), "price", "Must be finite.")
    trade_of(market, product, history)
    task = PricingTask(market, model.anchored(market.spot), product, numerics, greeks, history)
    unknown = unknown_of(task, field)
    search = Search(Samples(unknown, price), *_range(unknown, between))
    with allowance():
        with allowance(REQUEST_BUDGET * (_SEARCH_BESIDE_GREEKS if greeks else 1)):
            bracket = search.run()
        if bracket is None:
            raise _out_of_reach(search)
        best = best_of(bracket)
        task, result = unknown.task_at(best.x), best.result
        if greeks:
            result = task.priced()
    low, high = _enclosure(search, bracket)
    is_met = abs(best.residual) <= numerics.tolerance * max(task.product.notional, best.result.price)
    notices = (*_doubts(search, bracket, is_met), *_others(search, bracket))
    error = unknown.distance(max(best.x - low, high - best.x))
    return ImpliedValue(unknown.value(best.x), error, is_met and result.converged, notices, result, task)


def _range(unknown: Unknown, between: Sequence[Time] | None) -> tuple[float, float, float]:
    """Where the search starts, and its ends: those of `between`, but within what the field allows."""
    given, (low, high) = unknown.given, unknown.limits
    if between is None:
        message = f"The request has no value for {unknown.field} to start from. Give it one, or give this."
        require(given is not None, "between", message)
    else:
        require(len(between) == 2, "between", "Must be two values: the lowest and the highest.")
        ends = [unknown.read(end, f"between.{index}") for index, end in enumerate(between)]
        require(ends[0] < ends[1], "between", "The first value must be below the second.")
        low, high = (min(max(end, low), high) for end in ends)
        if unknown.is_whole:
            low, high = math.ceil(low), math.floor(high)
    if given is not None and low <= given <= high:
        unknown.check(given)
        start = given
    else:
        places = [low + (high - low) * step / _PLACES_TRIED for step in range(_PLACES_TRIED + 1)]
        allowed = [x for x in map(unknown.snapped, filter(unknown.is_allowed, places)) if low <= x <= high]
        require(bool(allowed), "between", f"{unknown.field} can take none of these values. Choose others.")
        start = allowed[len(allowed) // 2]
    return start, unknown.furthest(start, low), unknown.furthest(start, high)


def _enclosure(search: Search, bracket: Bracket) -> tuple[float, float]:
    """The least and the greatest value at which the solution can be."""
    low = search.low if bracket.below is None else bracket.below.x
    high = search.high if bracket.above is None else bracket.above.x
    return low, high


def _doubts(search: Search, bracket: Bracket, is_met: bool) -> list[Notice]:
    unknown, best = search.samples.unknown, best_of(bracket)
    low, high = _enclosure(search, bracket)
    span = f"between {unknown.written(low)} and {unknown.written(high)}"
    if not bracket.inside and not is_met:
        below, above = bracket.samples
        if unknown.is_whole or high - low <= 1000 * search.resolution(best.x):
            place = span if unknown.is_whole else f"at {unknown.written(low)}"
            message = (
                f"The price steps from {below.result.price:.6g} to {above.result.price:.6g} {place}, so no "
                f"value of {unknown.field} there gives the target. This is the nearer side."
            )
            return [Notice("price_steps", message)]
    if not is_met and not bracket.inside:
        message = f"The search reached its limit of work, or a value with no price. The solution is {span}."
        return [Notice("not_converged", message)]
    notices = [each for each in best.result.warnings if each.code == "not_converged"]
    is_wide = (
        len(bracket.inside) > 1 if unknown.is_whole else high - low > _FLAT * max(abs(best.x), search.scale)
    )
    if is_wide and bracket.inside:
        message = f"The price cannot be told from the target {span}, so it does not fix {unknown.field}."
        notices.append(Notice("price_flat", message))
    return notices


def _others(search: Search, found: Bracket) -> list[Notice]:
    unknown, notices = search.samples.unknown, []
    others = [_enclosure(search, each) for each in search.samples.brackets() if each != found]
    if others:
        spans = [f"between {unknown.written(low)} and {unknown.written(high)}" for low, high in others]
        message = (
            f"The price also meets the target {', and '.join(spans[:_OTHERS_LISTED])}. This solution is the "
            "nearest to the request's own value. Give between for another."
        )
        notices.append(Notice("several_solutions", message))
    if search.is_cut_short:
        samples = search.samples.in_order()
        message = (
            f"The work sufficed to look for other solutions only from {unknown.written(samples[0].x)} to "
            f"{unknown.written(samples[-1].x)}."
        )
        notices.append(Notice("search_limited", message))
    return notices


def _out_of_reach(search: Search) -> Unpriceable:
    samples, unknown = search.samples, search.samples.unknown
    if not samples.in_order():
        return next(iter(samples.refusals.values()))
    if not (clear := [each for each in samples.in_order() if each.side]):
        message = (
            "The prices are too rough to tell from the target. Loosen numerics.tolerance, or widen between."
        )
        return Unpriceable("price", message)
    least, most = (choose(clear, key=_price) for choose in (min, max))
    searched = f"with {unknown.field} from {unknown.written(clear[0].x)} to {unknown.written(clear[-1].x)}"
    if _price(most) - _price(least) <= least.error + most.error:
        message = (
            f"Is out of reach: the price stays at {_price(least):.6g} {searched}. Solve for another field."
        )
        return Unpriceable("price", message)
    rest = " The work ran out there, so give between to look further." if search.is_cut_short else ""
    return Unpriceable(
        "price",
        f"Is out of reach: {searched}, the prices run from {_price(least):.6g} to {_price(most):.6g}.{rest} "
        "Choose a price in that range, or change another field.",
    )


def _price(sample: Sample) -> float:
    return sample.result.price
