"""Term structures as users give them, and the piecewise-constant forward rates that they stand for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solvers.arrays import Real
from solvers.errors import require, require_between
from solvers.times import Day, Time, years_until

MAX_PILLARS = 500
#: Forward rates that differ by less than this are one rate, rounded differently.
_SAME = 1e-14


@dataclass(frozen=True)
class Curve:
    """Zero rates, or implied volatilities, at pillars in time.

    rate · time, or volatility² · time, starts at 0, is linear between pillars, and keeps its last slope.
    """

    times: Sequence[Time]
    values: Sequence[float]


@dataclass(frozen=True)
class StepFunction:
    """A function of time that is values[i] until changes[i], and its last value from then on."""

    values: tuple[float, ...]
    changes: tuple[float, ...] = ()

    @classmethod
    def through(cls, values: Sequence[float], changes: Sequence[float]) -> "StepFunction":
        """Without the changes that change nothing."""
        kept = [i for i, (before, after) in enumerate(pairwise(values)) if abs(after - before) > _SAME]
        return cls((values[0], *(values[i + 1] for i in kept)), tuple(changes[i] for i in kept))

    def after(self, times: Real | float) -> Real:
        """The value just after each time."""
        return np.array(self.values)[np.searchsorted(self.changes, times, side="right")]

    def integral(self, times: Real | float) -> Real:
        """From 0 to each time."""
        past_changes = np.maximum(np.subtract.outer(times, self.changes), 0.0)
        return np.asarray(self.values[0] * np.asarray(times) + past_changes @ np.diff(self.values))

    def until(self, horizon: float) -> "StepFunction":
        count = sum(change < horizon for change in self.changes)
        return StepFunction(self.values[: count + 1], self.changes[:count])

    def __sub__(self, other: "StepFunction") -> "StepFunction":
        starts = np.array([0.0, *sorted({*self.changes, *other.changes})])
        return StepFunction.through((self.after(starts) - other.after(starts)).tolist(), starts[1:].tolist())


def forwards(curve: float | Curve, today: Day | None, field: str, power: int = 1) -> StepFunction:
    """The forward rates of zero rates or, with a `power` of 2, the forward variances of volatilities."""
    if not isinstance(curve, Curve):
        return StepFunction((curve**power,))
    times = _pillars(curve, today, field)
    means = np.array(curve.values) ** power
    # In this form, equal values at two pillars give that very value between them, under any shift.
    later = means[1:] + np.diff(means) * times[:-1] / np.diff(times)
    return StepFunction.through([float(means[0]), *later.tolist()], times.tolist())


def shifted(curve: float | Curve, change: float) -> float | Curve:
    if isinstance(curve, Curve):
        return Curve(curve.times, tuple(value + change for value in curve.values))
    return curve + change


def aged(curve: float | Curve, today: Day | None, years: float, power: int = 1) -> float | Curve:
    """The curve after `years` have passed, with its forward rates held."""
    if not isinstance(curve, Curve):
        return curve
    rates = forwards(curve, today, "", power)
    ahead = [change for change in rates.changes if change > years + 1e-12]
    ends = np.array([*ahead, max(ahead, default=years) + 1])
    means = (rates.integral(ends) - rates.integral(years)) / (ends - years)
    return Curve(tuple((ends - years).tolist()), tuple((means ** (1 / power)).tolist()))


def pillar_values(curve: float | Curve, field: str) -> dict[str, float]:
    """Each of its numbers, by path."""
    if isinstance(curve, Curve):
        return {f"{field}.values.{index}": value for index, value in enumerate(curve.values)}
    return {field: curve}


def _pillars(curve: Curve, today: Day | None, field: str) -> Real:
    require_between(len(curve.times), 1, MAX_PILLARS, f"{field}.times", "pillars")
    require(
        len(curve.values) == len(curve.times),
        f"{field}.values",
        f"Give one value for each time: there are {len(curve.times)} times and {len(curve.values)} values.",
    )
    times = [years_until(time, today, f"{field}.times.{index}") for index, time in enumerate(curve.times)]
    for index, (earlier, later) in enumerate(pairwise([0.0, *times])):
        require(
            earlier < later < math.inf,
            f"{field}.times.{index}",
            "Pillars must come after the valuation date, in ascending order and without repeats.",
        )
    return np.array(times)
