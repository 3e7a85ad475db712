"""One schema a contract. Each joins `AnyProduct` by deriving from `ProductSchema`, in the order written."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag

import solvers
from app.schemas.base import (
    BY_SHAPE,
    OBJECT_TAG,
    SCALAR_TAG,
    AwaitingRecovery,
    Drawdown,
    Drawup,
    Integer,
    Level,
    Number,
    ObservationsPerYear,
    Recovery,
    Schema,
    Time,
    described,
)
from app.schemas.market import Market
from app.schemas.terms import FixingsField
from app.schemas.unions import ANY_VARIANT
from solvers.products.base import Product

_PAYMENT = "When a claim is paid. `undiscounted` makes the price a probability or an expected count."

_MATURITY = 'The time left: years such as 0.5, a tenor such as "6M", or a date.'

Maturity = Annotated[Time, described(_MATURITY, "years", 1)]
LastFixing = Annotated[
    Time | None, described(f"{_MATURITY} Needed unless `fixings` lists dates.", "years", 1)
]
Notional = Annotated[
    Number, described("An amount of money, which scales every amount in the answer.", "amount", 1)
]
Payment = Annotated[Literal["at_event", "at_maturity", "undiscounted"], described(_PAYMENT)]
Payout = Annotated[
    Literal["cash", "loss"],
    described(
        "`cash` pays 1. `loss` pays the fraction 1 − S/peak lost at the event, with a jump's overshoot."
    ),
]
Kind = Annotated[
    Literal["call", "put"], described("A call pays above the strike, and a put below.", example="call")
]


class ProductSchema(Schema):
    @property
    def has_fixings(self) -> bool:
        return self.__dict__.get("fixings") is not None

    def settled(self, market: Market) -> Self:
        """This contract with the defaults that depend on the market spelled out."""
        return self

    def carried(self, market: Market) -> Self:
        """This settled contract, with its record of the past brought up to a market that has moved."""
        return self


class DrawdownDigital(ProductSchema, title="Drawdown digital"):
    """Pays 1 if the `count`-th drawdown comes by maturity."""

    type: Literal["drawdown_digital"]
    drawdown: Drawdown
    maturity: LastFixing = None
    count: Integer = described("Which drawdown pays, counting from now.", "count", 1, default=1)
    recovery: Recovery = False
    awaiting_recovery: AwaitingRecovery = False
    payout: Payout = "cash"
    payment: Payment = "at_event"
    observations_per_year: ObservationsPerYear = None
    fixings: FixingsField = None
    notional: Notional = 1.0

    def build(self) -> Product:
        return solvers.DrawdownDigital(**self.arguments())


class DrawdownInsurance(ProductSchema, title="Drawdown insurance"):
    """Pays 1 for each drawdown by maturity. The paper's Tables 4 and 5."""

    type: Literal["drawdown_insurance"]
    drawdown: Drawdown
    maturity: LastFixing = None
    recovery: Recovery = False
    awaiting_recovery: AwaitingRecovery = False
    max_claims: Integer | None = described(
        "The largest number of claims, counting from now. Left out, there is no limit.",
        "count",
        3,
        default=None,
    )
    payout: Payout = "cash"
    payment: Payment = "at_event"
    observations_per_year: ObservationsPerYear = None
    fixings: FixingsField = None
    notional: Notional = 1.0

    def build(self) -> Product:
        return solvers.DrawdownInsurance(**self.arguments())


class _Race(ProductSchema):
    type: str
    drawdown: Drawdown
    drawup: Drawup
    maturity: LastFixing = None
    payment: Payment = "at_event"
    observations_per_year: ObservationsPerYear = None
    fixings: FixingsField = None
    notional: Notional = 1.0


class DrawdownBeforeDrawup(_Race, title="Drawdown before drawup"):
    """Pays 1 if the drawdown comes before both the drawup and maturity. The paper's Table 1.

    A drawup is measured from the trough. For a fixed target, use `trailing_stop`.
    """

    type: Literal["drawdown_before_drawup"]

    def build(self) -> Product:
        return solvers.DrawdownBeforeDrawup(**self.arguments())


class DrawupBeforeDrawdown(_Race, title="Drawup before drawdown"):
    """Pays 1 if the drawup comes before both the drawdown and maturity.

    A drawup is measured from the trough. For a fixed target, use `trailing_stop`.
    """

    type: Literal["drawup_before_drawdown"]

    def build(self) -> Product:
        return solvers.DrawupBeforeDrawdown(**self.arguments())


class Trail(Schema):
    """A trail that is no fraction of the peak. Give `amount` or `log`."""

    amount: Number | None = described("A distance in the currency of `spot`.", "amount", 10, default=None)
    log: Number | None = described("A distance in log price.", "log_price", 0.1, default=None)

    def build(self) -> solvers.Amount | solvers.Log:
        if self.amount is not None and self.log is None:
            return solvers.Amount(self.amount)
        if self.log is not None and self.amount is None:
            return solvers.Log(self.log)
        raise solvers.Unpriceable("product.trail", 'Give one of amount and log, as in {"amount": 2000}.')


class TrailingStop(ProductSchema, title="Trailing stop"):
    """Follows the price until it touches a stop that trails the peak, or a fixed target. Pays 1 at one."""

    type: Literal["trailing_stop"]
    trail: Annotated[Annotated[Number, Tag(SCALAR_TAG)] | Annotated[Trail, Tag(OBJECT_TAG)], BY_SHAPE] = (
        described(
            'The stop\'s distance under the peak, as a fraction of it. Or {"amount": 2000}, or {"log": x}.',
            "fraction",
            0.1,
        )
    )
    lock: Number | None = described("A price that the stop never rises above.", "price", 100, default=None)
    target: Number | None = described(
        "A fixed price above spot. It is not measured from the trough.", "price", 108, default=None
    )
    maturity: Time | None = described(f"{_MATURITY} Left out, there is no limit.", "years", 1, default=None)
    pays: Literal["stop", "target"] = described("The exit that pays.", default="stop")
    payment: Payment = "at_event"
    peak_observations_per_year: Number | None = described(
        "The peak moves only on this many equally spaced dates a year, while a touch counts at any time.",
        "per_year",
        252,
        default=None,
    )
    notional: Notional = 1.0

    def build(self) -> Product:
        return solvers.TrailingStop(**self.arguments())

    def carried(self, market: Market) -> Self:
        is_passed = self.target is not None and self.target < market.spot
        return self.model_copy(update={"target": market.spot}) if is_passed else self


class OccupationDigital(ProductSchema, title="Occupation digital"):
    """Pays 1 at the drawdown, if the time spent in a region until then is under a limit. Tables 2 and 3."""

    type: Literal["occupation_digital"]
    drawdown: Drawdown
    region: Literal[
        "price_below", "price_above", "drawdown_above", "drawdown_below", "drawup_above", "drawup_below"
    ] = described(
        "Where time counts. The price regions take `barrier`, and the others `level`.",
        example="drawdown_above",
    )
    barrier: Number | None = described(
        "The price that bounds `price_below` or `price_above`.", "price", 95, default=None
    )
    level: Level | None = described(
        'The drawdown or drawup that bounds the other regions, as a fraction. Or {"log": x}.',
        "fraction",
        0.1,
        default=None,
    )
    time_limit: Time = described(
        "The time that may still be spent in the region: years, or a tenor.", "years", 0.25
    )
    payment: Literal["at_event", "undiscounted"] = described(_PAYMENT, default="at_event")
    notional: Notional = 1.0

    def build(self) -> Product:
        return solvers.OccupationDigital(**self.arguments())


class MaxDrawdownOption(ProductSchema, title="Maximum drawdown option"):
    """A call or put on the largest fraction 1 − S/peak until maturity, paid at maturity."""

    type: Literal["max_drawdown_option"]
    kind: Kind
    strike: Number = described("A drawdown, as a fraction of the peak: 15% is 0.15.", "fraction", 0.15)
    maturity: LastFixing = None
    realized: Number | None = described(
        "The worst drawdown so far, as a fraction: at least today's, which is the default.",
        "fraction",
        0.1,
        default=None,
    )
    observations_per_year: ObservationsPerYear = None
    fixings: FixingsField = None
    notional: Notional = 1.0

    def build(self) -> Product:
        return solvers.MaxDrawdownOption(**self.arguments())

    def settled(self, market: Market) -> Self:
        today = _drawdown_today(market)
        # 0.1 is today's drawdown at 90 from 100, however the division rounds.
        is_today = self.realized is None or abs(self.realized - today) < 1e-14
        return self.model_copy(update={"realized": today}) if is_today else self

    def carried(self, market: Market) -> Self:
        return self.model_copy(update={"realized": max(self.realized or 0.0, _drawdown_today(market))})


def _drawdown_today(market: Market) -> float:
    peak, _ = market.extremes()
    return 1 - market.spot / peak if peak > market.spot > 0 else 0.0


class European(ProductSchema, title="European option"):
    """The vanilla call or put, for hedging and calibration."""

    type: Literal["european"]
    kind: Kind
    strike: Number = described("The strike, a price.", "price", 100)
    maturity: Maturity
    notional: Notional = 1.0

    def build(self) -> Product:
        return solvers.European(**self.arguments())


AnyProduct = Annotated[ProductSchema, ANY_VARIANT, Field(description="The contract.")]
