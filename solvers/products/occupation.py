"""The digital on the time spent in a region before a drawdown. Tables 2 and 3 of the paper."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.accuracy.engine import invert
from solvers.accuracy.finiteness import stays_finite
from solvers.arrays import Complex
from solvers.errors import Unpriceable, require
from solvers.inputs import Level, Market, fall, has_reached, require_price, require_time, rise
from solvers.job import Job, Outcome
from solvers.killing import Anchor, StepKilling
from solvers.notices import already_triggered, percent_notices
from solvers.payoffs import CASH
from solvers.products.base import Landmarks, Payment, Product, bounded_outcome
from solvers.quantities.drawup_occupation import above_trough
from solvers.quantities.occupation import UntilDrawdown
from solvers.transform import Transform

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


@dataclass(frozen=True, kw_only=True)
class OccupationDigital(Product):
    """Pays at the drawdown, if the time in the region until then is under `time_limit`.

    The price's transform in the limit is B, C or E with the killing r + q · 1{in the region}, over q.
    """

    drawdown: Level
    region: Region
    time_limit: float
    barrier: float | None = None
    level: Level | None = None
    payment: Payment = "at_event"
    clock = "time_limit"

    def __post_init__(self) -> None:
        super().__post_init__()
        fall(self.drawdown, "product.drawdown")
        require_time(self.time_limit, "product.time_limit")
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
        self._edge(Market(1.0))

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

    def value(self, job: Job) -> Outcome:
        market = job.market
        notices = (
            percent_notices(self.level, "product.level") if self.level and self._anchor == "trough" else ()
        )
        if has_reached(market.log_peak, fall(self.drawdown, "product.drawdown")):
            return Outcome.known(1.0, already_triggered("drawdown", "the contract pays now"), *notices)
        rate = market.rate if self.payment == "at_event" else 0.0
        solution = invert(
            job,
            lambda q: self._transform(market, q + rate, np.full(q.size, rate)),
            [self.time_limit],
            shift=self._shift(job, rate) if rate < 0 else 0.0,
            is_deadline=False,
        )
        return bounded_outcome(solution, 0, 1.0 if rate >= 0 else math.inf, notices)

    def _transform(self, market: Market, inside: Complex, outside: Complex) -> Transform:
        anchor, is_below = _REGIONS[self.region]
        rates = np.stack([inside, outside] if is_below else [outside, inside], axis=1)
        killing = StepKilling(np.array([self._edge(market)]), rates, anchor, lower_on_break=not is_below)
        drawdown = fall(self.drawdown, "product.drawdown")
        if anchor == "trough":
            return above_trough(drawdown, market.log_peak, market.log_trough, killing, CASH)
        return UntilDrawdown(drawdown, market.log_peak, killing, CASH)

    def _shift(self, job: Job, rate: float) -> float:
        """A rate that outruns the price's growth with the time limit, under a negative interest rate."""
        market, drawdown = job.market, fall(self.drawdown, "product.drawdown")
        anchor, is_below = _REGIONS[self.region]
        # Far above a region, however hard that is to reach, only the interest rate is left.
        is_open_above = is_below and anchor != "peak"
        above = replace(job, process=job.process.far_out(1))
        if not is_open_above or stays_finite(
            above, lambda extra: UntilDrawdown(drawdown, 0.0, StepKilling.constant(rate + extra), CASH), -rate
        ):
            for shift in (-rate, -rate + 1 / self.time_limit, -rate + 4 / self.time_limit):
                inside = shift + rate

                def transform(extra: Complex, inside: float = inside) -> Transform:
                    return self._transform(market, inside + 1e-9 + extra, rate + extra)

                if stays_finite(job, transform, -rate):
                    return shift
        raise Unpriceable(
            "market.rate",
            "With this negative rate, waiting outside the region grows the payment faster than "
            "the drawdown comes, so this perpetual contract is worth infinity. Use a smaller drawdown, "
            'or "payment": "undiscounted".',
        )
