"""Discrete dividends, as drops of the log price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from solvers.curves import StepFunction
from solvers.errors import Unpriceable, require, require_between
from solvers.times import SAME_TIME, Day, Time, years_until

MAX_DIVIDENDS = 500


@dataclass(frozen=True)
class Dividend:
    """The price drops at `time`, by a `fraction` of itself or by an `amount` of today's forward."""

    time: Time
    amount: float | None = None
    fraction: float | None = None


def dividend_drops(
    dividends: Sequence[Dividend], today: Day | None, spot: float, growth: StepFunction
) -> tuple[tuple[float, float], ...]:
    """The times after today, in order, each with the fall of the log price then."""
    require_between(len(dividends), 0, MAX_DIVIDENDS, "market.dividends", "dividends")
    fields = [f"market.dividends.{index}" for index in range(len(dividends))]
    times = [
        years_until(each.time, today, f"{field}.time") for each, field in zip(dividends, fields, strict=True)
    ]
    drops, dropped = [], 0.0
    for time, field, each in sorted(zip(times, fields, dividends, strict=True), key=lambda entry: entry[0]):
        _require_valid(each, time, field)
        if time <= SAME_TIME or not (each.amount or each.fraction):
            continue
        forward = spot * math.exp(min(float(growth.integral(time)) - dropped, 600.0))
        if each.amount is not None and each.amount >= forward:
            message = f"Must be below the forward price just before it, which is {forward:.6g}."
            raise Unpriceable(f"{field}.amount", message)
        drops.append((time, -math.log1p(-(each.fraction or (each.amount or 0.0) / forward))))
        dropped += drops[-1][1]
    return tuple(drops)


def _require_valid(dividend: Dividend, time: float, field: str) -> None:
    require(math.isfinite(time), f"{field}.time", "Must be finite.")
    require(
        (dividend.amount is None) != (dividend.fraction is None),
        field,
        "Give either an amount or a fraction.",
    )
    require((dividend.amount or 0.0) >= 0, f"{field}.amount", "Must be 0 or more.")
    require(
        0 <= (dividend.fraction or 0.0) < 1,
        f"{field}.fraction",
        "Must be a fraction of the price, from 0 to below 1: for 2%, write 0.02.",
    )
