"""Tells columns apart by how their numbers behave, where their headings are absent or unknown."""

from itertools import product

import numpy as np

from solvers.arrays import Real
from solvers.errors import Unpriceable
from solvers.inputs import MAX_PRICE
from solvers.market.reader.dates import DateColumn
from solvers.market.reader.header import Column
from solvers.market.reader.numbers import NumberColumn
from solvers.market.reader.options import ReadOptions
from solvers.market.reader.shapes import as_cells

#: A typical step from row to row, in logarithms: a price's is under the first, a volume's over the second.
_CALM, _WILD = 0.04, 0.15
_FEWEST_STEPS = 8


def close_of_bars(columns: list[Column], dates: Column) -> Column | None:
    """The close, if the first four columns are a bar in any order; or an adjusted close after them."""
    if len(columns) < 4:
        return None
    logs = _logs(columns[:5])
    logs = logs[:, ~np.isnan(logs[:4]).any(axis=0)]
    if logs.shape[1] < 3:
        return None
    bars = logs[:4]
    low, *ends, high = np.argsort(bars.mean(axis=1)).tolist()
    is_bracketed = (bars[high] >= bars.max(axis=0)) & (bars[low] <= bars.min(axis=0))
    usual_move = np.abs(np.diff(bars[ends])).mean()
    # Four tickers may keep such an order too, but they stay further apart than a day's move.
    if is_bracketed.mean() < 0.95 or np.mean(bars[high] - bars[low]) > 8 * usual_move:
        return None
    close = 3 if (high, low) == (1, 2) else _later_end(bars, ends, _direction(dates))
    if close is None:
        return None
    if len(logs) == 5 and _is_multiple(logs[4], bars[close]) and (logs[4] - bars[close]).max() < 1e-3:
        return columns[4]
    return columns[close]


def price_among_volumes(columns: list[Column]) -> Column | None:
    """The one column that moves as a price does, if all the others leap about as volumes do."""
    steps = np.array([_step(logs) if len(logs) > _FEWEST_STEPS else np.nan for logs in map(_known, columns)])
    calm = np.flatnonzero(~(steps > _WILD))
    return columns[calm[0]] if calm.size == 1 and 0 < steps[calm[0]] < _CALM else None


def looks_adjusted(column: Column, close: Column) -> bool:
    """Whether a column is the close times a factor that is seldom changed, and is not always 1."""
    own, of_close = _paired(column, close)
    return len(own) > _FEWEST_STEPS and _is_multiple(own, of_close) and np.abs(own - of_close).max() > 1e-3


def moves_with(column: Column, price: Column) -> bool:
    """Whether two columns are of one security: but for a few rows, they make the same moves."""
    own, of_price = _paired(column, price)
    return len(own) > 3 and _is_multiple(own, of_price)


def falls_short_of(price: Column, returns: Column) -> bool:
    """Whether these are the price's own returns, but for rows where it fell further, as on paying out."""
    (logs,), (numbers,) = _logs([price]), _numbers([returns])
    moves = np.diff(logs)
    # The returns may be in percent, and the rows newest first.
    for unit, (own, stated) in product((1, 100), ((moves, numbers[1:]), (-moves, numbers[:-1]))):
        is_known = np.isfinite(own) & (np.abs(stated) < unit)
        excess = np.log1p(stated[is_known] / unit) - own[is_known]
        if excess.size > 3 and (rounding := np.median(np.abs(excess))) < 0.2 * np.median(
            np.abs(own[is_known])
        ):
            return bool(excess.max() > max(0.003, 10 * rounding))
    return False


def _paired(one: Column, other: Column) -> Real:
    logs = _logs([one, other])
    return logs[:, ~np.isnan(logs).any(axis=0)]


def _later_end(bars: Real, ends: list[int], direction: int) -> int | None:
    """Of the open and the close, the close: the next bar opens near it."""
    if not direction:
        return None
    one, other = bars[ends, ::direction]
    gaps = np.abs(other[1:] - one[:-1]).mean(), np.abs(one[1:] - other[:-1]).mean()
    return ends[int(np.argmin(gaps))] if 1.5 * min(gaps) < max(gaps) else None


def _direction(dates: Column) -> int:
    """1 if the oldest row is first, −1 if the newest is, and 0 if the first rows do not show."""
    try:
        times = DateColumn(as_cells(dates.sample), np.arange(len(dates.sample))).times(ReadOptions(), [])
    except Unpriceable:
        return 0
    steps = np.diff(times[~np.isnat(times)]).astype(np.int64)
    return int(np.sign(np.sign(steps).sum()))


def _is_multiple(logs: Real, of: Real) -> bool:
    return _step(logs - of) < 0.05 * _step(of)


def _step(logs: Real) -> float:
    return float(np.median(np.abs(np.diff(logs))))


def _known(column: Column) -> Real:
    (logs,) = _logs([column])
    return logs[~np.isnan(logs)]


def samples(columns: list[Column]) -> list[Real]:
    """The numbers that each column begins with."""
    return [values[np.abs(values) <= MAX_PRICE] for values in _numbers(columns)]


def _logs(columns: list[Column]) -> Real:
    """A row for each column's sample, with NaN where a cell is no positive number."""
    values = _numbers(columns)
    return np.log(np.where((values > 0) & (values < np.inf), values, np.nan))


def _numbers(columns: list[Column]) -> Real:
    numbers = [NumberColumn(as_cells(column.sample)) for column in columns]
    mark = "." if all("." in each.marks() for each in numbers) else ","
    return np.array([each.readings[mark] for each in numbers])
