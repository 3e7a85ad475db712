"""State-dependent models on dates: the value depends on the peak as well as on the distance below it.

Each node of a mesh of peaks has a window of finite elements. A new peak, whether by a rise or by a reset, is
shared between the nodes by interpolation.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.elements import transition
from solvers.engines.time_stepping.local_coefficients import LocalCoefficients
from solvers.engines.time_stepping.march import March
from solvers.engines.time_stepping.payments import present_values
from solvers.engines.time_stepping.peak_mesh import PeakMesh, PeakMesher
from solvers.engines.time_stepping.visits import Visits
from solvers.job import Job
from solvers.lazy import cached_property
from solvers.numerics.elements import Quadrature, Space, lobatto

#: Today's step is solved to a higher degree, so that it is smooth enough in spot for gamma.
_EXTRA_DEGREE = 3
#: Empirical. `python -m benchmarks.validation` measures the coverage that it gives.
_SAFETY_WITH_KINKS = 1.5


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


class PeakElementScheme:
    """Solves any claims with the dates of `claim`."""

    name = "dates_elements"

    def __init__(self, job: Job, claim: DrawdownClaim) -> None:
        self._local, self._peak = LocalCoefficients(job.process, claim.period), claim.peak
        self._dates = claim.dates

    @cached_property
    def _visits(self) -> Visits:
        return Visits(self._local, self._dates)

    def floor_probability(self) -> float:
        """A generous estimate of the probability that the price is absorbed."""
        return math.exp(-self._visits.floor_rarity)

    def mesh(self, claim: DrawdownClaim, level: int) -> PeakMesh:
        return PeakMesher(self._local, self._visits, claim, self._peak, level).mesh()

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
        period = 0.25 * sizes @ (sizes + 3 * mesh.peaks.degree + 20) * (1 if counts == 1 else 2 + counts / 3)
        return float(setup.sum() + 3 * setup[mesh.peaks.node_at(0.0)] + period * claim.dates)

    def safety_factor(self, claim: DrawdownClaim) -> float:
        """A table's kinks make convergence less regular."""
        return _SAFETY_WITH_KINKS if self._local.kinks.size else 1.0

    def hidden_errors(self, claim: DrawdownClaim, mesh: PeakMesh, values: Real) -> Real:
        """None: the ranges and the steepest drift grow with each mesh too."""
        return np.zeros(2)

    def values(self, claim: DrawdownClaim, mesh: PeakMesh) -> Real:
        march, outlets = March(mesh.peaks.size), []
        breaks, today = (
            np.union1d(self._local.kinks - self._peak, mesh.peaks.edges),
            mesh.peaks.node_at(0.0),
        )
        for index, (offset, edges) in enumerate(zip(mesh.peaks.nodes.tolist(), mesh.windows, strict=True)):
            checkpoint()
            peak, space = self._peak + offset, Space(edges, lobatto(mesh.degree))
            rule = Quadrature.over(edges, breaks - offset, mesh.degree + 2 + _EXTRA_DEGREE * (index == today))
            low, high = space.node_at(-claim.drawdown), space.node_at(0.0) + 1
            basis = space.basis(rule.points)
            landing = _Landing(
                fallen=int(rule.points.searchsorted(-claim.drawdown, side="right")),
                risen=int(rule.points.searchsorted(0.0)),
                payments=-np.expm1(rule.points) if claim.pays_loss else np.ones(rule.points.size),
                to_peaks=mesh.peaks.basis(rule.points + offset),
                to_armed=basis[:, low:high],
                to_waiting=basis[:, :high],
                armed=march.allocate(high - low),
                waiting=march.allocate(high * claim.waits),
            )
            outlets.append(landing.armed + high - low - 1)
            starts = np.eye(space.size)[0 if claim.waits else low : high]
            moves = transition(self._local, peak, space, rule, mesh.steepest, starts)
            _connect_armed(march, claim, landing.armed, moves[low - high :], landing)
            if claim.waits:
                _connect_waiting(march, claim, landing.waiting, moves, landing)
            if index == today:
                finer = Space(edges, lobatto(mesh.degree + _EXTRA_DEGREE))
                moves = transition(
                    self._local, peak, finer, rule, mesh.steepest, finer.basis(np.array([-peak]))
                )
                connect = _connect_waiting if claim.awaiting_recovery else _connect_armed
                connect(march, claim, 0, moves, landing)
        return present_values(claim, *march.run(claim, np.array(outlets)))

    def _sizes(self, claim: DrawdownClaim, mesh: PeakMesh) -> Real:
        """The numbers of armed and of waiting states for each peak."""
        ends = np.array([np.searchsorted(edges, [-claim.drawdown, 0.0]) for edges in mesh.windows])
        return np.column_stack([ends[:, 1] - ends[:, 0], ends[:, 1] * claim.waits]) * mesh.degree + [
            1,
            claim.waits,
        ]

    def _counts_in_play(self, claim: DrawdownClaim) -> float:
        """Roughly how many different numbers of claims are possible on a date, judged at the wilder end."""
        if (claim.limit or claim.first) == 1:
            return 1
        x = np.concatenate([self._local.travel(np.zeros(1), claim.maturity, side, 4.0) for side in (-1, 1)])
        diffusive = float(self._local.deviation(x).max() / claim.drawdown) ** 2
        each_date = min(diffusive + float(self._local.jump_rate(x).max()) * claim.period, 1.0)
        return min(claim.limit or claim.first, 8 + 12 * math.sqrt(each_date * claim.dates))


def _connect_armed(march: March, claim: DrawdownClaim, source: int, moves: Real, landing: _Landing) -> None:
    fallen, risen = landing.fallen, landing.risen
    march.connect(source, landing.armed, moves[:, fallen:risen] @ landing.to_armed[fallen:risen])
    march.connect(source, 1, moves[:, risen:] @ landing.to_peaks[risen:])
    claimed = moves[:, :fallen]
    march.reward(source, claimed @ landing.payments[:fallen], claimed.sum(axis=1))
    if claim.resets:
        march.connect(source, 1, claimed @ landing.to_peaks[:fallen], is_claim=True)
    elif claim.waits:
        march.connect(source, landing.waiting, claimed @ landing.to_waiting[:fallen], is_claim=True)


def _connect_waiting(march: March, claim: DrawdownClaim, source: int, moves: Real, landing: _Landing) -> None:
    risen = landing.risen
    march.connect(source, landing.waiting, moves[:, :risen] @ landing.to_waiting[:risen])
    march.connect(source, 1, moves[:, risen:] @ landing.to_peaks[risen:])
