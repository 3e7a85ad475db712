"""Warns of what is more likely a fault in the data than a move of the market."""

import math

import numpy as np

from solvers.market.series import PriceSeries
from solvers.results import Notice

#: New shares for old, and how far the day's own move may take the price from that ratio.
_SPLITS = {(3, 2): 0.03, (2, 1): 0.08, (5, 2): 0.05, (3, 1): 0.1}
#: From here on, some whole ratio is always near.
_ANY_SPLIT = 3.5
_LARGE_MOVE = 1.8
_MOST_NOTICES = 5


def anomalies(series: PriceSeries) -> list[Notice]:
    return _jumps(series) + _long_gap(series) + _future_start(series)


def _jumps(series: PriceSeries) -> list[Notice]:
    moves = np.abs(np.diff(np.log(series.prices)))
    # A few prices show no usual move to compare with.
    usual = np.median(moves) if len(moves) >= 8 else 0.0
    suspects = np.flatnonzero(moves > max(math.log(1.45), 5 * usual))
    notices = []
    for row in np.sort(suspects[np.argsort(-moves[suspects], kind="stable")][:_MOST_NOTICES]):
        before, after = series.prices[row : row + 2]
        move = f"The price goes from {before:.6g} to {after:.6g} on {_place(series, row + 1)}"
        if series.values == "prices" and (split := _split_near(math.exp(moves[row]))):
            ratio = (
                "{}-for-{} split".format(*split)
                if after < before
                else "{1}-for-{0} reverse split".format(*split)
            )
            message = f"{move}, which looks like an unadjusted {ratio}. If it is one, use adjusted prices."
            notices.append(Notice("possible_split", message))
        elif moves[row] > math.log(_LARGE_MOVE):
            notices.append(
                Notice("large_move", f"{move}. Check that it is real, and not a split or a misprint.")
            )
    return notices


def _split_near(ratio: float) -> tuple[int, int] | None:
    if ratio >= _ANY_SPLIT:
        return int(float(f"{round(ratio):.2g}")), 1
    return next(
        (split for split, slack in _SPLITS.items() if abs(math.log(ratio * split[1] / split[0])) < slack),
        None,
    )


def _long_gap(series: PriceSeries) -> list[Notice]:
    row = int(series.gaps.argmax())
    if series.gaps[row] <= max(31, 10 * np.median(series.gaps[series.gaps > 0])):
        return []
    message = (
        f"There is no price for {series.gaps[row]:,.0f} days, from {_place(series, row)} to "
        f"{_place(series, row + 1)}. A drawdown in between would not show."
    )
    return [Notice("long_gap", message)]


def _future_start(series: PriceSeries) -> list[Notice]:
    if series.times[0] <= np.datetime64("today") + np.timedelta64(366, "D"):
        return []
    message = f"The history starts in the future, on {_place(series, 0)}. Check that the years are Gregorian."
    return [Notice("future_dates", message)]


def _place(series: PriceSeries, row: int) -> str:
    return f"{series.iso(row)} (line {series.lines[row]})"
