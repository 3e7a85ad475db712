"""Brings a term sheet to the valuation date: its dates become years, and its past fixings are replayed."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import cast

import numpy as np

from solvers.claims.on_path import replay
from solvers.errors import Unpriceable, require
from solvers.fixings import Fixings, FixingTimes, History
from solvers.inputs import MIN_TIME, Market
from solvers.products.base import Product
from solvers.products.monitored import MonitoredProduct
from solvers.results import Notice, TradeState
from solvers.times import DAYS_A_YEAR, Time

_SPOT_AS_FIXING = Notice(
    "spot_as_fixing", "Today is a fixing and history has no close for it, so spot was taken as that fixing."
)
_HISTORY_UNUSED = Notice(
    "history_unused",
    "No fixing of this trade is past, so history was not used. If it has already begun, give fixings.start.",
)
_STARTS_TODAY = Notice(
    "history_unused",
    "This trade starts today, so earlier closes were not used. If it has already begun, give fixings.start.",
)


@dataclass(frozen=True)
class Contract:
    """A contract as it stands today, with its times in years and its extremes in `market`."""

    market: Market
    product: Product
    state: TradeState | None = None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Observed:
    """A contract after some fixings, of which it lived to see the first `seen`.

    `events` are the places among them of its claims, which paid `paid`.
    """

    market: Market
    product: MonitoredProduct
    events: list[int]
    paid: float
    seen: int


def trade_of(
    market: Market, product: Product, history: History | None = None, shifted_from: float | None = None
) -> Contract:
    """`shifted_from` is spot before a shift. A first peak, or today's fixing, defaults to that."""
    fixings = getattr(product, "fixings", None)
    if fixings is not None and shifted_from is not None:
        trade = trade_of(replace(market, spot=shifted_from), product, history)
        return replace(trade, market=replace(trade.market, spot=market.spot))
    if fixings is None:
        require(
            history is None,
            "history",
            "Only a product with fixings replays history. Add them, or leave it out.",
        )
        market.require_spot_within_extremes()
        return Contract(market, product.in_years(market))
    assert isinstance(product, MonitoredProduct)
    if isinstance(fixings, FixingTimes):
        return Contract(market, product)
    days, today = fixing_days(fixings, product.maturity, market, "product.fixings", "product.maturity")
    past = [day for day in days if day <= today]
    if history is not None:
        _require_no_records(market, product, "The replay of history finds this.")
    if history is None or not past:
        market, ahead = starting(fixings, days, market, "product.maturity", product.needs_trough)
        if ahead.is_forward_start:
            _require_no_records(market, product, f"The trade starts on {days[0]}, so it has no past.")
        if history is None:
            return Contract(market, product.on(ahead))
        state = TradeState(market.peak, market.trough if product.needs_trough else None, (), False, 0.0, True)
        return Contract(market, product.on(ahead), state, (_HISTORY_UNUSED,))
    return _replayed(market, product, history, past, _years_ahead(days, today))


def fixing_days(
    fixings: Fixings, maturity: Time | None, market: Market, field: str, maturity_field: str
) -> tuple[list[datetime.date], datetime.date]:
    """All the fixings, and the valuation date."""
    if not isinstance(market.date, datetime.date):
        raise Unpriceable("market.date", 'Fixings need the valuation date. Give it, as in "2026-01-30".')
    return fixings.days(maturity, market.date, field, maturity_field), market.date


def starting(
    fixings: Fixings,
    days: list[datetime.date],
    market: Market,
    maturity_field: str,
    needs_trough: bool = False,
) -> tuple[Market, FixingTimes]:
    """The fixings to come, and the market with the first extremes, where there is no history to replay."""
    today = cast(datetime.date, market.date)
    require(days[-1] > today, maturity_field, f"The last fixing, {days[-1]}, is not after market.date.")
    times = _years_ahead(days, today)
    if fixings.start is not None and days[0] > today:
        for name in ("peak", "trough"):
            message = f"The trade starts on {days[0]}, whose fixing sets this. Leave it out."
            require(getattr(market, name) is None, f"market.{name}", message)
        return market, FixingTimes(times, is_forward_start=True)
    for name in ("peak", "trough") if needs_trough else ("peak",):
        message = f"The trade began on {days[0]}. Give its {name} so far or, for a price, history to replay."
        require(days[0] >= today or getattr(market, name) is not None, f"market.{name}", message)
    peak = market.peak or max(market.spot, market.trough or 0.0)
    trough = market.trough or min(market.spot, peak)
    require(trough <= peak, "market.trough", "The trough cannot be above the peak. Lower it or leave it out.")
    return replace(market, peak=peak, trough=trough), FixingTimes(times)


def observed(market: Market, product: MonitoredProduct, prices: Sequence[float]) -> Observed:
    """The contract after fixings at these prices, by the rule that a simulation applies to its paths."""
    fixings = cast(FixingTimes, product.fixings)
    if not fixings.is_live:
        return Observed(market, product, [], 0.0, 0)
    rule, state = product.on_path(market)
    log_prices = np.log(np.array(prices) / market.spot)
    events = replay(rule._replace(rate=0.0), state, log_prices).nonzero()[0].tolist()
    # Extremes are prices that were seen, and not their logarithms' rounded exponentials.
    by_log = dict(zip(log_prices.tolist(), prices, strict=True))
    peak = by_log.get(state.peak, market.peak)
    trough = by_log.get(state.trough, market.trough) if product.needs_trough else None
    is_deferred = getattr(product, "payment", None) == "at_maturity"
    earned = fixings.earned + state.paid if is_deferred else 0.0
    fixings = FixingTimes(fixings.times, earned=float(earned), is_live=bool(state.ended == math.inf))
    product = replace(product.after(state) if fixings.is_live else product, fixings=fixings)
    paid, seen = 0.0 if is_deferred else state.paid, int(min(state.ended + 1, len(prices)))
    return Observed(replace(market, peak=peak, trough=trough), product, events, paid, seen)


def _replayed(
    market: Market,
    product: MonitoredProduct,
    history: History,
    past: list[datetime.date],
    times: tuple[float, ...],
) -> Contract:
    closes, notices = history.closes, []
    terms = cast(Fixings, product.fixings)
    is_new = terms.calendar is not None and terms.start is None
    if is_new and any(cast(datetime.date, day) < past[0] for day in closes):
        notices.append(_STARTS_TODAY)
    if past[-1] == market.date and past[-1] not in closes:
        notices.append(_SPOT_AS_FIXING)
    missing = [day for day in past if day not in closes and day != market.date]
    prices = [closes.get(day, market.spot) for day in past if not missing or day < missing[0]]
    # An expired trade keeps a moment of life, in which nothing is paid.
    unborn = product.on(FixingTimes(times or (MIN_TIME,), is_forward_start=True))
    now = observed(market, unborn, prices)
    fixings = cast(FixingTimes, now.product.fixings)
    if missing and fixings.is_live:
        more = f", nor for {len(missing) - 1:,} later ones" if len(missing) > 1 else ""
        message = (
            f"Has no close for the fixing on {missing[0]}{more}. Add it or, if the exchange was closed, "
        )
        raise Unpriceable("history", f"{message}list it in product.fixings.holidays.")
    if not times:
        fixings = replace(fixings, earned=0.0, is_live=False)
    lived = np.array(prices[: now.seen])
    state = TradeState(
        peak=now.market.peak,
        trough=now.market.trough,
        claims=tuple(past[index] for index in now.events),
        awaiting_recovery=fixings.is_live and getattr(now.product, "awaiting_recovery", False),
        realized=float((1 - lived / np.maximum.accumulate(lived)).max()),
        is_live=fixings.is_live,
    )
    return Contract(now.market, replace(now.product, fixings=fixings), state, tuple(notices))


def _require_no_records(market: Market, product: Product, reason: str) -> None:
    given = {
        "market.peak": market.peak is not None,
        "market.trough": market.trough is not None,
        "product.realized": getattr(product, "realized", None) is not None,
        "product.awaiting_recovery": getattr(product, "awaiting_recovery", False),
    }
    for field, is_given in given.items():
        require(not is_given, field, f"{reason} Leave it out.")


def _years_ahead(days: list[datetime.date], today: datetime.date) -> tuple[float, ...]:
    return tuple([_years_in(day - today) for day in days if day > today])


@lru_cache(maxsize=1 << 16)
def _years_in(span: datetime.timedelta) -> float:
    """Cached, so that the trades of a book hold one copy of each."""
    return span.days / DAYS_A_YEAR
