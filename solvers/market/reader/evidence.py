"""How a column's numbers behave, which tells prices from returns where no option does."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.market.reader.headings import Heading
from solvers.market.reader.layout import Layout
from solvers.market.reader.vocabulary import Role, is_bare
from solvers.market.sampling import DAYS_A_MEAN_YEAR
from solvers.market.series import PriceSeries
from solvers.wording import quoted

#: The most that a fund's yearly volatility or growth is believed to be. Percents read as fractions exceed it.
WILDEST = 1.5
#: Below this `roughness` numbers wander, as a level does; above the second they are drawn afresh each period.
SMOOTH, ROUGH = 0.5, 1.0
#: Numbers that are usually larger than this are no returns, even in percent.
LARGEST_PERCENT = 20
#: Numbers that are usually smaller than this are returns more often than prices.
TINY = 0.05
#: A running total is nearest to zero in its first rows, where it moves by more than this part of itself.
_FIRST_ROWS, _WILD_MOVE = 30, 0.05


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
        per_year = (252 if days < 2 else DAYS_A_MEAN_YEAR) / days
        spread = float(returns.std())
        growth = abs(float(returns.mean())) - 4 * spread / math.sqrt(len(returns))
        return max(spread * math.sqrt(per_year), growth * per_year)


def roughness(numbers: Real) -> float:
    """Von Neumann's ratio about zero: near 2 for returns, and near 0 for a price or a running total."""
    size = float(np.mean(numbers**2))
    return float(np.mean(np.diff(numbers) ** 2)) / size if size and len(numbers) > 1 else 0.0


def is_gross(column: Evidence, numbers: Real) -> bool:
    """Gross returns scatter about 1, where the value of 1 invested wanders away from it."""
    if not is_near_one(numbers) or column.yearly_size(numbers - 1) > WILDEST:
        return False
    if not column.heading.is_gross:
        is_telling = len(numbers) > 12 or is_bare(column.layout.price.name)
        return is_telling and roughness(numbers - 1) > ROUGH
    return roughness(numbers - 1) > SMOOTH or bool(numbers[0] != 1 and np.abs(numbers - 1).max() < 0.05)


def is_price_with_fault(column: Evidence) -> bool:
    """Whether numbers that are not all positive are prices all the same, with a slip or a ruin among them."""
    numbers = column.numbers
    positive = numbers[numbers > 0]
    if column.is_headed_as_price:  # pandas keeps the heading "Close" over its returns
        is_small = numbers.min() < 0 and np.abs(numbers).max() < 0.5 and roughness(numbers) > SMOOTH
        is_two_sided = np.mean(numbers < 0) > 0.15 and (leaps(positive) or np.count_nonzero(numbers < 0) > 1)
        return not (
            is_small or (is_two_sided and roughness(numbers) > SMOOTH and np.abs(numbers).max() < 100)
        )
    if looks_like_returns(positive) or not positive.size or (numbers[0] <= 0 and numbers.min() < 0):
        return False
    is_ruined = (numbers[np.argmax(numbers <= 0) :] <= 0).all() and roughness(numbers) < SMOOTH
    return bool(numbers[0] > 0 and is_ruined) or not starts_from_nothing(positive)


def starts_from_nothing(positive: Real) -> bool:
    """Whether numbers begin within a few moves of zero, as a running profit does, and a price does not."""
    return len(positive) < 2 or bool(positive[0] < 4 * np.median(np.abs(np.diff(positive[:12]))))


def is_running_total(column: Evidence) -> bool:
    """Whether positive numbers start from nothing, or keep moving by more than a fund's value would."""
    numbers = column.numbers
    if len(numbers) < 3:
        return False
    moves = np.abs(np.diff(np.log(numbers[:_FIRST_ROWS])))
    usual = float(np.median(moves))
    is_wild = usual > _WILD_MOVE and column.yearly_size(np.array([usual, -usual])) > WILDEST / 2
    return is_wild or starts_from_nothing(numbers)


def is_rounded_percent(numbers: Real, yearly_size: float) -> bool:
    """A calm fund's percents to two decimals look like a wild one's fractions, all in whole percents."""
    return len(numbers) > 20 and yearly_size > WILDEST / 3 and np.allclose(numbers, numbers.round(2))


def looks_like_returns(positive: Real) -> bool:
    """Too small for most prices, too jumpy for a price of their size, or scattered about 1."""
    if len(positive) < 2:
        return False
    size = np.median(positive)
    scatters_about_one = len(positive) > 4 and is_near_one(positive) and roughness(positive - 1) > ROUGH
    return bool(size < 0.5 or (size < LARGEST_PERCENT and leaps(positive)) or scatters_about_one)


def is_growth(numbers: Real) -> bool:
    """Whether numbers are the value of 1, 100 or 10,000 invested."""
    if numbers.min() <= 0 or numbers[0] < 0.5 or leaps(numbers):
        return False
    digits = math.log10(numbers[0])
    return abs(digits - round(digits)) < 0.05


def is_near_one(numbers: Real) -> bool:
    return bool(
        numbers.min() >= 0 and abs(np.median(numbers) - 1) < 0.2 and np.median(np.abs(numbers - 1)) < 0.2
    )


def leaps(positive: Real) -> bool:
    """Whether numbers usually change by more from row to row than any price does."""
    return len(positive) > 1 and bool(np.median(np.abs(np.diff(np.log(positive)))) > 0.35)
