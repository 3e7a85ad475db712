"""Which of a drawdown and a drawup comes first."""

from dataclasses import dataclass

from solvers.claims.base import DiscountedClaim
from solvers.claims.on_path import RACE, PathRule, State, new_state
from solvers.errors import require
from solvers.features import Feature
from solvers.inputs import has_reached
from solvers.notices import already_triggered
from solvers.results import Notice
from solvers.schedules import Schedule


@dataclass(frozen=True, kw_only=True)
class RaceRule:
    """The race ends at the first drawdown or drawup, and pays only if the right one wins."""

    drawdown: float
    drawup: float
    peak: float
    trough: float
    drawdown_wins: bool

    def decided(self) -> tuple[bool, Notice] | None:
        """Whether the race is won, if an event is at its trigger today."""
        fell, rose = has_reached(self.peak, self.drawdown), has_reached(-self.trough, self.drawup)
        require(
            not (fell and rose),
            "market.peak",
            "Both the drawdown from peak and the drawup from trough are at or past their triggers, so the "
            "winner depends on which came first. Check peak and trough.",
        )
        if not (fell or rose):
            return None
        is_won = fell == self.drawdown_wins
        consequence = "it wins the race now" if is_won else "the race is lost and worth 0"
        return is_won, already_triggered("drawdown" if fell else "drawup", consequence)

    def mirrored(self) -> "RaceRule":
        """The same race, for −X."""
        return RaceRule(
            drawdown=self.drawup,
            drawup=self.drawdown,
            peak=-self.trough,
            trough=-self.peak,
            drawdown_wins=not self.drawdown_wins,
        )


@dataclass(frozen=True, kw_only=True)
class RaceClaim(RaceRule, DiscountedClaim):
    """E[exp(−rate · τ); the race is won at τ ≤ maturity]. It is undecided today.

    Claims that are solved together differ in maturity.
    """

    schedule: Schedule

    @property
    def maturity(self) -> float:
        return self.schedule.maturity

    @property
    def features(self) -> Feature:
        return super().features | self.schedule.features

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, self.largest_discount(self.maturity)

    def on_path(self) -> tuple[PathRule, State]:
        rule = PathRule(RACE, float(self.rate), self.drawdown, self.drawup, drawdown_wins=self.drawdown_wins)
        return rule, new_state(peak=self.peak, trough=self.trough)
