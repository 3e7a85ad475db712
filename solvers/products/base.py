"""What every product is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from solvers.errors import require, require_between
from solvers.inputs import Level, Log, require_time
from solvers.job import Job, Outcome
from solvers.results import Notice

Payment = Literal["at_event", "at_maturity", "undiscounted"]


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


def require_choice(value: str, choices: object, field: str) -> None:
    """Refuses a value that is not one of a `Literal` type's."""
    require(value in get_args(choices), field, f"Must be one of: {', '.join(get_args(choices))}.")


def already_triggered(event: str, consequence: str) -> Notice:
    return Notice("already_triggered", f"The {event} is at or past its trigger today, so {consequence}.")


def percent_notices(drawup: Level, field: str) -> tuple[Notice, ...]:
    if isinstance(drawup, Log) or drawup <= 1:
        return ()
    message = f"{field} is {drawup:g}, a rise of {drawup:.0%}. For {drawup:g}%, write {drawup / 100:g}."
    return (Notice("looks_like_percent", message),)
