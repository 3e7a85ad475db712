"""How a model says where calibration seeks it: a box of parameters, and the points to start from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solvers.models.base import Model

#: The range of a quote's implied volatility.
MIN_VOL, MAX_VOL = 1e-4, 5.0


@dataclass(frozen=True)
class Axis:
    """One direction of the search. `name` is how a warning speaks of it."""

    name: str
    low: float
    high: float
    is_logarithmic: bool = True

    def position(self, value: float) -> float:
        """From 0 at `low` to 1 at `high`."""
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value(self, position: float) -> float:
        if self.is_logarithmic:
            return self.low * (self.high / self.low) ** position
        return self.low + position * (self.high - self.low)

    def slope(self, position: float) -> float:
        """The derivative of `value`."""
        if self.is_logarithmic:
            return self.value(position) * math.log(self.high / self.low)
        return self.high - self.low


@dataclass(frozen=True)
class SearchSpace:
    """`build` takes a value for each axis. `starts` are such values, for quotes of a typical volatility."""

    #: The `type` of the model's schema.
    model_type: str
    build: Callable[..., "Model"]
    axes: tuple[Axis, ...]
    starts: Callable[[float], Sequence[tuple[float, ...]]]


DIFFUSION = Axis("sigma", 0.005, MAX_VOL)
TOTAL_VOLATILITY = Axis("the volatility of the log price", 0.002, 10.0)
INTENSITY = Axis("intensity", 1e-3, 500.0)


def down_decay(name: str) -> Axis:
    return Axis(name, 0.05, 1000.0)


def up_decay(name: str) -> Axis:
    """Above 1, so that the price has a finite mean."""
    return Axis(name, 1.05, 1000.0)


def tail_starts(vol: float) -> list[tuple[float, float]]:
    """Decay rates of the lower and upper tails."""
    return [(down / vol, 1 + up / vol) for down, up in ((0.4, 3.0), (2.0, 5.0), (8.0, 12.0), (3.0, 1.5))]
