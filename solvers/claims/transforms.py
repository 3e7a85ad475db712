"""The paper's quantities: discounted payoffs at a stopping time, at a set of Laplace nodes.

Each gives its values as (nodes, outputs). They are what `/v1/quantity` asks for, and what a continuously
monitored contract's price is the inverse Laplace transform of.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

from solvers.arrays import Real
from solvers.claims.base import Claim
from solvers.claims.drawdown import DrawdownRule
from solvers.claims.killing import Rate, StepKilling
from solvers.claims.payoffs import CASH, Pay
from solvers.claims.race import RaceRule
from solvers.errors import Unpriceable
from solvers.features import Feature


@dataclass(frozen=True, kw_only=True)
class Transform(Claim):
    """E[exp(−∫ killing dt) · pay], up to and at some stopping time."""

    killing: Rate
    pay: Pay = CASH

    @property
    @abstractmethod
    def window(self) -> float:
        """The claim's own distance, such as its drawdown."""

    @property
    @abstractmethod
    def nearest(self) -> float:
        """The shortest distance that the answer hangs on, such as that from spot to a trigger."""

    @property
    def features(self) -> Feature:
        features, pay = Feature.CONTINUOUS, self.pay
        if not isinstance(self.killing, StepKilling) or not (pay.terms or pay.vanilla):
            return features | Feature.PRICE_LEVELS | Feature.PYTHON_FUNCTION
        return features | Feature.PRICE_LEVELS if pay.growth or pay.vanilla else features

    @property
    def bounds(self) -> None:
        return None

    @property
    def steps(self) -> StepKilling:
        """The killing, for an engine that handles no Python function."""
        assert isinstance(self.killing, StepKilling)
        return self.killing


@dataclass(frozen=True, kw_only=True)
class PassageTransform(Transform):
    """P: stops at the first exit from (lower, upper), of which one may be infinite."""

    lower: float
    upper: float
    pays_below: bool
    pays_above: bool

    @property
    def ends(self) -> list[float]:
        return [end for end in (self.lower, self.upper) if math.isfinite(end)]

    @property
    def window(self) -> float:
        # With one end, a window as short as the way to it would make a grid on the half-line that fine.
        return self.upper - self.lower if len(self.ends) == 2 else max(self.nearest, 0.25)

    @property
    def nearest(self) -> float:
        return min(-self.lower, self.upper)


@dataclass(frozen=True, kw_only=True)
class RaceTransform(Transform):
    """A: stops at the first drawdown or drawup. The killing is a constant.

    Turn the price upside down if need be, so that the drawdown a is no larger than the drawup b. Nothing
    fires until the range of prices first reaches a. If a fall takes it there, the drawdown has won. If a rise
    does, from a trough m, then m can no longer fall before a drawdown, and the race is a drawdown against the
    fixed level m + b.
    """

    rule: RaceRule

    @property
    def is_mirrored(self) -> bool:
        return self.rule.drawup < self.rule.drawdown

    @property
    def window(self) -> float:
        return min(self.rule.drawdown, self.rule.drawup)

    @property
    def nearest(self) -> float:
        return min(self.rule.drawdown - self.rule.peak, self.rule.trough + self.rule.drawup)


@dataclass(frozen=True, kw_only=True)
class _AtFirstDrawdown(Transform):
    drawdown: float
    peak: float

    @property
    def window(self) -> float:
        return self.drawdown


@dataclass(frozen=True, kw_only=True)
class PriceOccupationTransform(_AtFirstDrawdown):
    """B: stops at the first drawdown, with a killing that depends on the price."""

    @property
    def nearest(self) -> float:
        return self.drawdown - self.peak


@dataclass(frozen=True, kw_only=True)
class DrawdownOccupationTransform(_AtFirstDrawdown):
    """C: stops at the first drawdown, with a killing that depends on the drawdown. For Q it is a constant."""

    @property
    def breaks(self) -> Real:
        """The killing's breaks that lie above the trigger."""
        return self.killing.breaks[self.killing.breaks > -self.drawdown]

    @property
    def nearest(self) -> float:
        depths = [-level for level in self.killing.breaks.tolist() if level > -self.drawdown]
        return min([self.drawdown - self.peak, *depths, *(self.drawdown - depth for depth in depths)])


@dataclass(frozen=True, kw_only=True)
class DrawupOccupationTransform(_AtFirstDrawdown):
    """E: stops at the first drawdown, with a killing that depends on the drawup.

    While the range from trough to peak is under the drawdown, the price widens it at either end. From there
    on the trough is fixed, and what is left is B.
    """

    trough: float

    @property
    def nearest(self) -> float:
        return min([self.drawdown - self.peak, *self.killing.breaks])


def occupation_transform(drawdown: float, peak: float, trough: float, killing: Rate, pay: Pay) -> Transform:
    """The simplest of B, C and E that has this killing."""
    if isinstance(killing, StepKilling) and not killing.breaks.size:
        killing = replace(killing, anchor="price")
        return DrawdownOccupationTransform(drawdown=drawdown, peak=peak, killing=killing, pay=pay)
    if killing.anchor == "peak":
        return DrawdownOccupationTransform(drawdown=drawdown, peak=peak, killing=killing, pay=pay)
    if isinstance(killing, StepKilling) and killing.anchor == "trough" and peak - trough >= drawdown:
        killing = replace(killing, breaks=trough + killing.breaks, anchor="price")
    if killing.anchor == "price":
        return PriceOccupationTransform(drawdown=drawdown, peak=peak, killing=killing, pay=pay)
    return DrawupOccupationTransform(drawdown=drawdown, peak=peak, trough=trough, killing=killing, pay=pay)


@dataclass(frozen=True, kw_only=True)
class DrawdownTransform(Transform):
    """The sum of Hₙ, or with recovery of Jₙ, over the drawdowns that pay. The killing is a constant.

    With `times_last`, a second output is E[exp(−q·τ_last)]. `limit_field` is where a user limits the count.
    """

    rule: DrawdownRule
    limit_field: str
    times_last: bool = False

    @property
    def outputs(self) -> list[tuple[Pay, int, int | None]]:
        """For each output, its payoff, and the first and last drawdown that pay it."""
        outputs = [(self.pay, self.rule.first, self.rule.last)]
        if self.times_last and self.rule.last is not None:
            outputs.append((CASH, self.rule.last, self.rule.last))
        return outputs

    def floor_refusal(self) -> Unpriceable | None:
        """What to say if the value hangs on how near to zero the price may fall."""
        if self.rule.last is not None or self.rule.recovery:
            return self.pay.floor_refusal()
        name = self.limit_field.partition(".")[2]
        message = f"The price can reach zero under this model, so the drawdowns have no limit. Set {name}."
        return Unpriceable(self.limit_field, message)

    @property
    def window(self) -> float:
        return self.rule.drawdown

    @property
    def nearest(self) -> float:
        rule = self.rule
        return min(rule.peak if rule.awaiting_recovery else rule.drawdown - rule.peak, rule.drawdown)


@dataclass(frozen=True, kw_only=True)
class ExponentialTimeTransform(Transform):
    """F: stops at an exponential time of rate p. The killing is p, and p + q above a drawup level."""

    trough: float
    p: float

    @property
    def window(self) -> float:
        return float(self.killing.breaks[0])

    @property
    def nearest(self) -> float:
        return self.window


@dataclass(frozen=True, kw_only=True)
class ExceedanceTransform(Transform):
    """Q for many drawdowns at once, as one output each."""

    levels: Real
    peak: float

    @property
    def window(self) -> float:
        return float(self.levels.max())

    @property
    def nearest(self) -> float:
        return float(self.levels.min()) - self.peak


@dataclass(frozen=True, kw_only=True)
class LayerTransform(Transform):
    """∫ Q · exp(−a) da over the drawdowns a between each pair of levels, as one output each."""

    lowers: Real
    uppers: Real
    peak: float

    @property
    def window(self) -> float:
        return min(float(self.uppers.max()), float(self.lowers.max()) + 1)

    @property
    def nearest(self) -> float:
        """Shorter distances hold too little of the area to matter."""
        return max(float(self.lowers.min()) - self.peak, 1e-4 * self.window)
