"""What every request schema is made of: strict scalars, levels, and fields that state their unit."""

from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    AllowInfNan,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Strict,
    Tag,
)

import solvers

#: Published as each field's `x-unit`, from which forms choose how to show and step a value.
Unit = Literal[
    "price",
    "amount",
    "fraction",
    "probability",
    "annual_rate",
    "volatility",
    "years",
    "per_year",
    "log_price",
    "count",
    "number",
]

#: Names the branches of a union that is told apart by JSON type. They never appear in an error's path.
SCALAR_TAG, OBJECT_TAG, TEXT_TAG = "<scalar>", "<object>", "<text>"

_SCALARS = frozenset({float, int, bool, complex, str, type(None)})


def _without_negative_zero(value: float) -> float:
    return value + 0.0


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Number = Annotated[float, Strict(), AllowInfNan(False), AfterValidator(_without_negative_zero)]
Integer = Annotated[int, Strict(), BeforeValidator(_whole)]
Flag = Annotated[bool, Strict()]


def described(description: str, unit: Unit | None = None, example: Any = None, **options: Any) -> Any:
    """A field with what the OpenAPI page and the forms built from it need. `options` go to `Field`."""
    return Field(
        description=description,
        examples=None if example is None else [example],
        json_schema_extra=None if unit is None else {"x-unit": unit},
        **options,
    )


class Schema(BaseModel):
    """A part of a request."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    def build(self) -> Any:
        """The solver's object for this part. Raises `Unpriceable` for a value out of range."""
        raise NotImplementedError

    def arguments(self) -> dict[str, Any]:
        """The fields, as the solver's constructor takes them."""
        return {
            name: value if type(value) in _SCALARS else _built(value)
            for name, value in self.__dict__.items()
            if name != "type"
        }


def _built(value: Any) -> Any:
    if type(value) in _SCALARS:
        return value
    if not isinstance(value, list):
        return value.build()
    return tuple(value if _SCALARS.issuperset(map(type, value)) else map(_built, value))


def _shape(value: Any) -> str:
    return OBJECT_TAG if isinstance(value, dict | Schema) else SCALAR_TAG


def _is_text(value: Any) -> str:
    return TEXT_TAG if isinstance(value, str) else SCALAR_TAG


BY_SHAPE = Discriminator(_shape)

#: A date such as 2026-01-30. The solvers read it.
Day = Annotated[str, Strict(), Field(max_length=40)]
#: Years, a tenor such as 6M, or a date.
Time = Annotated[Annotated[Number, Tag(SCALAR_TAG)] | Annotated[Day, Tag(TEXT_TAG)], Discriminator(_is_text)]


class LogLevel(Schema):
    """A level as the paper gives it."""

    log: Number = described("A distance in log price.", "log_price", 0.2)

    def build(self) -> solvers.Log:
        return solvers.Log(self.log)


Level = Annotated[Annotated[Number, Tag(SCALAR_TAG)] | Annotated[LogLevel, Tag(OBJECT_TAG)], BY_SHAPE]

Drawdown = Annotated[
    Level,
    described(
        'The fall from the peak, as a fraction of it: 0.25 is a fall to 75%. Or {"log": x}.', "fraction", 0.2
    ),
]
Drawup = Annotated[
    Level,
    described(
        'The rise from the trough, as a fraction of it: 0.3 is a rise to 130%. Or {"log": x}.',
        "fraction",
        0.3,
    ),
]
Recovery = Annotated[
    Flag,
    described(
        "Whether the old peak must be regained before the next drawdown can start. "
        "If not, the peak resets to the price at each drawdown."
    ),
]
AwaitingRecovery = Annotated[
    Flag, described("With `recovery`: a claim was already made, so the peak must be regained first.")
]
ObservationsPerYear = Annotated[
    Number | None,
    described(
        "Observations a year, on equally spaced dates: 252 is daily closes. Left out, it is continuous.",
        "per_year",
        252,
    ),
]
