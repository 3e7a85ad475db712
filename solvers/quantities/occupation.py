"""Q, B, C and E: E[exp(−∫ k dt) · f(X_τ)] at the drawdown time τ.

k is a constant for Q, and a function of the price for B, of the drawdown for C, and of the drawup for E.
"""

from dataclasses import dataclass

import numpy as np

from solvers.claims.killing import Rate
from solvers.claims.transforms import Transform, occupation_transform
from solvers.inputs import Level, Market, fall, has_reached
from solvers.notices import already_triggered, percent_notices
from solvers.quantities.base import (
    AnyKilling,
    Killing,
    Quantity,
    Settled,
    bind_killing,
    constant,
    require_node,
)
from solvers.results import Notice


@dataclass(frozen=True, kw_only=True)
class AtDrawdown(Quantity):
    """A quantity that stops at the first drawdown."""

    drawdown: Level

    def __post_init__(self) -> None:
        fall(self.drawdown, "quantity.drawdown")

    def _killing(self, market: Market) -> Rate:
        raise NotImplementedError

    def transform(self, market: Market) -> Transform | Settled:
        drawdown, killing, pay = (
            fall(self.drawdown, "quantity.drawdown"),
            self._killing(market),
            self.pay(market),
        )
        if has_reached(market.log_peak, drawdown):
            return Settled(
                complex(pay(np.zeros(1))[0]), already_triggered("drawdown", "it counts as happening now")
            )
        return occupation_transform(drawdown, market.log_peak, market.log_trough, killing, pay)


@dataclass(frozen=True, kw_only=True)
class DrawdownTime(AtDrawdown):
    q: complex

    def __post_init__(self) -> None:
        super().__post_init__()
        require_node(self.q)

    def _killing(self, market: Market) -> Rate:
        return constant(self.q)


@dataclass(frozen=True, kw_only=True)
class PriceOccupation(AtDrawdown):
    killing: AnyKilling

    def _killing(self, market: Market) -> Rate:
        return bind_killing(self.killing, "price", market)


@dataclass(frozen=True, kw_only=True)
class DrawdownOccupation(AtDrawdown):
    killing: AnyKilling

    def _killing(self, market: Market) -> Rate:
        return bind_killing(self.killing, "peak", market)


@dataclass(frozen=True, kw_only=True)
class DrawupOccupation(AtDrawdown):
    killing: AnyKilling

    def notices(self, market: Market) -> tuple[Notice, ...]:
        levels = self.killing.breaks if isinstance(self.killing, Killing) else ()
        return tuple(notice for level in levels[-1:] for notice in percent_notices(level, "The last break"))

    def _killing(self, market: Market) -> Rate:
        return bind_killing(self.killing, "trough", market)
