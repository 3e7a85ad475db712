"""What products hand to the numerical methods, and what they get back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from solvers.arrays import Real
from solvers.inputs import Market, Numerics
from solvers.models.process import Process
from solvers.results import Method, Notice


@dataclass(frozen=True)
class Job:
    """The setting of one solve.

    `plan` is the `plan` of an earlier answer. With it a method repeats that answer's grids and sizes instead
    of choosing its own, so that the result is a smooth function of the inputs, as Greeks need.
    """

    market: Market
    process: Process
    numerics: Numerics
    plan: Any = None


@dataclass(frozen=True)
class Solution:
    """A method's values, bounds on their errors, and `rivals`: the same values from its next best effort.

    A difference of values has an error of about its distance to the same difference of rivals.
    """

    values: Real
    errors: Real
    rivals: Real
    method: Method
    plan: Any = None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """A product's value for a notional of 1. `extras` are amounts too, and scale with the notional."""

    value: float
    error: float
    rival: float
    method: Method
    plan: Any = None
    notices: tuple[Notice, ...] = ()
    extras: Mapping[str, float | None] = field(default_factory=dict)

    @classmethod
    def known(cls, value: float, *notices: Notice) -> "Outcome":
        """The value of a contract whose fate is already settled."""
        return cls(value, 0.0, value, Method("settled"), notices=notices)
