"""What every product is: a contract's terms, which it turns into a claim. No numerics are here."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from solvers.claims.base import Claim
from solvers.errors import require_between
from solvers.inputs import Market, require_time
from solvers.job import Solution
from solvers.results import Notice
from solvers.schedules import Schedule
from solvers.typecheck import Checked

Payment = Literal["at_event", "at_maturity", "undiscounted"]


@dataclass(frozen=True)
class Terms:
    """A contract is worth discount · (settled + sign · the claim's value), for a notional of 1.

    `settled` is the part that is known today, and there is no claim if that is all.
    """

    claim: Claim | None
    discount: float = 1.0
    settled: float = 0.0
    sign: int = 1
    notices: tuple[Notice, ...] = ()

    def value(self, of_claim: float) -> float:
        return self.discount * (self.settled + self.sign * of_claim)


@dataclass(frozen=True)
class Landmarks:
    """Where a value is not smooth in spot, as x = ln(S / spot).

    `ceiling` and `floor` are the running extremes that matter. Delta jumps at a trigger, and gamma at a kink.
    """

    ceiling: float = math.inf
    floor: float = -math.inf
    triggers: tuple[float, ...] = ()
    kinks: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Product(Checked, ABC):
    """A contract. Only `terms` is needed for a price: the rest serves Greeks and batches."""

    notional: float = 1.0
    #: The field that holds the time left.
    clock: ClassVar[str]
    field_prefix = "product."

    def __post_init__(self) -> None:
        require_between(self.notional, 1e-30, 1e30, "product.notional", "an amount above 0")

    @abstractmethod
    def terms(self, market: Market) -> Terms: ...

    def extras(self, terms: Terms, solution: Solution | None) -> Mapping[str, float | None]:
        """Further amounts for the answer, by name. `solution` is the claim's, if there is one."""
        return {}

    @property
    def shared_fields(self) -> tuple[str, ...]:
        """The fields in which contracts may differ and still share work."""
        return ()

    @property
    def time_left(self) -> float:
        return float(getattr(self, self.clock))

    @property
    def dates(self) -> int | None:
        """How many observations are to come, or None if the price is watched all the time."""
        return None

    def landmarks(self, market: Market) -> Landmarks:
        return Landmarks()

    def carried(self, before: Market, after: Market) -> Self:
        """This contract once spot has moved, with any record of the past that it keeps brought up to date."""
        return self

    @property
    def is_discounted(self) -> bool:
        return getattr(self, "payment", None) != "undiscounted"

    def discount_rate(self, market: Market) -> float:
        return market.rate if self.is_discounted else 0.0

    def is_ticking(self, market: Market) -> bool:
        """Whether the time left is running down."""
        return True

    def paid_at_expiry(self, market: Market) -> float:
        """The value if no time were left. Theta needs it on the last date."""
        return 0.0


@dataclass(frozen=True, kw_only=True)
class ExpiringProduct(Product):
    """A product with a maturity."""

    maturity: float
    clock = "maturity"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_time(self.maturity, "product.maturity")

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.maturity, getattr(self, "observations_per_year", None))

    @property
    def dates(self) -> int | None:
        return self.schedule.dates

    @property
    def shared_fields(self) -> tuple[str, ...]:
        return ("maturity",) if self.dates is None else ()

    def discounting(self, payment: Payment, market: Market) -> tuple[float, float]:
        """The rate that runs until each payment's event, and the factor that applies to all of them."""
        if payment == "at_maturity":
            return 0.0, math.exp(-market.rate * self.maturity)
        return market.rate if payment == "at_event" else 0.0, 1.0
