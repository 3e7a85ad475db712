"""Lindley's recursion on uneven dates, or with curves and dividends, where a step's law is sharp.

Each kind of step has a matrix, integrated exactly against its law. Steps of one length share that law.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend
from solvers.cancellation import checkpoint
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.levy_mesh import LevyMesh, LevyMesher
from solvers.engines.time_stepping.lindley import MAX_STATES, LevyMeshScheme, loss_series
from solvers.engines.time_stepping.march import counts_in_play
from solvers.engines.time_stepping.payments import present_values
from solvers.engines.time_stepping.regime_march import MAX_ENTRIES, RegimeMarch
from solvers.engines.time_stepping.step_law import StepLaw
from solvers.engines.time_stepping.steps import Step, Steps
from solvers.job import Job
from solvers.models.process import Levy

_LAW_WORK = 5e6


class UnevenLindleyScheme(LevyMeshScheme):
    """Solves any claims with the dates and the recovery rule of `claim`, and no smaller drawdown."""

    def __init__(self, job: Job, regimes: tuple[Levy, ...], claim: DrawdownClaim) -> None:
        self._regimes, self._regime = regimes, job.process.start
        self._steps = steps = Steps.of(claim.schedule, job.process.term_structure)
        unshifted = dict.fromkeys(replace(step, shift=0.0) for step in steps.every_kind)
        spend(_LAW_WORK * len(unshifted) * len(regimes) ** 2)
        switching = np.array(job.process.switching)
        self._laws = {
            step: StepLaw.of(tuple(map(step.scaled, regimes)), switching, step.length, claim.drawdown)
            for step in unshifted
        }
        usual = steps.kinds[np.bincount(steps.order).argmax()] if steps.kinds else steps.first
        growth = usual.shift / usual.length
        drifting = tuple(replace(levy, mean=levy.mean + growth) for levy in map(usual.scaled, regimes))
        others = [
            Step(step.length, step.variance_scale / usual.variance_scale, step.shift - growth * step.length)
            for step in steps.every_kind
            if step != usual
        ]
        is_blunted = any(law.blunter is not None for law in self._laws.values())
        super().__init__(
            LevyMesher(drifting, claim, usual.length, others, 2 * steps.shift_range), -claim.peak, is_blunted
        )

    def states(self, claim: DrawdownClaim, mesh: LevyMesh) -> int:
        cells = mesh.edges.size - 1 - _lowest_cell(claim, mesh)
        return len(self._regimes) * (cells * (mesh.degree + 1) + 1)

    def work(self, claim: DrawdownClaim, mesh: LevyMesh) -> float:
        states, kinds = self.states(claim, mesh), len(self._steps.kinds)
        if states > MAX_STATES or 4 * kinds * states**2 > MAX_ENTRIES:
            return math.inf
        projection = mesh.edges.size**2 * len(self._regimes) ** 2 * (mesh.degree + 4) ** 3 * 10
        variance = max(levy.total_variance for levy in self._regimes)
        columns = (1 + claim.waits) * counts_in_play(claim, variance * claim.maturity / claim.drawdown**2)
        return float(
            6e5 + kinds * (1e5 + projection) + claim.dates * (1000 + states**2 * (0.2 + 0.06 * columns))
        )

    def _solve(self, claim: DrawdownClaim, mesh: LevyMesh, start: float, blunter: bool = False) -> Real:
        deep = (int(mesh.edges.searchsorted(-claim.drawdown)) - _lowest_cell(claim, mesh)) * (mesh.degree + 1)
        landed = self._outcomes(claim, mesh, self._steps.first, start, blunter)[:, :, self._regime, 0]
        matrices = [self._outcomes(claim, mesh, step, None, blunter) for step in self._steps.kinds]
        flat = [each.reshape(landed.size, -1) for each in matrices]
        return present_values(claim, *RegimeMarch(claim, deep, landed).by_matrices(flat, self._steps.order))

    def _outcomes(
        self, claim: DrawdownClaim, mesh: LevyMesh, step: Step, start: float | None, blunter: bool
    ) -> Real:
        """[regime, outcome, regime before, source], from `start`, or else from each state of the march."""
        checkpoint()
        law, regimes = self._laws[replace(step, shift=0.0)].chosen(blunter), len(self._regimes)
        lowest, trigger = _lowest_cell(claim, mesh), int(mesh.edges.searchsorted(-claim.drawdown))
        point = min((start or 0.0) + step.shift, 2 * law.reach)
        margin = law.reach + abs(point) - mesh.edges[0]
        edges = np.concatenate([[mesh.edges[0] - margin], mesh.edges, [margin]])
        moves = law.from_point(point, edges, mesh.degree)[:, None]
        if start is None:
            from_cells = law.from_cells(mesh.edges[lowest:] + step.shift, edges, mesh.degree)
            moves = np.concatenate([from_cells.reshape(regimes**2, -1, *moves.shape[2:]), moves], axis=1)
        past = moves[:, :, : trigger + 1]
        payments = fallen = past[..., 0].sum(axis=-1)
        if claim.pays_loss:
            payments = (past * loss_series(edges[: trigger + 2], mesh.degree)).sum(axis=(2, 3))
        moments = moves[:, :, 1 + lowest : -1].reshape(*fallen.shape, -1)
        outcomes = np.dstack([moments, moves[:, :, -1, 0], fallen, payments])
        return np.ascontiguousarray(
            outcomes.reshape(regimes, regimes, *outcomes.shape[1:]).transpose(1, 3, 0, 2)
        )


def _lowest_cell(claim: DrawdownClaim, mesh: LevyMesh) -> int:
    """Cells past the trigger hold states only while a recovery is awaited."""
    return 0 if claim.waits else int(mesh.edges.searchsorted(-claim.drawdown))
