"""The paper's Laplace-domain quantities, with their killing rates k and payoffs f."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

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
    Recovery,
    Schema,
    described,
)
from solvers.quantities.base import MAX_BREAKS


class ComplexNumber(Schema):
    """re + i · im."""

    re: Number = described("The real part.", "number", 1)
    im: Number = described("The imaginary part.", "number", 0, default=0.0)

    def build(self) -> complex:
        return complex(self.re, self.im)


Complex = Annotated[
    Annotated[Number, AfterValidator(complex), Tag(SCALAR_TAG)] | Annotated[ComplexNumber, Tag(OBJECT_TAG)],
    BY_SHAPE,
]
_Q = 'The Laplace variable, a rate a year with a positive real part: a number or {"re", "im"}.'
Q = Annotated[Complex, described(_Q, "per_year", 1)]
Rates = Annotated[
    list[Complex],
    described(
        "Rates a year, one more than `breaks`, with real parts of 0 or more. They include any discounting.",
        "per_year",
        [1.05, 0.05],
        max_length=MAX_BREAKS + 1,
    ),
]


class PriceKilling(Schema):
    """A killing rate that steps with the price. On a break, the higher price's rate holds."""

    breaks: list[Number] = described("Prices, ascending.", "price", [95], max_length=MAX_BREAKS)
    rates: Rates

    def build(self) -> Any:
        return solvers.Killing(**self.arguments())


class LevelKilling(Schema):
    """A killing rate that steps with the drawdown or drawup. On a break, the higher price's rate holds."""

    breaks: list[Level] = described(
        'Levels, ascending, as fractions or {"log": x}.', "fraction", [0.1], max_length=MAX_BREAKS
    )
    rates: Rates

    def build(self) -> Any:
        return solvers.Killing(**self.arguments())


class OnePayoff(Schema):
    """f = 1."""

    type: Literal["one"]

    def build(self) -> Any:
        return solvers.One()


class PowerPayoff(Schema):
    """f = S^exponent · peak^peak_exponent."""

    type: Literal["power"]
    exponent: Number = described("The power of the price, with no unit.", "number", 1)
    peak_exponent: Number = described(
        "The power of the peak, with no unit. Only with `recovery`.", "number", 0, default=0.0
    )

    def build(self) -> Any:
        return solvers.Power(**self.arguments())


class OptionPayoff(Schema):
    """f = (S − strike)⁺ or (strike − S)⁺."""

    type: Literal["call", "put"]
    strike: Number = described("The strike, a price.", "price", 90)

    def build(self) -> Any:
        return (solvers.Call if self.type == "call" else solvers.Put)(self.strike)


class QuantitySchema(Schema):
    type: str
    payoff: OnePayoff | PowerPayoff | OptionPayoff = described(
        "The paper's f, of the price at the event.", discriminator="type", default=OnePayoff(type="one")
    )


class FirstPassage(QuantitySchema):
    """The paper's P: the payoff when the price first leaves an interval, killed until then."""

    type: Literal["first_passage"]
    lower: Number | None = described("The lower barrier, a price.", "price", 80, default=None)
    upper: Number | None = described("The upper barrier, a price.", "price", 120, default=None)
    q: Complex | None = described(f"{_Q} Give this or `killing`.", "per_year", 1, default=None)
    killing: PriceKilling | None = described("The killing rate, in place of `q`.", default=None)
    side: Literal["lower", "upper", "either"] = described("Which exit pays.", default="either")

    def build(self) -> Any:
        return solvers.FirstPassage(**self.arguments())


class DrawdownTime(QuantitySchema):
    """The paper's Q: the payoff at the first drawdown, discounted at q."""

    type: Literal["drawdown_time"]
    drawdown: Drawdown
    q: Q

    def build(self) -> Any:
        return solvers.DrawdownTime(**self.arguments())


class Race(QuantitySchema):
    """The paper's A: the payoff at the drawdown, discounted at q, if it comes before the drawup."""

    type: Literal["drawdown_before_drawup"]
    drawdown: Drawdown
    drawup: Drawup
    q: Q

    def build(self) -> Any:
        return solvers.Race(**self.arguments())


class PriceOccupation(QuantitySchema):
    """The paper's B: the payoff at the drawdown, killed at a rate that depends on the price."""

    type: Literal["price_occupation"]
    drawdown: Drawdown
    killing: PriceKilling = described("The killing rate, by price.")

    def build(self) -> Any:
        return solvers.PriceOccupation(**self.arguments())


class DrawdownOccupation(QuantitySchema):
    """The paper's C: the payoff at the drawdown, killed at a rate that depends on the running drawdown."""

    type: Literal["drawdown_occupation"]
    drawdown: Drawdown
    killing: LevelKilling = described("The killing rate, by drawdown.")

    def build(self) -> Any:
        return solvers.DrawdownOccupation(**self.arguments())


CountOrAll = Annotated[
    Annotated[Integer, Tag("count")] | Annotated[Literal["all"], Tag("all")],
    Discriminator(lambda value: "all" if isinstance(value, str) else "count"),
]


class NthDrawdown(QuantitySchema):
    """The paper's H_n, or J_n with recovery: the payoff at the n-th drawdown, discounted at q."""

    type: Literal["nth_drawdown"]
    drawdown: Drawdown
    q: Q
    n: CountOrAll = described('Which drawdown, as a count, or "all" for the sum.', "count", 2, default=1)
    recovery: Recovery = False
    awaiting_recovery: AwaitingRecovery = False

    def build(self) -> Any:
        return solvers.NthDrawdown(**self.arguments())


class DrawupOccupation(QuantitySchema):
    """The paper's E: the payoff at the drawdown, killed at a rate that depends on the running drawup."""

    type: Literal["drawup_occupation"]
    drawdown: Drawdown
    killing: LevelKilling = described("The killing rate, by drawup.")

    def build(self) -> Any:
        return solvers.DrawupOccupation(**self.arguments())


class DrawupOccupationExponential(QuantitySchema):
    """The paper's F: the payoff at an exponential time, discounted at q while the drawup is above `level`."""

    type: Literal["drawup_occupation_exponential"]
    level: Drawup
    q: Q
    p: Number = described("The rate of the exponential time, a year: 1 / its mean.", "per_year", 2)

    def build(self) -> Any:
        return solvers.DrawupOccupationExponential(**self.arguments())


AnyQuantity = Annotated[
    FirstPassage
    | DrawdownTime
    | Race
    | PriceOccupation
    | DrawdownOccupation
    | NthDrawdown
    | DrawupOccupation
    | DrawupOccupationExponential,
    Field(discriminator="type", description="The quantity, in the paper's terms."),
]
