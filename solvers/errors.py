"""What the solvers raise, and the checks on scalar inputs that raise it."""

from typing import get_args


class SolverError(Exception):
    """Base of every error that the solvers raise on purpose."""


class Unpriceable(SolverError):
    """The request has no answer as it stands. `field` is its path, and `message` gives the remedy."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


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


def require_choice(value: str, choices: object, field: str) -> None:
    """Refuses a value that is not one of a `Literal` type's."""
    if value not in get_args(choices):
        raise Unpriceable(field, f"Must be one of: {', '.join(get_args(choices))}.")
