"""Turns a book into pricing tasks, and their results into its values. Each trade is replayed once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from solvers.books import stress, totals
from solvers.books.terms import (
    MAX_BOOK_FIXINGS,
    MAX_SCENARIOS,
    MAX_TRADES,
    MAX_UNDERLYINGS,
    FailedTrade,
    Scenario,
    Trade,
    TradeId,
    Underlying,
)
from solvers.books.totals import BookValuation, ScenarioValue, TradeValue
from solvers.cancellation import checkpoint
from solvers.errors import Unpriceable, require
from solvers.inputs import DEFAULT_NUMERICS, Numerics
from solvers.many import PricingTask, price_many, unwatched
from solvers.results import Notice, Valuation
from solvers.trades import Contract, trade_of
from solvers.typecheck import checked

#: By the trade's place in the book.
Tasks = dict[int, PricingTask | Unpriceable]
Results = Mapping[int, Valuation | Exception]
Values = Sequence[TradeValue | FailedTrade]

_NOT_REPLAYED = Notice(
    "history_unused",
    "This trade has its own peak or trough, so history was not replayed and no past claim counts. Leave "
    "them out for a replay.",
)


@checked
def book(
    underlyings: Mapping[str, Underlying],
    trades: Sequence[Trade | FailedTrade],
    scenarios: Sequence[Scenario] = (),
    greeks: bool = False,
    numerics: Numerics = DEFAULT_NUMERICS,
    on_progress: Callable[[int], object] = unwatched,
) -> BookValuation:
    """Values each trade, today and under each scenario. One that is refused loses no other."""
    prepared = Book(underlyings, trades, scenarios, greeks, numerics)

    def priced(tasks: Tasks) -> Results:
        distinct = list({task: None for task in tasks.values() if isinstance(task, PricingTask)})
        on_progress(len(trades) - len(distinct))
        results = dict(zip(distinct, price_many(distinct, on_progress), strict=True))
        return {
            place: results[task] if isinstance(task, PricingTask) else task for place, task in tasks.items()
        }

    today = prepared.values(priced(prepared.tasks()))
    stressed = [
        prepared.scenario_value(index, today, priced(prepared.shifted_tasks(index, today)))
        for index in range(len(scenarios))
    ]
    by_underlying = totals.underlying_totals(underlyings, today)
    return BookValuation(tuple(today), totals.total_of(today), by_underlying, tuple(stressed))


class Book:
    """A book brought to its valuation date. Whoever prices its tasks can do so a scenario at a time."""

    def __init__(
        self,
        underlyings: Mapping[str, Underlying],
        trades: Sequence[Trade | FailedTrade],
        scenarios: Sequence[Scenario],
        greeks: bool,
        numerics: Numerics,
    ) -> None:
        _require_sound(underlyings, trades, scenarios)
        self.underlyings = {
            name: replace(each, model=each.model.anchored(each.market.spot))
            for name, each in underlyings.items()
        }
        self.trades, self.scenarios = trades, scenarios
        self._greeks, self._numerics = greeks, numerics
        self._fields = {name: stress.shiftable(each) for name, each in self.underlyings.items() if scenarios}
        self._notices = [
            stress.check_scenario(scenario, self._fields, f"scenarios.{index}")
            for index, scenario in enumerate(scenarios)
        ]
        self._live: dict[int, tuple[Trade, Contract]] = {}
        self._failed: dict[int, FailedTrade] = {}
        self._replay()

    def tasks(self) -> Tasks:
        return {
            place: PricingTask(
                now.market,
                self.underlyings[trade.underlying].model,
                now.product,
                self._numerics,
                self._greeks,
            )
            for place, (trade, now) in self._live.items()
        }

    def values(self, results: Results) -> Values:
        return [
            self._value(place, results[place]) if place in self._live else self._failed[place]
            for place in range(len(self.trades))
        ]

    def shifted_tasks(self, scenario: int, today: Values) -> Tasks:
        """For the trades that have a value today, and that the scenario moves."""
        moves = {name: self._move(scenario, name) for name in self.underlyings}
        tasks: Tasks = {}
        for place, (trade, now) in self._live.items():
            checkpoint()
            if (move := moves[trade.underlying]) is not None and isinstance(today[place], TradeValue):
                tasks[place] = move if isinstance(move, Unpriceable) else self._shifted_task(now, move)
        return tasks

    def scenario_value(self, scenario: int, today: Values, results: Results) -> ScenarioValue:
        shifted = [
            self._value(place, results[place]) if place in results else before
            for place, before in enumerate(today)
        ]
        return totals.scenario_value(self.scenarios[scenario].name, self._notices[scenario], today, shifted)

    def _replay(self) -> None:
        ids: set[TradeId | None] = set()
        fixings = 0
        for place, trade in enumerate(self.trades):
            checkpoint()
            if isinstance(trade, FailedTrade):
                self._failed[place] = trade
                continue
            try:
                require(trade.id not in ids, "id", "An earlier trade has this id. Give each its own.")
                ids.add(trade.id)
                if trade.underlying not in self.underlyings:
                    raise stress.unknown_underlying("underlying", self.underlyings)
                now = _contract_of(trade, self.underlyings[trade.underlying])
            except Unpriceable as refusal:
                self._failed[place] = FailedTrade(trade.id, trade.underlying, _in_trade(trade, refusal))
                continue
            self._live[place] = trade, now
            fixings += (now.product.dates or 0) if now.product.has_fixings else 0
            if fixings > MAX_BOOK_FIXINGS:
                message = f"These have more than {MAX_BOOK_FIXINGS:,} fixings to come. Split the book."
                raise Unpriceable("trades", message)

    def _move(self, scenario: int, name: str) -> stress.Move | Unpriceable | None:
        try:
            shifts = self.scenarios[scenario].shifts
            return stress.move_of(name, self.underlyings[name], self._fields[name], shifts)
        except Unpriceable as refusal:
            return _once_shifted(refusal)

    def _shifted_task(self, now: Contract, move: stress.Move) -> PricingTask | Unpriceable:
        try:
            market, product = move.of(now.market, now.product)
        except Unpriceable as refusal:
            return _once_shifted(refusal)
        return PricingTask(market, move.model, product, self._numerics)

    def _value(self, place: int, result: Valuation | Exception) -> TradeValue | FailedTrade:
        trade, now = self._live[place]
        if isinstance(result, Exception):
            return FailedTrade(trade.id, trade.underlying, result)
        return TradeValue(
            trade.id,
            trade.underlying,
            price=result.price,
            value=trade.quantity * result.price + 0.0,
            error_estimate=abs(trade.quantity) * result.error_estimate,
            converged=result.converged,
            greeks=totals.scaled(result.greeks, trade.quantity),
            greek_errors=totals.scaled(result.greek_errors, abs(trade.quantity)),
            state=now.state,
            warnings=now.notices + result.warnings,
        )


def _contract_of(trade: Trade, underlying: Underlying) -> Contract:
    market = underlying.market
    peak, trough = trade.peak or market.peak, trade.trough or market.trough
    if trade.product.has_fixings:
        if underlying.history is not None and trade.peak is None and trade.trough is None:
            return trade_of(replace(market, peak=None, trough=None), trade.product, underlying.history)
        now = trade_of(replace(market, peak=peak, trough=trough), trade.product)
        return now if underlying.history is None else replace(now, notices=(*now.notices, _NOT_REPLAYED))
    now = trade_of(replace(market, peak=peak or market.spot, trough=trough or market.spot), trade.product)
    # Once nothing needs the date, trades can share solves.
    is_flat = market.is_flat and underlying.model.is_flat
    return replace(now, market=replace(now.market, date=None)) if is_flat and market.date else now


def _in_trade(trade: Trade, refusal: Unpriceable) -> Unpriceable:
    """At the trade's own field where it has one, and with no traceback to keep its frames alive."""
    own = {f"market.{name}": name for name in ("peak", "trough") if getattr(trade, name) is not None}
    return Unpriceable(own.get(refusal.field, refusal.field), refusal.message)


def _once_shifted(refusal: Unpriceable) -> Unpriceable:
    return Unpriceable(refusal.field, f"The scenario's shifts take this out of range. {refusal.message}")


def _require_sound(
    underlyings: Mapping[str, Underlying], trades: Sequence[object], scenarios: Sequence[Scenario]
) -> None:
    require(
        isinstance(underlyings, Mapping)
        and all(isinstance(each, Underlying) for each in underlyings.values()),
        "underlyings",
        "Must give an Underlying for each name.",
    )
    require(bool(underlyings), "underlyings", "Is empty. Give each underlying's market and model, by name.")
    sizes = {"underlyings": MAX_UNDERLYINGS, "trades": MAX_TRADES, "scenarios": MAX_SCENARIOS}
    for (field, most), items in zip(sizes.items(), (underlyings, trades, scenarios), strict=True):
        require(len(items) <= most, field, f"Has too many items: the limit is {most:,}.")
    names = [scenario.name for scenario in scenarios]
    for index, name in enumerate(names):
        message = "An earlier scenario has this name. Give each its own."
        require(name not in names[:index], f"scenarios.{index}.name", message)
