"""What every product is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from solvers.errors import require_between
from solvers.inputs import require_time
from solvers.job import Job, Outcome, Solution
from solvers.results import Notice

Payment = Literal["at_event", "at_maturity", "undiscounted"]
MAX_OBSERVATIONS_PER_YEAR = 100_000


@dataclass(frozen=True, kw_only=True)
class Product(ABC):
    notional: float = 1.0

    def __post_init__(self) -> None:
        require_between(self.notional, 1e-30, 1e30, "product.notional", "an amount above 0")

    @abstractmethod
    def value(self, job: Job) -> Outcome:
        """The value for a notional of 1."""


@dataclass(frozen=True, kw_only=True)
class ExpiringProduct(Product):
    """A product with a maturity. Those that can share one solve between maturities override `values`."""

    maturity: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_time(self.maturity, "product.maturity")

    def values(self, job: Job, maturities: Sequence[float]) -> list[Outcome]:
        """The values of this contract with each of `maturities` in place of its own."""
        return [replace(self, maturity=maturity).value(job) for maturity in maturities]


@dataclass(frozen=True)
class Discounting:
    """A payment at time t of a contract with maturity T is worth exp(−until_event · t − until_maturity · T)."""

    until_event: float
    until_maturity: float

    @classmethod
    def of(cls, payment: Payment, rate: float) -> "Discounting":
        return cls(rate if payment == "at_event" else 0.0, rate if payment == "at_maturity" else 0.0)

    def at_maturity(self, maturity: float) -> float:
        return math.exp(-self.until_maturity * maturity)

    def ceiling(self, maturity: float) -> float:
        """The most that one payment of 1 can be worth."""
        return self.at_maturity(maturity) * math.exp(max(-self.until_event, 0.0) * maturity)


def bounded_outcome(
    solution: Solution, row: int, ceiling: float, notices: tuple[Notice, ...] = ()
) -> Outcome:
    """A solution's first output at one time, held between 0 and the most that it can be worth."""
    value = min(max(float(solution.values[row, 0]), 0.0), ceiling)
    error, rival = float(solution.errors[row, 0]), float(solution.rivals[row, 0])
    return Outcome(value, error, rival, solution.method, solution.plan, notices)


def require_observations(per_year: float | None, field: str) -> None:
    if per_year is not None:
        require_between(
            per_year, 0.01, MAX_OBSERVATIONS_PER_YEAR, field, "252 is daily, 52 weekly and 12 monthly"
        )
