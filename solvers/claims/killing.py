"""Killing rates in the solvers' coordinate, one for each Laplace node."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.errors import require

#: What the log price is measured from: nothing, its running maximum, or its running minimum.
Anchor = Literal["price", "peak", "trough"]

_NO_BREAKS = np.empty(0)


@dataclass(frozen=True)
class StepKilling:
    """A step function of x less the anchor. `breaks` ascend, and `rates` is (nodes, pieces) to match.

    `lower_on_break` says which piece holds on a break itself, where only the paper's chain spends time.
    """

    breaks: Real
    rates: Complex
    anchor: Anchor = "price"
    lower_on_break: bool = False

    @classmethod
    def constant(cls, rates: Complex) -> "StepKilling":
        return cls(_NO_BREAKS, rates[:, None])

    @property
    def nodes(self) -> int:
        return self.rates.shape[0]

    @property
    def least_rate(self) -> float:
        return float(self.rates.real.min())

    @property
    def fastest_rate(self) -> float:
        return float(np.abs(self.rates).max())

    def pieces(self, above_breaks: Real, snap: float) -> Indices:
        """The piece at each point, given its height above each break on the last axis."""
        return (above_breaks > (snap if self.lower_on_break else -snap)).sum(axis=-1)

    def real_part(self) -> "StepKilling":
        return replace(self, rates=self.rates.real.astype(complex))


@dataclass(frozen=True)
class FunctionKilling:
    """Any vectorised function of x and the anchor, for one node."""

    function: Callable[[Real, Real], Complex]
    anchor: Anchor
    breaks = _NO_BREAKS
    nodes = 1
    least_rate = 0.0
    fastest_rate = 1.0

    def at(self, x: Real, anchors: Real) -> Complex:
        rates = np.broadcast_to(self.function(x, anchors), x.shape).astype(complex)
        require(
            bool(np.isfinite(rates).all() and (rates.real >= 0).all()),
            "quantity.killing",
            "The killing rate must be finite, with a real part of 0 or more.",
        )
        return rates


Rate = StepKilling | FunctionKilling
