"""A book's values, and their sums. A sum says what it leaves out, and repeats the warnings of its parts."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from drawdown_pricer.display.views import BookView
from solvers.books.terms import FailedTrade, TradeId
from solvers.results import Greeks, Notice, TradeState
from solvers.wording import named

_NAMED_GREEKS = ("delta", "gamma", "theta", "rho", "vega")


@dataclass(frozen=True)
class TradeValue:
    """`price` is of one unit. The other amounts are of the position."""

    id: TradeId
    underlying: str
    price: float
    value: float
    error_estimate: float
    converged: bool
    greeks: Greeks | None
    greek_errors: Greeks | None
    state: TradeState | None
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class Total:
    """Of the trades that have a value. `complete` says whether all have."""

    value: float
    error_estimate: float
    complete: bool
    converged: bool
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class UnderlyingTotal(Total):
    """A Greek is None if any of the trades in `value` lacks it."""

    greeks: Greeks | None
    greek_errors: Greeks | None


class TradePnl(NamedTuple):
    """`pnl` is None if the trade has no value today, or has `error` under the scenario."""

    id: TradeId | None
    pnl: float | None
    converged: bool
    error: Exception | None = None


@dataclass(frozen=True)
class ScenarioValue(Total):
    """`error_estimate` and `converged` hold for both `value` and `pnl`."""

    name: str
    pnl: float
    trades: tuple[TradePnl, ...]


@dataclass(frozen=True, repr=False)
class BookValuation(BookView):
    trades: tuple[TradeValue | FailedTrade, ...]
    total: Total
    underlyings: Mapping[str, UnderlyingTotal]
    scenarios: tuple[ScenarioValue, ...]


def total_of(trades: Sequence[TradeValue | FailedTrade]) -> Total:
    valued = [trade for trade in trades if isinstance(trade, TradeValue)]
    failed = [trade.id for trade in trades if isinstance(trade, FailedTrade)]
    message = f"This leaves out the trades that have an error: {named(failed)}."
    return Total(
        value=math.fsum(trade.value for trade in valued),
        error_estimate=math.fsum(trade.error_estimate for trade in valued),
        complete=not failed,
        converged=all(trade.converged for trade in valued),
        warnings=((Notice("incomplete", message),) if failed else ()) + _warnings_of(valued),
    )


def underlying_totals(
    names: Iterable[str], trades: Sequence[TradeValue | FailedTrade]
) -> dict[str, UnderlyingTotal]:
    held: dict[str, list[TradeValue | FailedTrade]] = {name: [] for name in names}
    strays: list[TradeValue | FailedTrade] = []
    for trade in trades:
        (strays if trade.underlying is None else held.get(trade.underlying, strays)).append(trade)
    totals = {}
    for name, own in held.items():
        valued = [trade for trade in own if isinstance(trade, TradeValue)]
        totals[name] = UnderlyingTotal(
            # A trade on no known underlying may have been meant for any.
            **vars(total_of(own + strays)),
            greeks=_summed([trade.greeks for trade in valued if trade.greeks]),
            greek_errors=_summed([trade.greek_errors for trade in valued if trade.greek_errors]),
        )
    return totals


def scenario_value(
    name: str,
    notices: tuple[Notice, ...],
    today: Sequence[TradeValue | FailedTrade],
    shifted: Sequence[TradeValue | FailedTrade],
) -> ScenarioValue:
    """A trade that the scenario leaves alone is the same object in `today` and in `shifted`."""
    rows: list[TradePnl] = []
    parts: list[TradeValue | FailedTrade] = []
    for before, after in zip(today, shifted, strict=True):
        if isinstance(before, FailedTrade) or isinstance(after, FailedTrade):
            error = after.error if isinstance(after, FailedTrade) and after is not before else None
            rows.append(TradePnl(after.id, None, False, error))
            parts.append(after)
            continue
        converged = before.converged and after.converged
        rows.append(TradePnl(after.id, after.value - before.value, converged))
        bound = after.error_estimate + (0.0 if after is before else before.error_estimate)
        warnings = [each for each in after.warnings if each not in before.warnings]
        warnings += [each for each in before.warnings if each.code == "not_converged" and not warnings]
        parts.append(replace(after, error_estimate=bound, converged=converged, warnings=tuple(warnings)))
    total = total_of(parts)
    return ScenarioValue(
        **vars(replace(total, warnings=notices + total.warnings)),
        name=name,
        pnl=math.fsum(row.pnl for row in rows if row.pnl is not None),
        trades=tuple(rows),
    )


def scaled(greeks: Greeks | None, factor: float) -> Greeks | None:
    return greeks and _combined([greeks], lambda amounts: factor * amounts[0] + 0.0)


def _summed(greeks: Sequence[Greeks]) -> Greeks | None:
    return _combined(greeks, math.fsum) if greeks else None


def _combined(greeks: Sequence[Greeks], combine: Callable[[list[float]], float]) -> Greeks:
    def of(amounts: list[float | None]) -> float | None:
        known = [amount for amount in amounts if amount is not None]
        return combine(known) if len(known) == len(amounts) else None

    parameters = dict.fromkeys(name for each in greeks for name in each.parameters)
    return Greeks(
        **{name: of([getattr(each, name) for each in greeks]) for name in _NAMED_GREEKS},
        parameters={name: of([each.parameters.get(name) for each in greeks]) for name in parameters},
    )


def _warnings_of(trades: Sequence[TradeValue]) -> tuple[Notice, ...]:
    """One for each code, which names its trades and gives the first one's message."""
    ids: dict[str, dict[TradeId, str]] = defaultdict(dict)
    for trade in trades:
        for notice in trade.warnings:
            ids[notice.code].setdefault(trade.id, notice.message)
    return tuple(
        Notice(code, f"For {named(messages)}. {next(iter(messages.values()))}")
        for code, messages in ids.items()
    )
