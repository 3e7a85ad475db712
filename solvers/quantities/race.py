"""A = E[exp(−q·τ) · f(X_τ)] on the event that the drawdown comes before the drawup, or the other way round.

Turn the price upside down if need be, so that the drawdown a is no larger than the drawup b. Nothing fires
until the range of prices first reaches a. If a fall takes it there, the drawdown has won. If a rise does,
from a trough m, then m can no longer fall before a drawdown, and the race is a drawdown against the fixed
level m + b. The paths that leave [m, m + a) with trough exactly m are those that leave it, less those that
leave (m, m + a).
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.chains.caps import capped_climbs
from solvers.chains.chain import Chain
from solvers.chains.exits import solve_exits
from solvers.errors import require
from solvers.inputs import Level, Market, fall, has_reached, rise
from solvers.killing import StepKilling
from solvers.notices import already_triggered, percent_notices
from solvers.payoffs import Pay
from solvers.phases.marching import Effort
from solvers.phases.peaks import carried_down, until_full_range, value_today
from solvers.phases.system import PhaseSystem
from solvers.phases.window import Window
from solvers.quantities.base import Quantity, Settled, constant, require_node
from solvers.results import Notice
from solvers.transform import Layout, Transform


@dataclass(frozen=True)
class Course:
    """A race in log prices, and which event must win it."""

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

    def mirrored(self) -> "Course":
        return Course(self.drawup, self.drawdown, -self.trough, -self.peak, not self.drawdown_wins)


@dataclass(frozen=True, kw_only=True)
class Race(Quantity):
    drawdown: Level
    drawup: Level
    q: complex

    def __post_init__(self) -> None:
        fall(self.drawdown, "quantity.drawdown")
        rise(self.drawup, "quantity.drawup")
        require_node(self.q)

    @property
    def exposure(self) -> tuple[bool, bool]:
        return True, False

    def notices(self, market: Market) -> tuple[Notice, ...]:
        return percent_notices(self.drawup, "quantity.drawup")

    def transform(self, market: Market) -> Transform | Settled:
        levels = fall(self.drawdown, "quantity.drawdown"), rise(self.drawup, "quantity.drawup")
        course, pay = (
            Course(*levels, market.log_peak, market.log_trough, drawdown_wins=True),
            self.pay(market),
        )
        if decided := course.decided():
            return Settled(complex(pay(np.zeros(1))[0]) * decided[0], decided[1])
        return Racing(course, constant(self.q), pay)


@dataclass(frozen=True)
class Racing(Transform):
    course: Course
    killing: StepKilling
    pay: Pay

    @property
    def _is_mirrored(self) -> bool:
        return self.course.drawup < self.course.drawdown

    def layout(self) -> Layout:
        course = self.course
        lower, upper = course.peak - course.drawdown, course.trough + course.drawup
        period = min(course.drawdown, course.drawup)
        pinned: tuple[float, ...] = (course.peak, course.trough)
        # An extreme that spot has left may well stand, so its trigger is worth a place on the grid.
        if course.peak > 0 if self._is_mirrored else course.trough < 0:
            pinned += (lower if self._is_mirrored else upper,)
        if course.peak - course.trough >= period:
            pinned = (course.trough, lower) if self._is_mirrored else (course.peak, upper)
        # The far trigger is interpolated, from levels on both sides of it.
        margin = max(2 * period - max(course.drawdown, course.drawup), 0.0)
        return Layout(
            period,
            (*pinned, *self.pay.kinks),
            nearest=min(-lower, upper),
            lower=lower - margin * self._is_mirrored,
            upper=upper + margin * (not self._is_mirrored),
            drawdowns=None if self._is_mirrored else 1,
            paper_period=course.drawdown,
            moving=(course.drawdown, course.drawup),
        )

    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex:
        course, ((weight, growth),) = self.course, self.pay.terms
        if self._is_mirrored:
            system, course, growth = system.mirrored(), course.mirrored(), -growth
        a, ups = course.drawdown, system.ups
        to_cap = course.drawup - max(course.peak - course.trough, a)
        # With the cap below the peak, the race is a plain exit from the interval between the two triggers.
        width = a + min(to_cap, 0.0)
        window = Window(system, [system.modes(self.killing.rates[:, 0])], np.array([[width]]))
        landing = weight * system.landing(growth).sum(axis=1, keepdims=True)
        at_trigger, at_cap = (
            landing[ups:] * course.drawdown_wins,
            landing[:ups].T * (not course.drawdown_wins),
        )
        # Values are per exp(growth · the window's bottom), but `carried_down` wants them per its top.
        lift = np.exp(growth * width)
        at_peak = lift * carried_down(window, growth, at_trigger / lift, at_cap, to_cap, effort)
        if course.peak - course.trough >= a:
            depth = course.peak + width - a
            return np.exp(growth * (course.peak - a)) * value_today(window, depth, at_peak, at_trigger.T)
        return until_full_range(window, growth, course.peak, course.trough, at_peak, at_trigger.T)

    def on_chain(self, chain: Chain) -> Complex:
        course = self.course
        if self._is_mirrored:
            chain, course = chain.mirrored(), course.mirrored()
        cells = chain.cells_in(course.drawdown)
        peak = min(chain.at_or_below(course.peak), chain.spot + cells - 1)
        trough = chain.at_or_above(course.trough)
        cap = max(chain.at_or_above(course.trough + course.drawup), chain.spot + 1)
        if peak - trough >= cells:
            lower, upper = np.array([peak - cells + 1]), np.array([min(peak + 1, cap)])
            caps, weights = np.array([[cap]]), np.ones((1, 1))
        else:
            # Windows of full width, with one level less between each two.
            halves = np.arange(2 * (peak - cells + 1), 2 * trough + 1)
            lower, upper = (halves + 1) // 2, halves // 2 + cells
            caps, weights = _caps(chain, lower[::2], cells, course.drawup, cap)
        opening = solve_exits(chain, self.killing, lower, upper, np.full(lower.size, chain.spot))
        tops = np.arange(peak + 1, min(caps.max(), chain.size))
        later = solve_exits(chain, self.killing, tops - cells + 1, tops + 1, tops)
        payoff = opening.spread(self.pay(chain.landings))
        signs = 1 - 2 * (np.arange(lower.size) % 2)
        on_falling = payoff * course.drawdown_wins
        value = signs @ opening.below(on_falling)[:, chain.start_regime]
        trough_of = np.arange(lower.size) // 2
        paid, at_cap = later.below(on_falling), payoff - on_falling
        value += capped_climbs(
            opening, later, paid, at_cap, caps[trough_of], signs[:, None] * weights[trough_of]
        )
        return value[:, None]


def _caps(chain: Chain, troughs: Indices, cells: int, drawup: float, todays_cap: int) -> tuple[Indices, Real]:
    """For each trough, the levels that stand for trough + drawup, and their weights. Today's is last."""
    if chain.is_papers:
        exact = np.append(troughs[:-1] + chain.cells_in(drawup), todays_cap)
        return exact[:, None], np.ones((troughs.size, 1))
    targets, top = chain.level(troughs) + drawup, chain.level(np.array(chain.size))
    caps, weights = chain.stencils(np.minimum(targets, top), troughs + cells, np.array(chain.size))
    is_beyond = (targets > top + chain.grid.snap)[:, None]
    return np.where(is_beyond, chain.size + 1, caps), np.where(is_beyond, 1 / caps.shape[1], weights)
