"""Settles what a column's numbers are: prices, returns in some unit, or profits.

The options decide first, then the heading and the numbers together. Positive numbers that no heading calls
returns stay prices. What cannot be prices, and has no plain unit, is refused at `values`.
"""

from typing import NamedTuple

import numpy as np

from solvers.errors import Unpriceable, require
from solvers.market.reader.bars import samples
from solvers.market.reader.evidence import (
    LARGEST_PERCENT,
    ROUGH,
    SMOOTH,
    TINY,
    WILDEST,
    Evidence,
    is_gross,
    is_growth,
    is_near_one,
    is_price_with_fault,
    is_rounded_percent,
    is_running_total,
    leaps,
    looks_like_returns,
    roughness,
)
from solvers.market.reader.options import PROFITS, RETURNS, ReadOptions
from solvers.market.reader.vocabulary import Role, is_bare
from solvers.market.series import Values
from solvers.results import Notice

_UNITS = "Set values=returns if 0.01 is 1%, or values=percent_returns if 1 is 1%."
_ANY_KIND = (
    "Set values to returns (0.01 is 1%), percent_returns (1 is 1%), log_returns, cumulative_returns or "
    "cumulative_percent_returns; or, with capital, to pnl (profit so far) or period_pnl (each row's own)."
)


class Kind(NamedTuple):
    """The numbers are `values` once they are multiplied by `scale`."""

    values: Values
    scale: float = 1.0


def kind_of(column: Evidence, options: ReadOptions, notices: list[Notice]) -> Kind:
    heading = column.heading
    if options.values is not None:
        kind = _as_told(column, options.values)
        _doubt_told_returns(column, kind, notices)
        return kind
    if (heading.is_profit and not column.has_percent_signs) or options.capital is not None:
        return _profit(column, options, notices)
    if not (heading.is_return or column.has_percent_signs):
        return _by_numbers(column, notices)
    return _cumulative_returns(column, notices) if heading.is_cumulative else _headed_returns(column, notices)


def _as_told(column: Evidence, values: Values) -> Kind:
    if not column.has_percent_signs or "percent" in values:
        return Kind(values)
    require(
        values not in PROFITS,
        "values",
        f"{column.label} is in percent, so it is no amount of money. Leave capital out, and set values to "
        "percent_returns or cumulative_percent_returns.",
    )
    return Kind(values, 1.0 if values == "prices" else 0.01)


def _doubt_told_returns(column: Evidence, kind: Kind, notices: list[Notice]) -> None:
    """Prices or percents that are compounded as fractions give a drawdown that means nothing."""
    if kind.values in RETURNS:
        fractions = kind.scale * column.numbers / (100 if kind.values == "percent_returns" else 1)
        fractions -= kind.values == "gross_returns"
        if len(fractions) > 3 and column.yearly_size(fractions) > 3 * WILDEST:
            usual = np.median(np.abs(fractions))
            message = f"As {kind.values}, {column.label} usually moves {usual:.0%} in one row. Check values."
            notices.append(Notice("values_doubted", message))


def _profit(column: Evidence, options: ReadOptions, notices: list[Notice]) -> Kind:
    heading = column.heading
    require(
        options.capital is not None,
        "capital",
        f"{column.label} holds profit and loss, and a drawdown is a fraction of the whole account. Set "
        "capital to its value before the first row. If the column is that value itself, set values=prices.",
    )
    is_level = column.is_headed_as_price or (heading.is_account and column.numbers[0] > 0)
    require(
        not column.has_percent_signs and (heading.is_profit or not (heading.is_return or is_level)),
        "capital",
        f"Only profit and loss needs capital, and {column.label} seems to be none. Leave capital out, or set "
        "values=pnl if it is.",
    )
    if heading.is_cumulative:
        return Kind("pnl")
    rough = roughness(column.numbers)
    if heading.is_periodic and rough > SMOOTH:
        return Kind("period_pnl")
    require(
        rough < ROUGH and not heading.is_periodic,
        "values",
        f"{column.label} may be the profit so far, or each row's own. Set values=pnl or values=period_pnl.",
    )
    return _assume(Kind("pnl"), column, "If it is each row's own profit, set values=period_pnl.", notices)


def _cumulative_returns(column: Evidence, notices: list[Notice]) -> Kind:
    """The return so far, or the growth of 1 or of 100, which backtests head in the same way."""
    numbers, heading = column.numbers, column.heading
    if heading.is_log:
        return Kind("cumulative_log_returns", 0.01 if column.has_percent_signs or heading.is_percent else 1.0)
    if column.has_percent_signs and abs(numbers[0] - 100) > 20:
        return Kind("cumulative_percent_returns")
    if is_growth(numbers):
        return _assume(Kind("prices"), column, "If 0 means no gain, set values=cumulative_returns.", notices)
    remedy = "Set values=cumulative_returns if 0.01 is 1%, or values=cumulative_percent_returns if 1 is 1%."
    if heading.is_percent or numbers.min() < -1:
        return _assume(Kind("cumulative_percent_returns"), column, remedy, notices)
    is_fraction = (
        numbers.min() > -1 and column.yearly_size(np.diff(np.log1p(numbers), prepend=0)) < WILDEST / 2
    )
    require(is_fraction, "values", f"The unit of {column.label} is unclear. {remedy}")
    return _assume(Kind("cumulative_returns"), column, remedy, notices)


def _headed_returns(column: Evidence, notices: list[Notice]) -> Kind:
    """The heading, or a % in each cell, says returns. Indices and funds have the word in their names too."""
    heading, scale = column.heading, 0.01 if column.has_percent_signs else 1.0
    numbers = scale * column.numbers
    is_in_percent = heading.is_percent or column.has_percent_signs
    if is_gross(column, numbers) and (column.has_percent_signs or not heading.is_percent):
        remedy = "If it is the value of 1 invested, set values=prices."
        return _assume(Kind("gross_returns", scale), column, remedy, notices)
    is_level = numbers.min() > 0 and max(numbers[0], np.median(numbers)) > 0.7 and not leaps(numbers)
    if is_level and not is_in_percent:
        is_named = not is_bare(column.layout.price.name)
        if is_named and np.median(numbers) > LARGEST_PERCENT:
            return Kind("prices")
        require(
            is_named,
            "values",
            f"{column.label} moves like a price. Set values=prices if it is one, values=percent_returns if 1 "
            "is a gain of 1%, or values=gross_returns if 1.01 is.",
        )
        return _doubted_prices(column, notices)
    # A yield, or a running total, would compound into nonsense. A T-bill's returns are as smooth, but small.
    is_smooth = len(numbers) > 20 and roughness(numbers) < 0.1
    may_be_yield = not heading.is_return and numbers.min() > 0
    size = column.yearly_size(column.numbers / 100 if is_in_percent else numbers)
    largest = 0.2 if is_in_percent or numbers.min() < 0 else WILDEST
    require(
        size < largest or not (is_smooth or may_be_yield),
        "values",
        f"{column.label} changes too little from row to row to be each period's return. {_ANY_KIND}",
    )
    return _in_its_unit(column, notices)


def _by_numbers(column: Evidence, notices: list[Notice]) -> Kind:
    numbers = column.numbers
    may_be_returns = not column.has_currency and not column.is_headed_as_price
    if may_be_returns and (kind := _kind_beside(column)):
        message = f"{column.label} was read as {kind.values}, like the columns beside it. If not, set values."
        notices.append(Notice("looks_like_returns" if numbers.min() > 0 else "values_assumed", message))
        return kind
    if numbers.min() > 0:
        # Under the heading "Close", only numbers that are both tiny and jumpy are in doubt.
        is_jumpy = np.median(numbers) < TINY and leaps(numbers)
        is_interest = column.heading.is_interest and np.median(numbers) < LARGEST_PERCENT
        if is_jumpy or (may_be_returns and (is_interest or looks_like_returns(numbers))):
            return _doubted_prices(column, notices)
        if not column.is_headed_as_price and is_running_total(column):
            message = (
                f"{column.label} was read as prices, but its moves are large beside its size, as a running "
                "total's are. If it is one, set values=cumulative_returns, or values=pnl and capital."
            )
            notices.append(Notice("looks_like_returns", message))
        return Kind("prices")
    if is_price_with_fault(column):
        return Kind("prices")  # to be refused at the row that is not positive

    is_amount = column.has_currency or column.layout.price.role == Role.OTHER or (numbers % 1 == 0).all()
    require(
        bool(numbers.min() < 0 and roughness(numbers) > SMOOTH and not is_amount),
        "values",
        f"{column.label} cannot be prices: line {column.series.lines[np.argmax(numbers <= 0)]} is not "
        f"positive. If that is a slip, correct it. {_ANY_KIND}",
    )
    return _in_its_unit(column, notices)


def _in_its_unit(column: Evidence, notices: list[Notice]) -> Kind:
    """Each period's returns: in fractions, percent or basis points."""
    numbers, heading = column.numbers, column.heading
    fractions = Kind("log_returns" if heading.is_log else "returns")
    percents = fractions._replace(scale=0.01) if heading.is_log else Kind("percent_returns")
    if column.has_percent_signs and (roughness(numbers) > ROUGH or numbers.min() >= 0) and heading.is_return:
        return percents
    if column.has_percent_signs:
        remedy = "If each is the return so far, set values=cumulative_percent_returns."
        return _assume(percents, column, remedy, notices)
    if heading.is_basis_points:
        return fractions._replace(scale=1e-4)
    size = column.yearly_size(numbers)
    if heading.is_percent:
        # A spreadsheet shows 1.2% under such a heading, and stores 0.012.
        kind = percents if size > (WILDEST if column.layout.is_sheet else WILDEST / 3) else None
    elif size < WILDEST and numbers.min() >= -1:
        kind = None if is_rounded_percent(numbers, size) else fractions
    elif numbers.min() < -1:  # no fraction loses more than everything
        is_lone_slip = np.median(np.abs(numbers[numbers != 0])) < TINY
        is_money = numbers.min() < -100 or (size > 100 and not heading.is_return)
        kind = None if is_lone_slip or is_money else percents
    else:
        kind = _kind_beside(column)
    if kind is None:
        remedy = _UNITS if heading.is_return and not heading.is_log else _ANY_KIND
        raise Unpriceable("values", f"The unit of {column.label} is unclear. {remedy}")
    return _assume(kind, column, "If it is in another unit, or of another kind, set values.", notices)


def _kind_beside(column: Evidence) -> Kind | None:
    """A T-bill never loses, but in a table of funds' returns it is a return too, and in their unit."""
    alike = [other for other in column.layout.neighbours if other.role == Role.UNKNOWN]
    others = [numbers for numbers in samples(alike) if len(numbers) > 2]
    returns = [numbers for numbers in others if numbers.min() < 0 and roughness(numbers) > SMOOTH]
    if len(returns) < 2 or 3 * len(returns) < 2 * len(others):
        return None
    pooled = np.concatenate(returns)
    if np.median(np.abs(column.numbers)) > pooled.std() or np.abs(column.numbers).max() > 30 * pooled.std():
        return None
    if pooled.min() < -1:
        if np.abs(column.numbers).max() < 0.1 and roughness(column.numbers) > ROUGH:
            return None  # fractions among percents
        return Kind("percent_returns") if column.yearly_size(pooled / 100) < 1 else None
    return Kind("returns") if max(map(column.yearly_size, (pooled, column.numbers))) < WILDEST else None


def _doubted_prices(column: Evidence, notices: list[Notice]) -> Kind:
    remedy = "Set values=gross_returns if 1.01 is a gain of 1%." if is_near_one(column.numbers) else _UNITS
    message = f"{column.label} was read as prices, but looks like returns. {remedy}"
    notices.append(Notice("looks_like_returns", message))
    return Kind("prices")


def _assume(kind: Kind, column: Evidence, remedy: str, notices: list[Notice]) -> Kind:
    example = float(column.numbers[np.argmax(column.numbers != 0)])
    meaning = ""
    if kind.values in ("returns", "percent_returns", "log_returns"):
        percent = example * kind.scale * (1 if kind.values == "percent_returns" else 100)
        meaning = f", so that {example:.6g} is {percent:.6g}%"
    notices.append(Notice("values_assumed", f"{column.label} was read as {kind.values}{meaning}. {remedy}"))
    return kind
