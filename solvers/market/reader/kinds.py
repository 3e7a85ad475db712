"""Settles what a column's numbers are: prices, returns in some unit, or profits.

The options decide first, then the heading and the numbers together. Positive numbers that no heading calls
returns stay prices. What cannot be prices, and has no plain unit, is refused at `values`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Real
from solvers.errors import Unpriceable, require
from solvers.market.reader.bars import samples
from solvers.market.reader.headings import Heading
from solvers.market.reader.layout import Layout
from solvers.market.reader.options import PROFITS, ReadOptions
from solvers.market.reader.vocabulary import Role, is_bare
from solvers.market.reader.wording import quoted
from solvers.market.sampling import DAYS_A_YEAR
from solvers.market.series import PriceSeries, Values
from solvers.results import Notice

#: The most that a fund's yearly volatility or growth is believed to be. Percents read as fractions exceed it.
_WILDEST = 1.5
#: Below this `roughness` numbers wander, as a level does; above the second they are drawn afresh each period.
_SMOOTH, _ROUGH = 0.5, 1.0
#: Numbers that are usually larger than this are no returns, even in percent.
_LARGEST_PERCENT = 20
#: Numbers that are usually smaller than this are returns more often than prices.
_TINY = 0.05
_UNITS = "Set values=returns if 0.01 is 1%, or values=percent_returns if 1 is 1%."
_ANY_KIND = (
    "Set values to returns (0.01 is 1%), percent_returns (1 is 1%), log_returns, cumulative_returns or "
    "cumulative_percent_returns; or, with capital, to pnl (profit so far) or period_pnl (each row's own)."
)


class Kind(NamedTuple):
    """The numbers are `values` once they are multiplied by `scale`."""

    values: Values
    scale: float = 1.0


@dataclass(frozen=True)
class Evidence:
    """A whole column, oldest first, and what its cells and its heading say."""

    series: PriceSeries
    layout: Layout
    has_percent_signs: bool
    has_currency: bool

    @property
    def numbers(self) -> Real:
        return self.series.prices

    @property
    def label(self) -> str:
        return quoted(self.layout.label)

    @property
    def heading(self) -> Heading:
        return self.layout.price.heading

    @property
    def is_headed_as_price(self) -> bool:
        return self.layout.price.role <= Role.PRICE

    def yearly_size(self, returns: Real) -> float:
        """The larger of the volatility and of the growth that is beyond doubt, for fractional returns."""
        gaps = self.series.gaps[self.series.gaps > 0]
        days = float(np.median(gaps)) if gaps.size else 1.0
        per_year = (252 if days < 2 else DAYS_A_YEAR) / days
        spread = float(returns.std())
        growth = abs(float(returns.mean())) - 4 * spread / math.sqrt(len(returns))
        return max(spread * math.sqrt(per_year), growth * per_year)


def kind_of(column: Evidence, options: ReadOptions, notices: list[Notice]) -> Kind:
    if options.values is not None:
        kind = _as_told(column, options.values)
    elif (column.heading.is_profit and not column.has_percent_signs) or options.capital is not None:
        kind = _profit(column, options, notices)
    elif column.heading.is_cumulative and (column.heading.is_return or column.has_percent_signs):
        kind = _cumulative_returns(column, notices)
    elif column.heading.is_return or column.has_percent_signs:
        kind = _headed_returns(column, notices)
    else:
        kind = _by_numbers(column, notices)
    return kind


def roughness(numbers: Real) -> float:
    """Von Neumann's ratio about zero: near 2 for returns, and near 0 for a price or a running total."""
    size = float(np.mean(numbers**2))
    return float(np.mean(np.diff(numbers) ** 2)) / size if size and len(numbers) > 1 else 0.0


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
    if heading.is_periodic and rough > _SMOOTH:
        return Kind("period_pnl")
    require(
        rough < _ROUGH and not heading.is_periodic,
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
    if _is_growth(numbers):
        return _assume(Kind("prices"), column, "If 0 means no gain, set values=cumulative_returns.", notices)
    remedy = "Set values=cumulative_returns if 0.01 is 1%, or values=cumulative_percent_returns if 1 is 1%."
    if heading.is_percent or numbers.min() < -1:
        return _assume(Kind("cumulative_percent_returns"), column, remedy, notices)
    is_fraction = (
        numbers.min() > -1 and column.yearly_size(np.diff(np.log1p(numbers), prepend=0)) < _WILDEST / 2
    )
    require(is_fraction, "values", f"The unit of {column.label} is unclear. {remedy}")
    return _assume(Kind("cumulative_returns"), column, remedy, notices)


def _headed_returns(column: Evidence, notices: list[Notice]) -> Kind:
    """The heading, or a % in each cell, says returns. Indices and funds have the word in their names too."""
    heading, scale = column.heading, 0.01 if column.has_percent_signs else 1.0
    numbers = scale * column.numbers
    is_in_percent = heading.is_percent or column.has_percent_signs
    if _is_gross(column, numbers) and (column.has_percent_signs or not heading.is_percent):
        remedy = "If it is the value of 1 invested, set values=prices."
        return _assume(Kind("gross_returns", scale), column, remedy, notices)
    is_level = numbers.min() > 0 and max(numbers[0], np.median(numbers)) > 0.7 and not _leaps(numbers)
    if is_level and not is_in_percent:
        is_named = not is_bare(column.layout.price.name)
        if is_named and np.median(numbers) > _LARGEST_PERCENT:
            return Kind("prices")
        require(
            is_named,
            "values",
            f"{column.label} moves like a price. Set values=prices if it is one, values=percent_returns if 1 "
            "is a gain of 1%, or values=gross_returns if 1.01 is.",
        )
        return _doubted_prices(column, notices)
    # A yield, or a running total, would compound into nonsense. A T-bill's returns are as smooth, but small.
    is_smooth = (len(numbers) > 20 and roughness(numbers) < 0.1) or (
        not heading.is_return and numbers.min() > 0
    )
    fractions = column.numbers / 100 if is_in_percent else numbers
    require(
        not is_smooth
        or column.yearly_size(fractions) < (0.2 if is_in_percent or numbers.min() < 0 else _WILDEST),
        "values",
        f"{column.label} changes too little from row to row to be each period's return. {_ANY_KIND}",
    )
    return _in_its_unit(column, notices)


def _is_gross(column: Evidence, numbers: Real) -> bool:
    """Gross returns scatter about 1, where the value of 1 invested wanders away from it."""
    if not _is_near_one(numbers) or column.yearly_size(numbers - 1) > _WILDEST:
        return False
    if not column.heading.is_gross:
        is_telling = len(numbers) > 12 or is_bare(column.layout.price.name)
        return is_telling and roughness(numbers - 1) > _ROUGH
    return roughness(numbers - 1) > _SMOOTH or bool(numbers[0] != 1 and np.abs(numbers - 1).max() < 0.05)


def _by_numbers(column: Evidence, notices: list[Notice]) -> Kind:
    numbers = column.numbers
    may_be_returns = not column.has_currency and not column.is_headed_as_price
    if may_be_returns and (kind := _kind_beside(column)):
        message = f"{column.label} was read as {kind.values}, like the columns beside it. If not, set values."
        notices.append(Notice("looks_like_returns" if numbers.min() > 0 else "values_assumed", message))
        return kind
    if numbers.min() > 0:
        # Under the heading "Close", only numbers that are both tiny and jumpy are in doubt.
        is_jumpy = np.median(numbers) < _TINY and _leaps(numbers)
        if is_jumpy or (may_be_returns and _looks_like_returns(numbers)):
            return _doubted_prices(column, notices)
        if not column.is_headed_as_price and len(numbers) > 4 and _starts_from_nothing(numbers):
            message = (
                f"{column.label} was read as prices, but starts near zero, as a running total does. If it is "
                "one, set values=cumulative_returns, or values=pnl and capital."
            )
            notices.append(Notice("looks_like_returns", message))
        return Kind("prices")
    if _is_price_at_heart(column):
        return Kind("prices")  # to be refused at the row that is not positive

    is_amount = column.has_currency or column.layout.price.role == Role.OTHER or (numbers % 1 == 0).all()
    require(
        bool(numbers.min() < 0 and roughness(numbers) > _SMOOTH and not is_amount),
        "values",
        f"{column.label} cannot be prices: line {column.series.lines[np.argmax(numbers <= 0)]} is not "
        f"positive. {_ANY_KIND}",
    )
    return _in_its_unit(column, notices)


def _in_its_unit(column: Evidence, notices: list[Notice]) -> Kind:
    """Each period's returns: in fractions, percent or basis points."""
    numbers, heading = column.numbers, column.heading
    fractions = Kind("log_returns" if heading.is_log else "returns")
    percents = fractions._replace(scale=0.01) if heading.is_log else Kind("percent_returns")
    if column.has_percent_signs and (roughness(numbers) > _ROUGH or numbers.min() >= 0) and heading.is_return:
        return percents
    if column.has_percent_signs:
        remedy = "If each is the return so far, set values=cumulative_percent_returns."
        return _assume(percents, column, remedy, notices)
    if heading.is_basis_points:
        return fractions._replace(scale=1e-4)
    size = column.yearly_size(numbers)
    if heading.is_percent:
        # A spreadsheet shows 1.2% under such a heading, and stores 0.012.
        kind = percents if size > (_WILDEST if column.layout.is_sheet else _WILDEST / 3) else None
    elif size < _WILDEST and numbers.min() >= -1:
        kind = fractions
    elif numbers.min() < -1:  # no fraction loses more than everything
        kind = percents if numbers.min() >= -100 and (heading.is_return or size < 100) else None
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
    returns = [numbers for numbers in others if numbers.min() < 0 and roughness(numbers) > _SMOOTH]
    if len(returns) < 2 or 3 * len(returns) < 2 * len(others):
        return None
    pooled = np.concatenate(returns)
    if np.median(np.abs(column.numbers)) > pooled.std() or np.abs(column.numbers).max() > 30 * pooled.std():
        return None
    if pooled.min() < -1:
        if np.abs(column.numbers).max() < 0.1 and roughness(column.numbers) > _ROUGH:
            return None  # fractions among percents
        return Kind("percent_returns") if column.yearly_size(pooled / 100) < 1 else None
    return Kind("returns") if max(map(column.yearly_size, (pooled, column.numbers))) < _WILDEST else None


def _is_price_at_heart(column: Evidence) -> bool:
    """Whether numbers that are not all positive are prices all the same, with a slip or a ruin among them."""
    numbers = column.numbers
    positive = numbers[numbers > 0]
    if column.is_headed_as_price:  # pandas keeps the heading "Close" over its returns
        is_small = numbers.min() < 0 and np.abs(numbers).max() < 0.5 and roughness(numbers) > _SMOOTH
        is_two_sided = np.mean(numbers < 0) > 0.15 and (_leaps(positive) or np.count_nonzero(numbers < 0) > 1)
        return not (
            is_small or (is_two_sided and roughness(numbers) > _SMOOTH and np.abs(numbers).max() < 100)
        )
    if _looks_like_returns(positive) or not positive.size or numbers[0] < 0:
        return False
    is_ruined = (numbers[np.argmax(numbers <= 0) :] <= 0).all() and roughness(numbers) < _SMOOTH
    return bool(numbers[0] > 0 and is_ruined) or not _starts_from_nothing(positive)


def _starts_from_nothing(positive: Real) -> bool:
    """Whether numbers begin within a few moves of zero, as a running profit does, and a price does not."""
    return len(positive) < 2 or bool(positive[0] < 4 * np.median(np.abs(np.diff(positive[:12]))))


def _looks_like_returns(positive: Real) -> bool:
    """Too small for most prices, too jumpy for a price of their size, or scattered about 1."""
    if len(positive) < 2:
        return False
    size = np.median(positive)
    is_gross = len(positive) > 4 and _is_near_one(positive) and roughness(positive - 1) > _ROUGH
    return bool(
        size < _TINY
        or (size < 0.7 and _usual_step(positive) > 0.03)
        or (size < _LARGEST_PERCENT and _leaps(positive))
        or is_gross
    )


def _is_growth(numbers: Real) -> bool:
    is_round = (
        abs(math.log10(numbers[0]) - round(math.log10(numbers[0]))) < 0.05 if numbers[0] > 0.5 else False
    )
    return bool(is_round and numbers.min() > 0 and not _leaps(numbers))


def _is_near_one(numbers: Real) -> bool:
    return bool(
        numbers.min() >= 0 and abs(np.median(numbers) - 1) < 0.2 and np.median(np.abs(numbers - 1)) < 0.2
    )


def _leaps(positive: Real) -> bool:
    return _usual_step(positive) > 0.35


def _usual_step(positive: Real) -> float:
    return float(np.median(np.abs(np.diff(np.log(positive))))) if len(positive) > 1 else 0.0


def _doubted_prices(column: Evidence, notices: list[Notice]) -> Kind:
    remedy = "Set values=gross_returns if 1.01 is a gain of 1%." if _is_near_one(column.numbers) else _UNITS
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
