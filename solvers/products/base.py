"""What every product is: a contract's terms, which it turns into a claim. No numerics are here."""

import datetime
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

from solvers.claims.base import Claim
from solvers.curves import Curve
from solvers.errors import require, require_between
from solvers.inputs import Market, require_time
from solvers.job import Solution
from solvers.results import Notice, Probabilities
from solvers.schedules import Schedule
from solvers.times import Time, read_time, years_until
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

    def probabilities(self, terms: Terms, solution: Solution | None) -> Probabilities | None:
        """Those of the contract's ends, if the answer gives them."""
        return None

    @property
    def shared_fields(self) -> tuple[str, ...]:
        """The fields in which contracts may differ and still share work."""
        return ()

    @property
    def time_left(self) -> float:
        """In years, which `in_years` makes of a date."""
        return float(getattr(self, self.clock))

    @property
    def horizon(self) -> float:
        """The time after which nothing matters."""
        return math.inf

    def in_years(self, market: Market) -> Self:
        """This contract with any date as the years until it."""
        return self

    def at_spot(self, market: Market, spot: float) -> tuple[Market, Self]:
        """The market and the same contract once spot has moved, taking along any extreme that it passes."""
        peak, trough = max(market.peak or market.spot, spot), min(market.trough or market.spot, spot)
        moved = replace(market, spot=spot, peak=peak, trough=trough)
        return moved, self.carried(market, moved)

    @property
    def dates(self) -> int | None:
        """How many observations are to come, or None if the price is watched all the time."""
        return None

    @property
    def has_fixings(self) -> bool:
        return getattr(self, "fixings", None) is not None

    def landmarks(self, market: Market) -> Landmarks:
        return Landmarks()

    def carried(self, before: Market, after: Market) -> Self:
        """This contract once spot has moved, with any record of the past that it keeps brought up to date."""
        return self

    @property
    def is_discounted(self) -> bool:
        return getattr(self, "payment", None) != "undiscounted"

    def event_rates(self, market: Market) -> dict[str, Any]:
        """The fields of a `DiscountedClaim`: the rates that run until each payment's event."""
        if getattr(self, "payment", "at_event") != "at_event":
            return {}
        if not isinstance(market.rate, Curve):
            return {"rate": market.rate}
        rates = market.forward_rates.until(self.horizon)
        return {"rate": rates.values[0], "rate_curve": rates if rates.changes else None}

    def discount_rate(self, market: Market) -> float:
        """Today's."""
        return market.forward_rates.values[0] if self.is_discounted else 0.0

    def is_ticking(self, market: Market) -> bool:
        """Whether the time left is running down."""
        return True

    def paid_at_expiry(self, market: Market) -> float:
        """The value if no time were left. Theta needs it on the last date."""
        return 0.0


@dataclass(frozen=True, kw_only=True)
class ExpiringProduct(Product):
    """A product with a maturity."""

    maturity: Time | None = None
    clock = "maturity"
    may_be_perpetual: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.maturity is None:
            require(
                self.may_be_perpetual or self.has_fixings,
                "product.maturity",
                "This field is required. Give a number of years, a tenor or a date.",
            )
            return
        if not isinstance(self.maturity, float):
            object.__setattr__(self, "maturity", read_time(self.maturity, "product.maturity"))
        if isinstance(self.maturity, float):
            require_time(self.maturity, "product.maturity")

    def in_years(self, market: Market) -> Self:
        if not isinstance(self.maturity, datetime.date):
            return self
        years = years_until(self.maturity, market.date, "product.maturity")
        require(years > 0, "product.maturity", f"Must be after market.date, which is {market.date}.")
        return replace(self, maturity=years)

    @property
    def horizon(self) -> float:
        return math.inf if self.maturity is None else self.time_left

    def is_ticking(self, market: Market) -> bool:
        return self.maturity is not None

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.time_left)

    @property
    def dates(self) -> int | None:
        return self.schedule.dates

    @property
    def shared_fields(self) -> tuple[str, ...]:
        return ("maturity",) if self.dates is None else ()

    def final_discount(self, market: Market) -> float:
        """The factor that applies to every payment, which is 1 unless they all wait for maturity."""
        is_deferred = getattr(self, "payment", "at_maturity") == "at_maturity"
        return market.discount(self.time_left) if is_deferred else 1.0
