"""What every claim is."""

import math
from abc import ABC

from solvers.features import Feature
from solvers.models.process import Process


class Claim(ABC):  # noqa: B024
    """A frozen dataclass of terms. Its docstring lists the values that solving it gives, the price first.

    Levels are distances in log price. `peak` ≥ 0 and `trough` ≤ 0 are the running extremes so far.
    """

    @property
    def features(self) -> Feature:
        return Feature.CONTINUOUS

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The least and the most that the first value can be, under any model. None for a complex one."""
        return 0.0, math.inf

    def require_finite(self, process: Process) -> None:  # noqa: B027
        """Refuses a process under which no engine could give the claim a value."""


def largest_discount(rate: float, maturity: float) -> float:
    """The most that 1, paid at some time until maturity, is worth today."""
    return math.exp(max(-rate, 0.0) * maturity)


def annuity(rate: float, maturity: float) -> float:
    """The value of 1 a year, paid continuously until maturity."""
    return -math.expm1(-rate * maturity) / rate if rate else maturity
