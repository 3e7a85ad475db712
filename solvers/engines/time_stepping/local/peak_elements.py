"""State-dependent models on dates: the value depends on the peak as well as on the distance below it.

Each node of a mesh of peaks has a window of finite elements. A new peak, whether by a rise or by a reset, is
shared between the nodes by interpolation.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.counting import counts_in_play
from solvers.engines.time_stepping.local.march import March, Patches
from solvers.engines.time_stepping.local.peak_mesh import PeakMesh, PeakMesher
from solvers.engines.time_stepping.local.setting import LocalSetting
from solvers.engines.time_stepping.local.window import Window
from solvers.engines.time_stepping.payments import present_values
from solvers.engines.time_stepping.scheme import Scheme
from solvers.engines.time_stepping.steps import whole_days
from solvers.job import Job
from solvers.numerics.elements import Quadrature, Space, lobatto

#: Today's step is solved to a higher degree, so that it is smooth enough in spot for gamma.
_EXTRA_DEGREE = 3
#: Empirical. docs/validation.md has the coverage that it gives.
_SAFETY_WITH_KINKS = 1.5
#: In the matrices of all kinds of step.
_MAX_ENTRIES = 2e7


@dataclass(frozen=True)
class _Landing:
    """What becomes of a price that lands on each point of a window's rule.

    Points before `fallen` are at or past the trigger, and those from `risen` on are new peaks. `armed` and
    `waiting` are the first states of the window's two kinds.
    """

    fallen: int
    risen: int
    payments: Real
    to_peaks: Real
    to_armed: Real
    to_waiting: Real
    armed: int
    waiting: int


class PeakScheme(Scheme):
    """What schemes on a mesh of peaks share."""

    name = "dates_elements"

    def __init__(self, job: Job, claim: DrawdownClaim) -> None:
        self._setting = LocalSetting.of(job.process, claim.schedule, claim.peak)
        self._steps, self._local, self._peak = self._setting.steps, self._setting.local, self._setting.peak

    def floor_probability(self) -> float:
        """A generous estimate of the probability that the price is absorbed."""
        return math.exp(-self._setting.visits.floor_rarity)

    def safety_factor(self, claim: DrawdownClaim) -> float:
        """A table's kinks make convergence less regular."""
        return _SAFETY_WITH_KINKS if self._local.kinks.size else 1.0

    def hidden_errors(self, claim: DrawdownClaim, mesh: object, values: Real) -> Real:
        """Rounding, in a window far narrower than the range of prices."""
        return np.abs(values) * math.ulp(1.0) / claim.drawdown


class PeakElementScheme(PeakScheme):
    """Solves any claims with the dates of `claim`."""

    def mesh(self, claim: DrawdownClaim, level: int) -> PeakMesh:
        return PeakMesher(self._setting, claim, level).mesh()

    def states(self, claim: DrawdownClaim, mesh: PeakMesh) -> int:
        return int(self._sizes(claim, mesh).sum())

    def work(self, claim: DrawdownClaim, mesh: PeakMesh) -> float:
        cells = np.array([edges.size for edges in mesh.windows])
        nodes, sizes = cells * mesh.degree, self._sizes(claim, mesh).sum(axis=1)
        points = (cells + self._local.kinks.size / 2) * (mesh.degree + _EXTRA_DEGREE)
        setup = 2e5 + nodes**2 * (0.6 * nodes + 0.35 * points + 40)
        if self._local.jump_sizes is not None:
            setup += 2e5 + 7 * cells**2 * (mesh.degree + 4) ** 3
        counts = self._counts_in_play(claim)
        period = 0.17 * sizes @ (sizes + 3 * mesh.peaks.degree + 20) * (1 if counts == 1 else 2 + counts / 3)
        kinds = self._steps.kinds
        if len(kinds) * (sizes @ sizes) > _MAX_ENTRIES:
            return math.inf
        legs = {leg for step in kinds for leg in step}
        if claim.schedule.fixings is not None:
            legs = {replace(leg, length=0.0) if whole_days(leg.length) else leg for leg in legs}
        setups = max(0.75 * len(legs) + 0.25 * len(kinds), 1.0)
        return float(
            setups * setup.sum()
            + 3 * len(self._steps.first) * setup[mesh.peaks.node_at(0.0)]
            + period * claim.dates
        )

    def values(self, claim: DrawdownClaim, mesh: PeakMesh) -> Real:
        steps = self._steps
        march, outlets = March(mesh.peaks.size, max(len(steps.kinds), 1)), []
        breaks, today = (
            np.union1d(self._local.kinks - self._peak, mesh.peaks.edges),
            mesh.peaks.node_at(0.0),
        )
        for index, (offset, edges) in enumerate(zip(mesh.peaks.nodes.tolist(), mesh.windows, strict=True)):
            checkpoint()
            peak, space = self._peak + offset, Space(edges, lobatto(mesh.degree))
            rule = Quadrature.over(edges, breaks - offset, mesh.degree + 2 + _EXTRA_DEGREE * (index == today))
            low, high = space.node_at(-claim.drawdown), space.node_at(0.0) + 1
            window = Window(self._local, peak, space, rule, mesh.steepest)
            landing = _Landing(
                fallen=int(rule.points.searchsorted(-claim.drawdown, side="right")),
                risen=int(rule.points.searchsorted(0.0)),
                payments=-np.expm1(rule.points) if claim.pays_loss else np.ones(rule.points.size),
                to_peaks=mesh.peaks.basis(rule.points + offset),
                to_armed=window.basis[:, low:high],
                to_waiting=window.basis[:, :high],
                armed=march.allocate(high - low),
                waiting=march.allocate(high * claim.waits),
            )
            outlets.append(landing.armed + high - low - 1)
            starts = space.nodes[0 if claim.waits else low : high]
            for step, patches in zip(steps.kinds, march.steps, strict=False):
                moves = window.transition(starts, step, shares_days=claim.schedule.fixings is not None)
                _connect_armed(patches, claim, landing.armed, moves[low - high :], landing)
                if claim.waits:
                    _connect_waiting(patches, claim, landing.waiting, moves, landing)
            if index == today:
                finer = Window(
                    self._local, peak, Space(edges, lobatto(mesh.degree + _EXTRA_DEGREE)), rule, mesh.steepest
                )
                connect = _connect_waiting if claim.awaiting_recovery else _connect_armed
                landing = landing if self._setting.has_peak else replace(landing, fallen=0, risen=0)
                # Only today's state has weight at first, so its step can share any kind's matrix.
                connect(march.steps[0], claim, 0, finer.transition(np.array([-peak]), steps.first), landing)
        return present_values(claim, *march.run(claim, np.array(outlets), [0, *steps.order.tolist()]))

    def _sizes(self, claim: DrawdownClaim, mesh: PeakMesh) -> Real:
        """The numbers of armed and of waiting states for each peak."""
        ends = np.array([np.searchsorted(edges, [-claim.drawdown, 0.0]) for edges in mesh.windows])
        triggers, peaks = (ends * mesh.degree).T
        return np.column_stack([peaks - triggers + 1, (peaks + 1) * claim.waits])

    def _counts_in_play(self, claim: DrawdownClaim) -> float:
        """Roughly how many different numbers of claims are possible on a date, judged at the wilder end."""
        if (claim.limit or claim.first) == 1:
            return 1
        x = np.concatenate([self._local.travel(np.zeros(1), claim.maturity, side, 4.0) for side in (-1, 1)])
        rate = self._local.variance(x).max() / claim.drawdown**2 + self._local.jump_rate(x).max()
        return counts_in_play(claim, float(rate) * claim.maturity)


def _connect_armed(step: Patches, claim: DrawdownClaim, source: int, moves: Real, landing: _Landing) -> None:
    fallen, risen = landing.fallen, landing.risen
    step.connect(source, landing.armed, moves[:, fallen:risen] @ landing.to_armed[fallen:risen])
    step.connect(source, 1, moves[:, risen:] @ landing.to_peaks[risen:])
    claimed = moves[:, :fallen]
    step.reward(source, claimed @ landing.payments[:fallen], claimed.sum(axis=1))
    if claim.resets:
        step.connect(source, 1, claimed @ landing.to_peaks[:fallen], is_claim=True)
    elif claim.waits:
        step.connect(source, landing.waiting, claimed @ landing.to_waiting[:fallen], is_claim=True)


def _connect_waiting(
    step: Patches, claim: DrawdownClaim, source: int, moves: Real, landing: _Landing
) -> None:
    risen = landing.risen
    step.connect(source, landing.waiting, moves[:, :risen] @ landing.to_waiting[:risen])
    step.connect(source, 1, moves[:, risen:] @ landing.to_peaks[risen:])
