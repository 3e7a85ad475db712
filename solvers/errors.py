"""What the solvers raise, and the checks on scalar inputs that raise it."""

from collections.abc import Iterable, Sequence
from typing import Self


class SolverError(Exception):
    """Base of every error that the solvers raise on purpose."""


class Unpriceable(SolverError):
    """The request has no answer as it stands. `field` is its path, and `message` gives the remedy.

    `errors` lists that pair and any `others`, where several fields are at fault.
    """

    def __init__(self, field: str, message: str, others: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message
        self.errors = [(field, message), *others]

    @classmethod
    def of_fields(cls, errors: Iterable[tuple[str, str]]) -> Self:
        (field, message), *others = errors
        return cls(field, message, others)

    def __str__(self) -> str:
        return " ".join(f"{field}: {message}" for field, message in self.errors)


class Unsolved(Unpriceable):
    """The request may have an answer, but this engine cannot find it. The next engine is tried."""


class Cancelled(SolverError):
    """The caller withdrew the request while it was being solved."""


def require(condition: bool, field: str, message: str) -> None:
    if not condition:
        raise Unpriceable(field, message)


def require_between(value: float, low: float, high: float, field: str, unit: str = "") -> None:
    """Refuses a value outside [low, high], and NaN."""
    if not low <= value <= high:
        hint = f" ({unit})" if unit else ""
        raise Unpriceable(field, f"Must be between {low:g} and {high:g}{hint}, but is {value:g}.")
