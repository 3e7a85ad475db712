"""Products that watch the price continuously, on equally spaced dates, or at a term sheet's fixings."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from solvers.claims.on_path import PathRule, State
from solvers.errors import require
from solvers.fixings import Fixings, FixingTimes
from solvers.inputs import Market
from solvers.products.base import ExpiringProduct, Landmarks, Terms
from solvers.schedules import Schedule, require_observations


@dataclass(frozen=True, kw_only=True)
class MonitoredProduct(ExpiringProduct):
    """Spot is no fixing. So between fixings it moves no extreme, triggers nothing and meets no landmark."""

    observations_per_year: float | None = None
    fixings: Fixings | FixingTimes | None = None
    needs_trough: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_observations(self.observations_per_year, "product.observations_per_year")
        require(
            self.fixings is None or self.observations_per_year is None,
            "product.fixings",
            "Give either fixings or observations_per_year.",
        )

    @abstractmethod
    def live_terms(self, market: Market) -> Terms:
        """The terms of what is still to be decided."""

    @abstractmethod
    def spot_landmarks(self, market: Market) -> Landmarks:
        """The landmarks, where spot counts as observed."""

    @abstractmethod
    def on_path(self, market: Market) -> tuple[PathRule, State]:
        """The contract's rule, and its state today."""

    def after(self, state: State) -> Self:
        """What is left of a contract that has not ended, once its rule has brought it to `state`."""
        return self

    def terms(self, market: Market) -> Terms:
        if not isinstance(self.fixings, FixingTimes):
            return self.live_terms(market)
        terms = self.live_terms(market) if self.fixings.is_live else Terms(None, self.final_discount(market))
        return replace(terms, settled=terms.settled + self.fixings.earned)

    def on(self, fixings: FixingTimes) -> Self:
        return replace(self, maturity=fixings.times[-1], fixings=fixings)

    @property
    def schedule(self) -> Schedule:
        times = self.fixings.times if isinstance(self.fixings, FixingTimes) else None
        return Schedule(self.time_left, self.observations_per_year, times)

    @property
    def dates(self) -> int | None:
        is_continuous = self.fixings is None and self.observations_per_year is None
        return None if is_continuous else self.schedule.dates

    def extremes(self, market: Market) -> tuple[float, float]:
        """The peak and the trough, as x = ln(S / spot)."""
        if isinstance(self.fixings, FixingTimes) and self.fixings.is_forward_start:
            return -math.inf, math.inf
        return market.log_peak, market.log_trough

    def landmarks(self, market: Market) -> Landmarks:
        return self.spot_landmarks(market) if self.fixings is None else Landmarks()

    def at_spot(self, market: Market, spot: float) -> tuple[Market, Self]:
        return super().at_spot(market, spot) if self.fixings is None else (replace(market, spot=spot), self)
