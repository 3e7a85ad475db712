"""The paper's f: what is paid at the stopping time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Real
from solvers.errors import Unpriceable, require, require_between
from solvers.inputs import require_price
from solvers.typecheck import Checked

MAX_EXPONENT = 20.0


@dataclass(frozen=True)
class Vanilla:
    """max(sign · (S − strike), 0), where the log price x is `log_strike` at the strike."""

    sign: int
    strike: float
    log_strike: float

    def __call__(self, x: Real, peak: Real) -> Real:
        return self.strike * np.maximum(self.sign * (bounded_exp(x - self.log_strike) - 1), 0.0)

    def after_overshoot(self, x: float, side: int, sizes: Complex) -> Complex:
        """The mean at x plus an exponential overshoot, for each of the mean `sizes`, all on one side."""
        gap = self.log_strike - x
        forward = math.exp(-gap) / (1 - sizes) - 1
        if side * gap <= 0:
            beyond = side * forward
        else:
            beyond = side * sizes / (1 - sizes) * np.exp(-gap / np.where(sizes == 0, gap, sizes))
        return self.strike * (beyond if self.sign == side else beyond + self.sign * forward)


@dataclass(frozen=True)
class Pay:
    """A payoff of the log price x and its peak y.

    With `terms` it is exp(growth · y) · Σ weight · exp(exponent · (x − y)), for (weight, exponent) in terms.
    Otherwise it is `function`, and `growth` only says how fast that grows with the price.
    """

    terms: tuple[tuple[float, float], ...] = ()
    growth: float = 0.0
    function: Callable[[Real, Real], Complex] | None = None
    uses_peak: bool = False
    vanilla: Vanilla | None = None

    @property
    def kinks(self) -> tuple[float, ...]:
        return () if self.vanilla is None else (self.vanilla.log_strike,)

    def __call__(self, x: Real, peak: Real | float = 0.0) -> Complex:
        if self.function is not None:
            return self.function(x, np.asarray(peak))
        return np.asarray(
            sum(weight * bounded_exp(self.growth * peak + power * (x - peak)) for weight, power in self.terms)
        )

    def floor_refusal(self) -> Unpriceable | None:
        """What to say if this payoff's mean hangs on how near to zero the price may fall."""
        message = (
            "The price can reach zero under this model, where this payoff is infinite. "
            "Use an exponent of 0 or more."
        )
        return Unpriceable("quantity.payoff.exponent", message) if self.growth < 0 else None


CASH = Pay(((1.0, 0.0),))
#: The fraction 1 − S/peak.
LOSS = Pay(((1.0, 0.0), (-1.0, 1.0)), uses_peak=True)


def bounded_exp(exponent: Real) -> Real:
    """Stays finite at levels that no path reaches, where infinity times a probability of 0 would be NaN."""
    return np.exp(np.minimum(exponent, 300.0))


class Payoff(Checked, ABC):
    field_prefix = "quantity.payoff."

    @abstractmethod
    def at_spot(self, spot: float) -> Pay: ...


@dataclass(frozen=True)
class One(Payoff):
    def at_spot(self, spot: float) -> Pay:
        return CASH


@dataclass(frozen=True)
class Power(Payoff):
    """S^exponent · peak^peak_exponent."""

    exponent: float
    peak_exponent: float = 0.0

    def __post_init__(self) -> None:
        require_between(self.exponent, -MAX_EXPONENT, MAX_EXPONENT, "quantity.payoff.exponent")
        require_between(self.peak_exponent, -MAX_EXPONENT, MAX_EXPONENT, "quantity.payoff.peak_exponent")

    def at_spot(self, spot: float) -> Pay:
        growth = self.exponent + self.peak_exponent
        require(
            abs(growth * math.log(spot)) < 200,
            "quantity.payoff.exponent",
            "This power of spot is too large or small to compute with. Quote prices in units nearer to spot.",
        )
        return Pay(((spot**growth, self.exponent),), growth, uses_peak=self.peak_exponent != 0)


@dataclass(frozen=True)
class _WithStrike(Payoff):
    strike: float

    def __post_init__(self) -> None:
        require_price(self.strike, "quantity.payoff.strike")

    def _pay(self, spot: float, sign: int) -> Pay:
        vanilla = Vanilla(sign, self.strike, math.log(self.strike / spot))
        return Pay(growth=max(sign, 0), function=vanilla, vanilla=vanilla)


@dataclass(frozen=True)
class Call(_WithStrike):
    def at_spot(self, spot: float) -> Pay:
        return self._pay(spot, 1)


@dataclass(frozen=True)
class Put(_WithStrike):
    def at_spot(self, spot: float) -> Pay:
        return self._pay(spot, -1)


def bind_payoff(payoff: Payoff | Callable[..., Complex], spot: float, with_peak: bool) -> Pay:
    """A Python function is called with prices: f(S), or f(S, peak) if `with_peak`."""
    if isinstance(payoff, Payoff):
        pay = payoff.at_spot(spot)
        require(
            with_peak or not pay.uses_peak,
            "quantity.payoff.peak_exponent",
            "Only nth_drawdown with recovery pays on the peak. Leave peak_exponent out, or set recovery.",
        )
        return pay

    def function(x: Real, peak: Real) -> Complex:
        prices = (spot * bounded_exp(x), spot * bounded_exp(peak))
        values = np.broadcast_to(payoff(*prices[: 1 + with_peak]), np.shape(x))
        require(
            bool(np.isfinite(values).all()), "quantity.payoff", "The payoff must be finite at every price."
        )
        return values

    return Pay(function=function, uses_peak=with_peak)
