"""Which of a trailing stop and a fixed target the price touches first."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.base import DiscountedClaim
from solvers.claims.on_path import STOP, PathRule, State, new_state
from solvers.claims.transforms import Transform
from solvers.features import Feature


@dataclass(frozen=True, kw_only=True)
class StopRule:
    """Under a peak y, the stop is at min(ln(exp(y) − amount) − drawdown, lock).

    The trail is a `drawdown` or an `amount`, as a fraction of spot, and the other is 0.
    """

    peak: float
    drawdown: float = 0.0
    amount: float = 0.0
    lock: float = math.inf
    target: float = math.inf

    def depths(self, peaks: Real) -> Real:
        """How far the stop is below each peak."""
        return np.maximum(self.drawdown - np.log1p(-self.amount * np.exp(-peaks)), peaks - self.lock)

    @property
    def depth(self) -> float:
        """Today's."""
        return float(self.depths(np.array(self.peak)))

    @property
    def stop(self) -> float:
        """Today's."""
        return self.peak - self.depth

    @property
    def last_peak(self) -> float:
        """The peak past which the stop moves no more, since it is locked or the target has been reached."""
        locking = math.log(math.exp(self.lock + self.drawdown) + self.amount)
        return max(min(locking, self.target), self.peak)


@dataclass(frozen=True, kw_only=True)
class StopClaim(StopRule, DiscountedClaim):
    """E[exp(−rate · τ); the paying exit is at τ ≤ maturity], then the probabilities of stop and target.

    Spot is strictly between the two, and the maturity may be infinite. With `peak_period`, the peak moves
    only at its multiples, of which the maturity is one.
    """

    maturity: float
    pays_target: bool
    peak_period: float | None = None

    @property
    def dates(self) -> int | None:
        """How many times the peak can move, if that has a limit."""
        is_limited = self.peak_period is not None and self.maturity < math.inf
        return round(self.maturity / (self.peak_period or 1.0)) if is_limited else None

    @property
    def features(self) -> Feature:
        dated = Feature.NONE if self.peak_period is None else Feature.PEAK_DATES
        return super().features | Feature.CONTINUOUS | dated

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0 if min(self.rates.values) >= 0 else self.largest_discount(self.maturity)

    def on_path(self) -> tuple[PathRule, State]:
        rule = PathRule(
            STOP,
            float(self.rate),
            self.drawdown,
            drawdown_wins=not self.pays_target,
            amount=self.amount,
            lock=self.lock,
            target=self.target,
            peak_on_dates=self.peak_period is not None,
        )
        return rule, new_state(peak=self.peak)


@dataclass(frozen=True, kw_only=True)
class StopTransform(Transform):
    """E[exp(−(killing + rate) · τ); an exit], with one output for each of `exits`. The killing is a constant.

    Each of those is a rate, and whether the exit is the target.
    """

    rule: StopRule
    exits: tuple[tuple[float, bool], ...]

    @property
    def window(self) -> float:
        return min(self.rule.peak, self.rule.target) - self.rule.stop

    @property
    def nearest(self) -> float:
        return min(-self.rule.stop, self.rule.target)

    @property
    def _distinct_rates(self) -> list[float]:
        return sorted({rate for rate, _ in self.exits})

    @property
    def rates(self) -> Complex:
        """Every rate of killing that the outputs need."""
        return np.add.outer(self._distinct_rates, self.steps.rates[:, 0]).ravel().astype(complex)

    def outputs(self, values: Complex) -> Complex:
        """From the values of the stop and of the target at each of `rates`, as (rates, 2)."""
        distinct, nodes = self._distinct_rates, self.killing.nodes
        by_rate = np.broadcast_to(values, (len(distinct) * nodes, 2)).reshape(-1, nodes, 2)
        return np.column_stack([by_rate[distinct.index(rate), :, int(up)] for rate, up in self.exits])
