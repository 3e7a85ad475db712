"""Payments at drawdowns: the paper's τ₁, τ₂, …, without and with recovery."""

import math
from dataclasses import dataclass, replace
from typing import Self

from solvers.claims.base import DiscountedClaim
from solvers.claims.on_path import DRAWDOWNS, PathRule, State, new_state
from solvers.errors import require
from solvers.features import Feature
from solvers.inputs import has_reached
from solvers.notices import already_triggered
from solvers.schedules import Schedule

MAX_COUNT = 1000
TRIGGERED = already_triggered("drawdown", "it counts as one event, now")


@dataclass(frozen=True, kw_only=True)
class DrawdownRule:
    """Which drawdowns pay: those numbered `first` to `last`, counted from now. A `last` of None has no end.

    After each, the peak resets to the price or, with `recovery`, the next must wait until it is regained.
    """

    drawdown: float
    peak: float
    first: int = 1
    last: int | None = 1
    recovery: bool = False
    awaiting_recovery: bool = False

    @property
    def is_triggered(self) -> bool:
        return not self.awaiting_recovery and has_reached(self.peak, self.drawdown)

    @property
    def pays_now(self) -> bool:
        return self.is_triggered and self.first == 1

    @property
    def waits(self) -> bool:
        """Whether time spent waiting for the old peak can bear on the value."""
        return self.recovery and (self.awaiting_recovery or self.last != 1)

    @property
    def resets(self) -> bool:
        """Whether what follows a reset of the peak can bear on the value."""
        return not self.recovery and self.last != 1

    def ahead(self) -> Self | None:
        """What is left once a drawdown at its trigger today has been counted, if anything is."""
        if not self.is_triggered:
            has_recovered = self.awaiting_recovery and self.peak == 0
            return replace(self, awaiting_recovery=False) if has_recovered else self
        if self.last == 1:
            return None
        return replace(
            self,
            peak=self.peak if self.recovery else 0.0,
            first=max(self.first - 1, 1),
            last=None if self.last is None else self.last - 1,
            awaiting_recovery=self.recovery,
        )


@dataclass(frozen=True, kw_only=True)
class DrawdownClaim(DrawdownRule, DiscountedClaim):
    """Σ E[exp(−rate · τₙ) · payment; τₙ ≤ maturity]. The payment is 1, or with `pays_loss` 1 − S/peak.

    With `has_annuity`, a second value is that of 1 a year, paid continuously until maturity or τ_last.
    Today's drawdown is short of the trigger, but between fixings or while a recovery is awaited. Claims that
    are solved together differ in maturity.
    """

    schedule: Schedule
    pays_loss: bool = False
    has_annuity: bool = False

    @classmethod
    def first_hit(cls, drawdown: float, peak: float, schedule: Schedule) -> "DrawdownClaim":
        """The probability of a drawdown by maturity."""
        return cls(drawdown=drawdown, peak=peak, schedule=schedule)

    @property
    def maturity(self) -> float:
        return self.schedule.maturity

    @property
    def dates(self) -> int:
        """The number of observations to come, for a claim on dates."""
        return self.schedule.dates or 0

    @property
    def period(self) -> float:
        return self.maturity / self.dates

    @property
    def limit(self) -> int | None:
        """`last`, or None if there are too few dates to reach it."""
        return None if self.last is None or self.last > self.dates else self.last

    @property
    def features(self) -> Feature:
        return super().features | self.schedule.features

    @property
    def bounds(self) -> tuple[float, float]:
        count = math.inf if self.last is None else self.last - self.first + 1
        return 0.0, count * self.largest_discount(self.maturity)

    def on_path(self) -> tuple[PathRule, State]:
        rule = PathRule(
            DRAWDOWNS,
            float(self.rate),
            self.drawdown,
            first=float(self.first),
            last=float(self.last or math.inf),
            recovery=self.recovery,
            pays_loss=self.pays_loss,
        )
        return rule, new_state(peak=self.peak, is_waiting=self.awaiting_recovery)


def require_recovery(recovery: bool, awaiting_recovery: bool, parent: str) -> None:
    require(
        recovery or not awaiting_recovery,
        f"{parent}.awaiting_recovery",
        "Only a contract with recovery waits for its peak. Set recovery to true, or leave this out.",
    )
