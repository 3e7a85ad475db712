"""State-dependent models on dates: the value depends on the peak as well as on the distance below it.

Each node of a mesh of peaks has a window of finite elements. A new peak, whether by a rise or by a reset, is
shared between the nodes by interpolation.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.dates.contract import DatedClaims
from solvers.dates.elements import Quadrature, Space, lobatto, transition
from solvers.dates.march import March
from solvers.dates.peak_mesh import PeakMesh, PeakMesher
from solvers.dates.terrain import Terrain
from solvers.dates.visits import Visits
from solvers.job import Job
from solvers.lazy import cached_property

#: Today's step is solved to a higher degree, so that it is smooth enough in spot for gamma.
_EXTRA_DEGREE = 3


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


class Peaks:
    """Solves any claims with the dates of `claims`."""

    name = "dates_elements"

    def __init__(self, job: Job, claims: DatedClaims) -> None:
        self._terrain, self._peak = Terrain(job.process, claims.period), job.market.log_peak
        self._dates = claims.dates

    @cached_property
    def _visits(self) -> Visits:
        return Visits(self._terrain, self._dates)

    def mesh(self, claims: DatedClaims, level: int) -> PeakMesh:
        return PeakMesher(self._terrain, self._visits, claims, self._peak, level).mesh()

    def states(self, claims: DatedClaims, mesh: PeakMesh) -> int:
        return int(self._sizes(claims, mesh).sum())

    def work(self, claims: DatedClaims, mesh: PeakMesh) -> float:
        cells = np.array([edges.size for edges in mesh.windows])
        nodes, sizes = cells * mesh.degree, self._sizes(claims, mesh).sum(axis=1)
        points = (cells + self._terrain.kinks.size / 2) * (mesh.degree + _EXTRA_DEGREE)
        setup = 2e5 + nodes**2 * (0.6 * nodes + 0.35 * points + 40)
        if self._terrain.jump_sizes is not None:
            setup += 2e5 + 7 * cells**2 * (mesh.degree + 4) ** 3
        counts = self._counts_in_play(claims)
        period = 0.25 * sizes @ (sizes + 3 * mesh.peaks.degree + 20) * (1 if counts == 1 else 2 + counts / 3)
        return float(setup.sum() + 3 * setup[mesh.peaks.node_at(0.0)] + period * claims.dates)

    def caution(self, claims: DatedClaims) -> float:
        """A table's kinks make convergence less regular."""
        return 1.5 if self._terrain.kinks.size else 1.0

    def hidden_errors(self, claims: DatedClaims, mesh: PeakMesh, values: Real) -> Real:
        """None: the ranges and the steepest drift grow with each mesh too."""
        return np.zeros(2)

    def values(self, claims: DatedClaims, mesh: PeakMesh) -> Real:
        march, outlets = March(mesh.peaks.size), []
        breaks, today = (
            np.union1d(self._terrain.kinks - self._peak, mesh.peaks.edges),
            mesh.peaks.node_at(0.0),
        )
        for index, (offset, edges) in enumerate(zip(mesh.peaks.nodes.tolist(), mesh.windows, strict=True)):
            checkpoint()
            peak, space = self._peak + offset, Space(edges, lobatto(mesh.degree))
            rule = Quadrature.over(edges, breaks - offset, mesh.degree + 2 + _EXTRA_DEGREE * (index == today))
            low, high = space.node_at(-claims.drawdown), space.node_at(0.0) + 1
            basis = space.basis(rule.points)
            landing = _Landing(
                fallen=int(rule.points.searchsorted(-claims.drawdown, side="right")),
                risen=int(rule.points.searchsorted(0.0)),
                payments=-np.expm1(rule.points) if claims.pays_loss else np.ones(rule.points.size),
                to_peaks=mesh.peaks.basis(rule.points + offset),
                to_armed=basis[:, low:high],
                to_waiting=basis[:, :high],
                armed=march.allocate(high - low),
                waiting=march.allocate(high * claims.waits),
            )
            outlets.append(landing.armed + high - low - 1)
            starts = np.eye(space.size)[0 if claims.waits else low : high]
            moves = transition(self._terrain, peak, space, rule, mesh.steepest, starts)
            _connect_armed(march, claims, landing.armed, moves[low - high :], landing)
            if claims.waits:
                _connect_waiting(march, claims, landing.waiting, moves, landing)
            if index == today:
                finer = Space(edges, lobatto(mesh.degree + _EXTRA_DEGREE))
                moves = transition(
                    self._terrain, peak, finer, rule, mesh.steepest, finer.basis(np.array([-peak]))
                )
                connect = _connect_waiting if claims.awaiting_recovery else _connect_armed
                connect(march, claims, 0, moves, landing)
        return claims.values(*march.run(claims, np.array(outlets)))

    def _sizes(self, claims: DatedClaims, mesh: PeakMesh) -> Real:
        """The numbers of armed and of waiting states for each peak."""
        ends = np.array([np.searchsorted(edges, [-claims.drawdown, 0.0]) for edges in mesh.windows])
        return np.column_stack([ends[:, 1] - ends[:, 0], ends[:, 1] * claims.waits]) * mesh.degree + [
            1,
            claims.waits,
        ]

    def _counts_in_play(self, claims: DatedClaims) -> float:
        """Roughly how many different numbers of claims are possible on a date, judged at the wilder end."""
        if (claims.limit or claims.first) == 1:
            return 1
        x = np.concatenate(
            [self._terrain.travel(np.zeros(1), claims.maturity, side, 4.0) for side in (-1, 1)]
        )
        diffusive = float(self._terrain.deviation(x).max() / claims.drawdown) ** 2
        each_date = min(diffusive + float(self._terrain.jump_rate(x).max()) * claims.period, 1.0)
        return min(claims.limit or claims.first, 8 + 12 * math.sqrt(each_date * claims.dates))


def _connect_armed(march: March, claims: DatedClaims, source: int, moves: Real, landing: _Landing) -> None:
    fallen, risen = landing.fallen, landing.risen
    march.connect(source, landing.armed, moves[:, fallen:risen] @ landing.to_armed[fallen:risen])
    march.connect(source, 1, moves[:, risen:] @ landing.to_peaks[risen:])
    claimed = moves[:, :fallen]
    march.reward(source, claimed @ landing.payments[:fallen], claimed.sum(axis=1))
    if claims.resets:
        march.connect(source, 1, claimed @ landing.to_peaks[:fallen], is_claim=True)
    elif claims.waits:
        march.connect(source, landing.waiting, claimed @ landing.to_waiting[:fallen], is_claim=True)


def _connect_waiting(march: March, claims: DatedClaims, source: int, moves: Real, landing: _Landing) -> None:
    risen = landing.risen
    march.connect(source, landing.waiting, moves[:, :risen] @ landing.to_waiting[:risen])
    march.connect(source, 1, moves[:, risen:] @ landing.to_peaks[risen:])
