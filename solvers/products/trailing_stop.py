"""A stop that trails the peak, against a fixed target."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from solvers.claims.stop import StopClaim, StopRule
from solvers.errors import require
from solvers.inputs import MIN_LOG_LEVEL, Amount, Level, Market, fall, has_reached, require_price
from solvers.job import Solution
from solvers.products.base import ExpiringProduct, Landmarks, Payment, Terms
from solvers.results import Notice, Probabilities
from solvers.schedules import Schedule, require_observations

_TARGET_BELOW_PEAK = Notice(
    "target_below_peak",
    "The peak so far is above the target. Only a touch of the target from now on is counted.",
)
#: A lock this far under the trail's stop, in log price, is more likely a misreading than a rally.
_DOUBTFUL_LOCK = math.log(2)
_LOCK_BELOW_STOP = Notice(
    "lock_below_stop",
    "The lock is far below where the trail would put the stop, so the stop stands at the lock and the "
    "trail has no effect. A lock is a price, and no gain or fraction.",
)


@dataclass(frozen=True, kw_only=True)
class TrailingStop(ExpiringProduct):
    """Follows the price until it touches the stop or the target, and pays at the one that `pays` names.

    The stop is `trail` under the peak, and never above `lock`. With no maturity there is no time limit.
    """

    trail: Level | Amount
    lock: float | None = None
    target: float | None = None
    pays: Literal["stop", "target"] = "stop"
    payment: Payment = "at_event"
    peak_observations_per_year: float | None = None
    may_be_perpetual = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.trail, Amount):
            require_price(self.trail.amount, "product.trail.amount")
        else:
            fall(self.trail, "product.trail", 'For an amount of money, write {"amount": 2000}.')
        for name in ("lock", "target"):
            if (price := getattr(self, name)) is not None:
                require_price(price, f"product.{name}")
        require(
            self.pays == "stop" or self.target is not None,
            "product.target",
            'This contract pays at its target. Give one, or use "pays": "stop".',
        )
        require(
            self.payment != "at_maturity" or self.maturity is not None,
            "product.payment",
            "This contract has no maturity. Give one, or use at_event or undiscounted.",
        )
        require_observations(self.peak_observations_per_year, "product.peak_observations_per_year")

    def terms(self, market: Market) -> Terms:
        rule, discount = self._rule(market), self.final_discount(market)
        if (reached := _reached(rule)) is not None:
            is_paid = reached == self.pays
            consequence = "has earned its payment" if is_paid else "is worth 0"
            notice = Notice(
                "already_triggered", f"Spot is at or past the {reached}, so the contract {consequence}."
            )
            return Terms(None, discount, settled=float(is_paid), notices=(notice,))
        claim = StopClaim(
            **vars(rule),
            maturity=self.horizon,
            pays_target=self.pays == "target",
            peak_period=self._peak_period,
            **self.event_rates(market),
        )
        return Terms(claim, discount, notices=_doubts(rule))

    def probabilities(self, terms: Terms, solution: Solution | None) -> Probabilities:
        if solution is None:
            stop = terms.settled if self.pays == "stop" else 1 - terms.settled
            return Probabilities(stop, 1 - stop, 0.0, error=0.0)
        stop, target = solution.values[1:].clip(0.0, 1.0).tolist()
        total, error = max(stop + target, 1.0), min(float(solution.errors[1:].sum()), 1.0)
        return Probabilities(stop / total, target / total, 1 - (stop + target) / total, error)

    def _rule(self, market: Market) -> StopRule:
        lock, target = (
            math.inf if each is None else market.log_of(each) for each in (self.lock, self.target)
        )
        require(
            target >= 0,
            "product.target",
            f"The target is a price above spot, and no gain: for 8% more, write {1.08 * market.spot:g}.",
        )
        rule = StopRule(peak=market.log_peak, lock=lock, target=target)
        if not isinstance(self.trail, Amount):
            return replace(rule, drawdown=fall(self.trail, "product.trail"))
        peak = market.peak or market.spot
        require(
            MIN_LOG_LEVEL <= self.trail.amount / peak <= 1 - MIN_LOG_LEVEL,
            "product.trail.amount",
            f"Must be below the peak, which is {peak:g}, so that the stop is a price above 0, and at least a "
            "millionth of it. Give it in the currency of spot.",
        )
        return replace(rule, amount=self.trail.amount / market.spot)

    @property
    def _peak_period(self) -> float | None:
        if self.dates is None or self.peak_observations_per_year is None:
            return None
        return 1 / self.peak_observations_per_year if self.maturity is None else self.time_left / self.dates

    @property
    def time_left(self) -> float:
        """With no maturity, only the scale of the Greeks' steps: a year, and two dates at the least."""
        if self.maturity is not None:
            return super().time_left
        return max(1.0, 2 / (self.peak_observations_per_year or math.inf))

    @property
    def schedule(self) -> Schedule:
        """The peak's."""
        return Schedule(self.time_left, self.peak_observations_per_year)

    @property
    def shared_fields(self) -> tuple[str, ...]:
        return ()

    def landmarks(self, market: Market) -> Landmarks:
        rule = self._rule(market)
        triggers = (rule.stop,) if self.target is None else (rule.stop, rule.target)
        is_locked = has_reached(rule.stop, rule.lock)
        return Landmarks(math.inf if is_locked else rule.peak, triggers=triggers)

    def carried(self, before: Market, after: Market) -> Self:
        """A spot that has passed the target has reached it."""
        return self if self.target is None else replace(self, target=max(self.target, after.spot))

    def paid_at_expiry(self, market: Market) -> float:
        return self.terms(market).settled


def _doubts(rule: StopRule) -> tuple[Notice, ...]:
    notices = [_TARGET_BELOW_PEAK] if rule.target < rule.peak else []
    if rule.lock < replace(rule, lock=math.inf).stop - _DOUBTFUL_LOCK:
        notices.append(_LOCK_BELOW_STOP)
    return tuple(notices)


def _reached(rule: StopRule) -> str | None:
    """The exit that spot is at or past today, if there is one."""
    if has_reached(rule.peak, rule.depth):
        return "stop"
    return "target" if has_reached(0.0, rule.target) else None
