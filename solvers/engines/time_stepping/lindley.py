"""Lévy regimes on dates: Lindley's recursion x′ = min(x + y, 0) for the distance x below the peak.

Values are polynomials on cells, with a state of its own for the peak. Each date's expectation is projected
back onto them (Galerkin's method), which makes one matrix of a period.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.certainty import Certainty
from solvers.engines.time_stepping.levy_mesh import LevyMesh, LevyMesher, Run
from solvers.engines.time_stepping.payments import present_values
from solvers.engines.time_stepping.renewal import count_claims, sequences
from solvers.engines.time_stepping.step_law import StepLaw
from solvers.job import Job
from solvers.models.process import Levy
from solvers.models.variance import SquareRootVariance
from solvers.numerics.distribution import gauss

MAX_STATES = 2600
#: Empirical. `python -m benchmarks.validation` measures the coverage that it gives.
_SAFETY_IF_SHARP = 4.0


class LevyMeshScheme(ABC):
    """What schemes on a `LevyMesh` share. With `is_blunted`, some step's law was too sharp to resolve."""

    name = "dates_lindley"
    variance: SquareRootVariance | None = None

    def __init__(self, mesher: LevyMesher, start: float, is_blunted: bool) -> None:
        self._mesher, self._start, self._is_blunted = mesher, start, is_blunted

    @abstractmethod
    def _solve(self, claim: DrawdownClaim, mesh: LevyMesh, start: float, blunter: bool = False) -> Real: ...

    def mesh(self, claim: DrawdownClaim, level: int) -> LevyMesh:
        return self._mesher.mesh(claim, self._start, level)

    def values(self, claim: DrawdownClaim, mesh: LevyMesh) -> Real:
        return self._solve(claim, mesh, self._start)

    def safety_factor(self, claim: DrawdownClaim) -> float:
        """The thin layer at a sharp discontinuity leaks into its cell, by much the same at each degree."""
        return _SAFETY_IF_SHARP if self._mesher.has_sharp_discontinuities(claim, self._start) else 1.0

    def hidden_errors(self, claim: DrawdownClaim, mesh: LevyMesh, values: Real) -> Real:
        """Errors that every mesh shares: from a blunted step law, and from discontinuities smoothed over."""
        errors = np.zeros(2)
        if self._is_blunted:
            errors += 2 * np.abs(self._solve(claim, mesh, self._start, blunter=True) - values)
        for run in self._mesher.missed_discontinuities(claim, self._start)[:2]:
            # At full height they hide a front, which the mesh blurs over many steps on either side.
            steps = 1 + 10 * run.discontinuity
            stretch = 1 + min(steps * abs(run.step / (run.end - run.origin)), 1.0)
            for factor in (stretch, 1 / stretch) if run.discontinuity > 1e-3 else (stretch,):
                errors += run.discontinuity * np.abs(self._stretched(claim, mesh, run, factor) - values)
        return errors

    def _stretched(self, claim: DrawdownClaim, mesh: LevyMesh, run: Run, factor: float) -> Real:
        """The values if the run were longer by this factor."""
        if run.step > 0:
            return self._solve(claim, mesh, self._start * factor)
        wider = replace(claim, drawdown=claim.drawdown * factor)
        return self._solve(wider, replace(mesh, edges=mesh.edges * factor), self._start)


class LindleyScheme(LevyMeshScheme):
    """Solves any claims with the dates and the recovery rule of `claim`, and no smaller drawdown."""

    def __init__(self, job: Job, regimes: tuple[Levy, ...], claim: DrawdownClaim) -> None:
        self._regimes, self._regime = len(regimes), job.process.start
        self._law = StepLaw.of(regimes, np.array(job.process.switching), claim.period, claim.drawdown)
        self._certainty = Certainty(regimes, claim, claim.peak)
        mesher = LevyMesher(regimes, claim, claim.period)
        super().__init__(mesher, -claim.peak, self._law.blunter is not None)

    def states(self, claim: DrawdownClaim, mesh: LevyMesh) -> int:
        armed = int(np.sum(mesh.edges > -claim.drawdown))
        return self._regimes * (mesh.degree + 1) * (armed + claim.waits * (mesh.edges.size - 1))

    def work(self, claim: DrawdownClaim, mesh: LevyMesh) -> float:
        if self._certainty.values(claim) is not None:
            return 1e5
        states = self.states(claim, mesh)
        if states > MAX_STATES:
            return np.inf
        projection = mesh.edges.size**2 * self._regimes**2 * (mesh.degree + 4) ** 3 * 20
        powers = states**2 * min(claim.dates, states * np.log2(claim.dates + 1) / 20) * self._regimes**0.5
        counting = 2000 * claim.dates * self._regimes**2 * (claim.last != 1)
        return float(6e5 + (projection + powers + counting) / 2)

    def values(self, claim: DrawdownClaim, mesh: LevyMesh) -> Real:
        certain = self._certainty.values(claim)
        return super().values(claim, mesh) if certain is None else certain

    def hidden_errors(self, claim: DrawdownClaim, mesh: LevyMesh, values: Real) -> Real:
        is_certain = self._certainty.values(claim) is not None
        return np.zeros(2) if is_certain else super().hidden_errors(claim, mesh, values)

    def _solve(self, claim: DrawdownClaim, mesh: LevyMesh, start: float, blunter: bool = False) -> Real:
        law = self._law.chosen(blunter)
        regimes, terms = self._regimes, mesh.degree + 1
        trigger = int(np.searchsorted(mesh.edges, -claim.drawdown))
        margin = law.reach + abs(start) - mesh.edges[0]
        edges = np.concatenate([[mesh.edges[0] - margin], mesh.edges, [margin]])
        from_cells = law.from_cells(mesh.edges[0 if claim.waits else trigger :], edges, mesh.degree)
        # moves[regime, source, regime, cell, term]. The sources are the cells' terms, the peak, and today.
        moves = np.concatenate(
            [from_cells.reshape(regimes**2, -1, edges.size - 1, terms)]
            + [law.from_point(x, edges, mesh.degree)[:, None] for x in (0.0, start)],
            axis=1,
        )
        moves = moves.reshape(regimes, regimes, -1, edges.size - 1, terms).transpose(0, 2, 1, 3, 4)
        window = (mesh.edges.size - 1 - trigger) * terms
        armed, cells = moves[:, -window - 2 :], moves[:, :-2]

        def matrix(block: Real) -> Real:
            return block.reshape(block.shape[0] * block.shape[1], -1)

        # Armed states in each regime: the window's terms, the peak, and today, to which nothing returns.
        stay = np.zeros((regimes, window + 2, regimes, window + 2))
        stay[..., :window] = armed[..., trigger + 1 : -1, :].reshape(regimes, window + 2, regimes, window)
        stay[..., window] = armed[..., -1, 0]
        fallen = armed[..., : trigger + 1, :]
        probabilities = matrix(fallen[..., 0].sum(axis=-1))
        hits = probabilities.sum(axis=1)
        payments = hits
        if claim.pays_loss:
            payments = matrix((fallen * loss_series(edges[: trigger + 2], mesh.degree)).sum(axis=(2, 3, 4)))[
                :, 0
            ]
        step, columns = matrix(stay), np.column_stack([payments, hits, probabilities * (not claim.waits)])
        peaks = (window + 2) * np.arange(regimes) + window
        today = peaks[self._regime] + 1

        if claim.waits:
            # Waiting states: the terms of every cell in each regime, then today.
            waiting = np.concatenate([matrix(cells), matrix(moves[self._regime, None, -1:])])
            waiting = waiting.reshape(len(waiting), *moves.shape[2:])
            entering = np.zeros(armed[..., 1:-1, :].shape)
            entering[..., :trigger, :] = fallen[..., 1:, :]
            onward = np.vstack([matrix(entering), waiting[:, :, 1:-1].reshape(len(waiting), -1)])
            step = np.hstack([np.pad(step, ((0, len(waiting)), (0, 0))), onward, np.zeros((len(onward), 1))])
            columns = np.vstack([columns, np.pad(waiting[:, :, -1, 0], ((0, 0), (2, 0)))])
            today = len(step) - 1 if claim.awaiting_recovery else today

        origins = np.zeros((regimes + 1, len(step)))
        origins[np.arange(regimes + 1), [*peaks, today]] = 1.0
        return present_values(claim, *count_claims(claim, sequences(origins, step, columns, claim.dates)))


def loss_series(edges: Real, degree: int) -> Real:
    """The Legendre coefficients of 1 − exp(x) on each cell."""
    points, weights = gauss(degree + 6)
    x = edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2
    return (-np.expm1(x) * weights) @ legendre.legvander(points, degree) * (np.arange(degree + 1) + 0.5)
