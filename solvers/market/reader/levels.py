"""Turns returns and profits into the value of an investment, and holds that value above zero."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Real
from solvers.errors import Unpriceable, require
from solvers.inputs import MAX_PRICE, MIN_PRICE
from solvers.market.reader.kinds import Kind
from solvers.market.reader.options import PROFITS, RETURNS
from solvers.market.reader.records import Records
from solvers.market.series import PriceSeries, Times, Values
from solvers.wording import quoted

#: The kinds in which a row tells of its own period alone.
PERIODIC = (*RETURNS, "period_pnl")


def levels_of(series: PriceSeries, kind: Kind, capital: float | None, earlier: PriceSeries) -> PriceSeries:
    """The value after each row, led by the value before the first. `earlier` has the rows cut or empty."""
    if kind.values == "prices":
        return series
    # Capital is the value before the file's first row, wherever `start` cuts.
    opening = (capital or 1.0) + (np.nansum(earlier.prices) if kind.values == "period_pnl" else 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        levels = _accumulate(kind.scale * series.prices, kind.values, opening)
    series = replace(series, prices=levels, values=kind.values)
    # A running total that starts at nothing, or is cut, opens with a row of its own.
    if kind.values not in PERIODIC and (not np.isnan(earlier.prices).all() or levels[0] == opening):
        return series
    led = series.take(np.arange(-1, len(series)).clip(0))
    led.times[0], led.prices[0] = _opening_time(series, earlier.times), opening
    return replace(led, has_opening=True)


def _accumulate(numbers: Real, values: Values, opening: float) -> Real:
    if "percent" in values:
        numbers = numbers / 100
    match values:
        case "returns" | "percent_returns":
            return np.cumprod(1 + numbers)
        case "gross_returns":
            return np.cumprod(numbers)
        case "log_returns":
            return np.exp(np.cumsum(numbers))
        case "cumulative_log_returns":
            return np.exp(numbers)
        case "period_pnl":
            return opening + np.cumsum(numbers)
        case _:
            return opening + numbers


def _opening_time(series: PriceSeries, before: Times) -> np.datetime64:
    """The file's previous date if it has one, and otherwise one usual step before the first."""
    first = series.times[0]
    if before.size:
        return before.max()
    steps = np.diff(np.unique(series.instants[:100]))
    step = np.quantile(steps, 0.5, method="lower") if steps.size else np.timedelta64(1, "D")
    days = step / np.timedelta64(1, "D")
    day, month = first.astype("datetime64[D]"), first.astype("datetime64[M]")
    if days >= 28:
        earlier = month - np.timedelta64(round(days / 30.4), "M")
        one_month, one_day = np.timedelta64(1, "M"), np.timedelta64(1, "D")
        month_end = (earlier + one_month) - one_day
        is_month_end = day + one_day == month + one_month
        return (month_end if is_month_end else min(earlier + (day - month), month_end)) + (first - day)
    if days == 1 and np.is_busday(series.times[:100].astype("datetime64[D]")).all():
        return np.busday_offset(day, -1) + (first - day)
    return first - step


def require_positive(series: PriceSeries, records: Records, is_account: bool) -> None:
    """No remedy drops a row that may be real: a loss left out would make the drawdown too small."""
    prices = series.prices
    bad = np.flatnonzero(~((prices >= MIN_PRICE) & (prices <= MAX_PRICE)))
    if not bad.size:
        return
    at = int(bad[0])
    place = f"Line {series.lines[at]}, {series.iso(at)}"
    cell = quoted(records.prices[np.argmax(records.lines == series.lines[at])])
    part_before = f" Set end={series.iso(at - 1)} to read the part before." if at > 1 else ""
    is_wiped_out = at > 0 and (is_account or (at < len(series) - 1 and (prices[at:] <= 0).all()))
    if series.values != "prices":
        require(
            prices[at] == 0 or (prices[at] < 0 and series.values in PROFITS),
            "values",
            f"{place}: read as {series.values}, {cell} "
            + ("loses more than everything." if prices[at] < 0 else f"takes the value to {prices[at]:.3g}.")
            + " Check values: in returns 0.01 is 1%, in percent_returns 1 is, and in gross_returns 1.01 is.",
        )
        check = " Check that capital is the account's whole value." if series.values in PROFITS else ""
        message = f"with {cell} the account lost everything, a drawdown of 100%.{check}{part_before}"
    elif prices[at] > 0:
        message = (
            f"the price {cell} is outside {MIN_PRICE:g} to {MAX_PRICE:g}. Correct it, or rescale the column."
        )
    elif is_wiped_out:
        message = f"{cell} is not positive: the account lost everything, a drawdown of 100%.{part_before}"
    else:
        if_missing = " If 0 only marks a missing price, empty the cell." if prices[at] == 0 else ""
        message = (
            f"the price {cell} is not positive, and a drawdown is a fraction of a positive price."
            f"{part_before}{if_missing} If the column holds returns or profits, set values."
        )
    raise Unpriceable("file", f"{place}: {message}")
