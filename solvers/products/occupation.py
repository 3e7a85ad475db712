"""The digital on the time spent in a region before a drawdown. Tables 2 and 3 of the paper."""

import math
from dataclasses import dataclass
from typing import Literal

from solvers.claims.killing import Anchor
from solvers.claims.occupation import OccupationClaim
from solvers.errors import require
from solvers.inputs import Level, Market, fall, has_reached, require_price, require_time, rise
from solvers.notices import already_triggered, percent_notices
from solvers.products.base import Landmarks, Payment, Product, Terms
from solvers.times import tenor_years

Region = Literal[
    "price_below", "price_above", "drawdown_above", "drawdown_below", "drawup_above", "drawup_below"
]

#: What each region is measured from, and whether it lies on the side of lower prices.
_REGIONS: dict[str, tuple[Anchor, bool]] = {
    "price_below": ("price", True),
    "price_above": ("price", False),
    "drawdown_above": ("peak", True),
    "drawdown_below": ("peak", False),
    "drawup_above": ("trough", False),
    "drawup_below": ("trough", True),
}
_ANY_MARKET = Market(1.0)


@dataclass(frozen=True, kw_only=True)
class OccupationDigital(Product):
    """Pays at the drawdown, if the time in the region until then is under `time_limit`."""

    drawdown: Level
    region: Region
    time_limit: float | str
    barrier: float | None = None
    level: Level | None = None
    payment: Payment = "at_event"
    clock = "time_limit"

    def __post_init__(self) -> None:
        super().__post_init__()
        fall(self.drawdown, "product.drawdown")
        if isinstance(self.time_limit, str):
            years = tenor_years(self.time_limit)
            require(
                years is not None,
                "product.time_limit",
                'Must be years with no quotes, or a tenor such as "6M".',
            )
            object.__setattr__(self, "time_limit", years)
        require_time(self.time_left, "product.time_limit")
        require(
            self.payment != "at_maturity",
            "product.payment",
            "This contract has no maturity. Use at_event or undiscounted.",
        )
        needed, unused = ("barrier", "level") if self._anchor == "price" else ("level", "barrier")
        require(
            getattr(self, needed) is not None,
            f"product.{needed}",
            f"The region {self.region} needs a {needed}.",
        )
        require(
            getattr(self, unused) is None,
            f"product.{unused}",
            f"The region {self.region} takes a {needed}. Leave out the {unused}.",
        )
        self._edge(_ANY_MARKET)

    @property
    def _anchor(self) -> Anchor:
        return _REGIONS[self.region][0]

    def _edge(self, market: Market) -> float:
        """The region's edge in log price, measured from its anchor."""
        if self.level is not None:
            return (
                -fall(self.level, "product.level")
                if self._anchor == "peak"
                else rise(self.level, "product.level")
            )
        assert self.barrier is not None
        require_price(self.barrier, "product.barrier")
        return market.log_of(self.barrier)

    def _height_above_edge(self, market: Market) -> float:
        """How far spot is above the region's edge, in log price."""
        anchors = {"price": 0.0, "peak": market.log_peak, "trough": market.log_trough}
        return -anchors[self._anchor] - self._edge(market)

    def is_ticking(self, market: Market) -> bool:
        """Regions are strict, so spot on the edge is outside, however logarithms round."""
        height = self._height_above_edge(market)
        return not has_reached(height if _REGIONS[self.region][1] else -height, 0.0)

    def landmarks(self, market: Market) -> Landmarks:
        floor = market.log_trough if self._anchor == "trough" else -math.inf
        trigger = market.log_peak - fall(self.drawdown, "product.drawdown")
        return Landmarks(market.log_peak, floor, (trigger,), (-self._height_above_edge(market),))

    def terms(self, market: Market) -> Terms:
        anchor, is_below = _REGIONS[self.region]
        notices = percent_notices(self.level, "product.level") if self.level and anchor == "trough" else ()
        drawdown = fall(self.drawdown, "product.drawdown")
        if has_reached(market.log_peak, drawdown):
            triggered = already_triggered("drawdown", "the contract pays now")
            return Terms(None, settled=1.0, notices=(triggered, *notices))
        claim = OccupationClaim(
            drawdown=drawdown,
            peak=market.log_peak,
            trough=market.log_trough,
            anchor=anchor,
            edge=self._edge(market),
            is_below=is_below,
            time_limit=self.time_left,
            **self.event_rates(market),
        )
        return Terms(claim, notices=notices)
