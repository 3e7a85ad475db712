"""Which of a drawdown and a drawup comes first."""

from dataclasses import dataclass

from solvers.claims.base import Claim, largest_discount
from solvers.errors import require
from solvers.inputs import has_reached
from solvers.notices import already_triggered
from solvers.results import Notice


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
class RaceClaim(RaceRule, Claim):
    """E[exp(−rate · τ); the race is won at τ ≤ maturity]. It is undecided today.

    Claims that are solved together differ in maturity.
    """

    maturity: float
    rate: float

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, largest_discount(self.rate, self.maturity)
