"""What every quantity is, and the killing rates that users give."""

import cmath
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.killing import Anchor, FunctionKilling, Rate, StepKilling
from solvers.claims.payoffs import One, Pay, Payoff, bind_payoff, bounded_exp
from solvers.claims.transforms import Transform
from solvers.errors import require
from solvers.inputs import Level, Market, fall, require_price, rise
from solvers.results import Notice
from solvers.typecheck import Checked

MAX_BREAKS = 8
MIN_RATE, MAX_RATE = 1e-9, 1e9


@dataclass(frozen=True)
class Killing(Checked):
    """A step function: rates[i] holds between breaks[i − 1] and breaks[i]. Breaks are prices or levels."""

    breaks: Sequence[Level]
    rates: Sequence[complex]
    field_prefix = "quantity.killing."

    def __post_init__(self) -> None:
        require(
            len(self.breaks) <= MAX_BREAKS, "quantity.killing.breaks", f"Give at most {MAX_BREAKS} breaks."
        )
        require(
            len(self.rates) == len(self.breaks) + 1,
            "quantity.killing.rates",
            f"Give one more rate than breaks: {len(self.breaks) + 1}, not {len(self.rates)}.",
        )
        for index, rate in enumerate(self.rates):
            require(
                cmath.isfinite(rate) and rate.real >= 0 and abs(rate) <= MAX_RATE,
                f"quantity.killing.rates.{index}",
                f"A rate needs a real part of 0 or more, and a size of at most {MAX_RATE:g}.",
            )


#: From Python, a killing rate may be any vectorised function: of S, or of S and its running peak or trough.
AnyKilling = Killing | Callable[..., Complex]


@dataclass(frozen=True)
class Settled:
    """The value of a quantity whose stopping time is now."""

    value: complex
    notice: Notice


@dataclass(frozen=True, kw_only=True)
class Quantity(Checked, ABC):
    """From Python, `payoff` may be any vectorised function of the price."""

    payoff: Payoff | Callable[..., Complex] = field(default_factory=One)
    field_prefix = "quantity."

    @abstractmethod
    def transform(self, market: Market) -> Transform | Settled: ...

    def pay(self, market: Market) -> Pay:
        return bind_payoff(self.payoff, market.spot, with_peak=False)

    def notices(self, market: Market) -> tuple[Notice, ...]:
        return ()

    def paid_now(self, market: Market) -> complex:
        """What is paid today on top of the transform."""
        return 0.0


def require_node(q: complex, name: str = "q") -> None:
    require(
        cmath.isfinite(q) and q.real >= MIN_RATE and abs(q) <= MAX_RATE,
        f"quantity.{name}",
        f"Needs a positive real part (at least {MIN_RATE:g}), and a size of at most {MAX_RATE:g}.",
    )


def constant(q: complex) -> StepKilling:
    return StepKilling.constant(np.array([q], complex))


def bind_killing(killing: AnyKilling, anchor: Anchor, market: Market) -> Rate:
    """A user's killing in the solvers' coordinate. Drawdown levels run against the price, so they turn."""
    if not isinstance(killing, Killing):

        def function(x: Real, extreme: Real) -> Complex:
            prices = (market.spot * bounded_exp(x), market.spot * bounded_exp(extreme))
            return killing(*prices[: 1 if anchor == "price" else 2])

        return FunctionKilling(function, anchor)

    def log_price(price: float, path: str) -> float:
        require(isinstance(price, int | float), path, "These breaks are prices: give a plain number.")
        require_price(price, path)
        return market.log_of(price)

    readers: dict[str, Callable[[Any, str], float]] = {"price": log_price, "peak": fall, "trough": rise}
    breaks = np.array(
        [
            readers[anchor](level, f"quantity.killing.breaks.{index}")
            for index, level in enumerate(killing.breaks)
        ]
    )
    require(
        bool((np.diff(breaks) > 1e-7).all()),
        "quantity.killing.breaks",
        "Sort the breaks in ascending order, at least 1e-7 apart in log price.",
    )
    rates = np.array([killing.rates], complex)
    if anchor == "peak":
        return StepKilling(-breaks[::-1], rates[:, ::-1], anchor)
    return StepKilling(breaks, rates, anchor)
