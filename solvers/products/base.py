"""What every product is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

from solvers.budget import SECOND, metered
from solvers.errors import require, require_between
from solvers.inputs import Market, Numerics, require_time
from solvers.job import Job, Outcome, Solution
from solvers.results import Notice
from solvers.typecheck import Checked

Payment = Literal["at_event", "at_maturity", "undiscounted"]
MAX_OBSERVATIONS_PER_YEAR = 100_000
_MOST_SHARED_WORK = 0.3 * SECOND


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
    """A contract. Only `value` is needed for a price: the rest serves Greeks and batches."""

    notional: float = 1.0
    #: The field that holds the time left.
    clock: ClassVar[str]
    field_prefix = "product."

    def __post_init__(self) -> None:
        require_between(self.notional, 1e-30, 1e30, "product.notional", "an amount above 0")

    @abstractmethod
    def value(self, job: Job) -> Outcome:
        """The value for a notional of 1."""

    @property
    def shared_fields(self) -> tuple[str, ...]:
        """The fields in which contracts may differ and still share work."""
        return ()

    @classmethod
    def together(cls, job: Job, products: Sequence[Self]) -> list[Outcome]:
        """The values of contracts that differ only in `shared_fields` and notional."""
        return [product.value(job) for product in products]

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
    """A product with a maturity. Those that can share one solve between maturities override `values`."""

    maturity: float
    clock = "maturity"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_time(self.maturity, "product.maturity")

    def values(self, job: Job, maturities: Sequence[float]) -> list[Outcome]:
        """The values of this contract with each of `maturities` in place of its own."""
        return [replace(self, maturity=maturity).value(job) for maturity in maturities]

    @property
    def shared_fields(self) -> tuple[str, ...]:
        return ("maturity",) if self.dates is None else ()

    @classmethod
    def together(cls, job: Job, products: Sequence[Self]) -> list[Outcome]:
        maturities = sorted({product.maturity for product in products})
        # Sharing saves the fixed costs of quick solves. A slow one would only make the others as slow.
        with metered(limit=_MOST_SHARED_WORK):
            outcomes = dict(zip(maturities, products[0].values(job, maturities), strict=True))
        return [outcomes[product.maturity] for product in products]


@dataclass(frozen=True)
class Discounting:
    """A payment at time t, under a maturity T, is worth exp(−until_event · t − until_maturity · T)."""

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
    return Outcome(value, error, rival, solution.method, solution.plan, notices + solution.notices)


def require_observations(per_year: float | None, field: str) -> None:
    if per_year is not None:
        require_between(
            per_year, 0.01, MAX_OBSERVATIONS_PER_YEAR, field, "252 is daily, 52 weekly and 12 monthly"
        )


def require_no_grid(per_year: float | None, numerics: Numerics) -> None:
    require(
        per_year is None or numerics.grid_points is None,
        "numerics.grid_points",
        "The paper's chain observes continuously. Leave out grid_points or observations_per_year.",
    )
