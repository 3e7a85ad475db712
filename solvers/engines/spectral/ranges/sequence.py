"""The windows that a claim passes through as its range widens."""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Real
from solvers.claims.stop import StopRule, StopTransform
from solvers.claims.transforms import (
    DrawdownOccupationTransform,
    DrawupOccupationTransform,
    PriceOccupationTransform,
    RaceTransform,
    Transform,
)
from solvers.numerics.grading import joined

#: A window needs a width. As a share of the claim's own, this moves a price by about its square.
_NARROWEST = 1e-6
#: With no target, a trailing stop's window is held once the peak has risen this far. Each level goes further,
#: so that the error of holding it shows in their changes.
_LONGEST_RISE, _FURTHER = 4.0, 1.2


@dataclass(frozen=True)
class WindowSequence:
    """Levels are measured from the trough. `prizes` are paid at the drawdown and at the drawup.

    `breaks` are those of the killing.
    """

    drawdown: float
    drawup: float
    prizes: tuple[float, float]
    breaks: Real
    today: float
    spot: float

    @classmethod
    def of(cls, transform: Transform, level: int) -> "WindowSequence":
        breaks, least = transform.steps.breaks, _NARROWEST * transform.window
        if isinstance(transform, StopTransform):
            return StopSequence.of_rule(transform.rule, transform.window, _LONGEST_RISE * _FURTHER**level)
        if isinstance(transform, RaceTransform):
            rule = transform.rule
            prizes = float(rule.drawdown_wins), float(not rule.drawdown_wins)
            today = max(rule.peak - rule.trough, least)
            return cls(rule.drawdown, rule.drawup, prizes, breaks, today, -rule.trough)
        assert isinstance(
            transform, PriceOccupationTransform | DrawupOccupationTransform | DrawdownOccupationTransform
        )
        # Where the trough does not matter, it may as well lie at the trigger.
        spot = transform.drawdown - transform.peak
        sequence = cls(transform.drawdown, math.inf, (1.0, 0.0), breaks + spot, transform.drawdown, spot)
        if not isinstance(transform, DrawupOccupationTransform):
            return sequence
        today = max(transform.peak - transform.trough, least)
        return replace(sequence, breaks=breaks, today=today, spot=-transform.trough)

    @property
    def is_endless(self) -> bool:
        """Whether the range can widen for ever. Past the last of the `events`, every window is alike."""
        return math.isinf(self.drawup)

    @property
    def events(self) -> Real:
        """Today's range, and the wider ones at which a trigger or a break enters or leaves the window."""
        ranges = np.array([self.drawdown, self.drawup, *self.breaks, *(self.breaks + self.drawdown)])
        ranges = np.sort(np.append(self.today, ranges[(ranges > self.today) & np.isfinite(ranges)]))
        return ranges[np.diff(ranges, prepend=-math.inf) > 0.1 * _NARROWEST * self.drawdown]

    @property
    def turns(self) -> Real:
        """The ranges near which the values change fastest."""
        return self.events[1:]

    def window(self, span: float) -> tuple[float, float]:
        """Its ends, when the range is `span`."""
        return max(span - self.drawdown, 0.0), min(span, self.drawup)

    def open_ends(self, span: float) -> list[int]:
        """Those that are no trigger, where 0 is the bottom and 1 the top."""
        return [end for end, trigger in enumerate((self.drawdown, self.drawup)) if span < trigger]


@dataclass(frozen=True)
class StopSequence(WindowSequence):
    """A trailing stop. Levels are measured from spot, so the range is the peak, and the drawup the target."""

    rule: StopRule
    longest_rise: float

    @classmethod
    def of_rule(cls, rule: StopRule, width: float, longest_rise: float) -> "StopSequence":
        if rule.last_peak == rule.peak and rule.target < math.inf:
            rule = StopRule(peak=rule.target, lock=rule.stop, target=rule.target)  # one window is all
        return cls(width, rule.target, (1.0, 0.0), np.empty(0), rule.peak, 0.0, rule, longest_rise)

    @property
    def events(self) -> Real:
        rule = self.rule
        if rule.last_peak == math.inf and not rule.amount:
            return np.array([rule.peak])
        top = rule.peak + self.longest_rise if self.is_endless else rule.target
        return joined((rule.peak, top), [rule.last_peak], _NARROWEST * self.drawdown)

    @property
    def turns(self) -> Real:
        """A lock leaves only a mild kink. With no target, the nearest peaks matter most."""
        return np.array([self.today if self.is_endless else self.drawup])

    def window(self, span: float) -> tuple[float, float]:
        return span - float(self.rule.depths(np.array(span))), span

    def open_ends(self, span: float) -> list[int]:
        return [1] if span < self.drawup else []
