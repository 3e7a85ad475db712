"""Lévy regimes on dates: Lindley's recursion x′ = min(x + y, 0) for the distance x below the peak.

Values are polynomials on cells, with a state of its own for the peak. Each date's expectation is projected
back onto them (Galerkin's method), which makes one matrix of each kind of step. It is integrated exactly
against the step's law, which steps of one length share.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Indices, Real
from solvers.budget import spend
from solvers.cancellation import checkpoint
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.additive.certainty import Certainty
from solvers.engines.time_stepping.additive.lindley_mesh import LevyMesh, LevyMesher, Run
from solvers.engines.time_stepping.additive.march import MAX_ENTRIES, RegimeMarch, needs_no_counting
from solvers.engines.time_stepping.additive.renewal import by_renewal
from solvers.engines.time_stepping.additive.step_law import StepLaw
from solvers.engines.time_stepping.counting import counts_in_play
from solvers.engines.time_stepping.payments import present_values
from solvers.engines.time_stepping.scheme import Scheme
from solvers.engines.time_stepping.steps import Step, Steps, is_uniform
from solvers.job import Job
from solvers.lazy import cached_property
from solvers.models.process import Levy
from solvers.numerics.distribution import Distribution, gauss
from solvers.reuse import recalled

_MAX_STATES, _LAW_WORK = 2600, 5e6
#: Empirical. The validation run measures the coverage that they give.
_SAFETY_IF_SHARP, _SAFETY_ON_SAME_CELLS = 4.0, 2.0


class LindleyScheme(Scheme):
    """Solves any claims with the dates and the recovery rule of `claim`, and no smaller drawdown."""

    name = "dates_lindley"

    def __init__(self, job: Job, regimes: tuple[Levy, ...], claim: DrawdownClaim) -> None:
        self._regimes, self._regime, self._claim, self._start = regimes, job.process.start, claim, -claim.peak
        self._steps = Steps.of(claim.schedule, job.process.term_structure)
        self._is_uniform, self._tolerance = is_uniform(job.process, claim.schedule), job.numerics.tolerance
        self._certainty = Certainty(regimes, claim) if self._is_uniform else None
        unshifted = {step.unshifted for step in self._steps.every_kind}
        spend(_LAW_WORK * (len(unshifted) - 1) * len(regimes) ** 2)
        switching = job.process.switching
        self._kinds_of_step = regimes, switching, self._steps.kinds, claim.drawdown
        self._laws = {
            step: StepLaw.of(tuple(map(step.scaled, regimes)), switching, step.length, claim.drawdown)
            for step in unshifted
        }

    @cached_property
    def _mesher(self) -> LevyMesher:
        return LevyMesher(self._regimes, self._claim, self._steps, self._tolerance)

    def mesh(self, claim: DrawdownClaim, level: int) -> LevyMesh:
        """Where narrower cells would take too many states, only the degree goes on rising."""
        mesh = self._mesher.mesh(claim.drawdown, level)
        if level == 0 or self.states(claim, mesh) <= _MAX_STATES:
            return mesh
        coarser = self.mesh(claim, level - 1)
        return replace(coarser, degree=coarser.degree + 1) if coarser.degree < mesh.degree else mesh

    def states(self, claim: DrawdownClaim, mesh: LevyMesh) -> int:
        lowest, trigger = _lowest_and_trigger(claim, mesh)
        # Renewal has the window twice while it waits: once armed, and once not.
        twice = (mesh.edges.size - 1 - trigger) * (self._is_uniform and claim.waits)
        return len(self._regimes) * (mesh.degree + 1) * (mesh.edges.size - 1 - lowest + twice)

    def work(self, claim: DrawdownClaim, mesh: LevyMesh) -> float:
        if self._certain_values(claim) is not None:
            return 1e5
        states, kinds, regimes = self.states(claim, mesh), len(self._steps.kinds), len(self._regimes)
        if states > _MAX_STATES or 4 * kinds * states**2 > MAX_ENTRIES:
            return math.inf
        projections = kinds * (1e5 + 10 * mesh.edges.size**2 * regimes**2 * (mesh.degree + 4) ** 3)
        if self._is_uniform:
            products = min(claim.dates, states * math.log2(claim.dates + 1) / 20) * regimes**0.5
            counting = 1000 * claim.dates * regimes**2 * (claim.last != 1)
            return 2e5 + projections + products * states**2 / 2 + counting
        variance = max(levy.total_variance for levy in self._regimes)
        columns = (1 + claim.waits) * counts_in_play(claim, variance * claim.maturity / claim.drawdown**2)
        return 6e5 + projections + claim.dates * (1000 + states**2 * (0.2 + 0.06 * columns))

    def values(self, claim: DrawdownClaim, mesh: LevyMesh) -> Real:
        return self.values_on(claim, [mesh])[0]

    def values_on(self, claim: DrawdownClaim, meshes: Sequence[LevyMesh]) -> list[Real]:
        if (certain := self._certain_values(claim)) is not None:
            return [certain] * len(meshes)
        if all(mesh.has_cells_of(meshes[-1]) for mesh in meshes):
            return self._solve(claim, meshes[-1], self._start, [mesh.degree for mesh in meshes])
        return [self._solve(claim, mesh, self._start, [mesh.degree])[0] for mesh in meshes]

    def safety_factor(self, claim: DrawdownClaim) -> float:
        """The thin layer at a sharp discontinuity leaks into its cell, by much the same at each degree. So do
        the faint layers that jumps leave inside wide cells, which only narrower cells would show.
        """
        if self._mesher.has_sharp_discontinuities(claim.drawdown):
            return _SAFETY_IF_SHARP
        has_jumps = any(levy.jumps for levy in self._regimes)
        return _SAFETY_ON_SAME_CELLS if self._mesher.is_smooth and has_jumps else 1.0

    def hidden_errors(self, claim: DrawdownClaim, mesh: LevyMesh, values: Real) -> Real:
        """Errors that every mesh shares: from a blunted step law, and from discontinuities smoothed over."""
        errors = np.zeros(2)
        if self._certain_values(claim) is not None:
            return errors
        if any(law.blunter is not None for law in self._laws.values()):
            errors += 2 * np.abs(
                self._solve(claim, mesh, self._start, [mesh.degree], blunter=True)[0] - values
            )
        for run in self._mesher.missed_discontinuities(claim.drawdown)[:2]:
            # At full height they hide a front, which the mesh blurs over many steps on either side.
            steps = 1 + 10 * run.discontinuity
            stretch = 1 + min(steps * abs(run.step / (run.end - run.origin)), 1.0)
            for factor in (stretch, 1 / stretch) if run.discontinuity > 1e-3 else (stretch,):
                errors += run.discontinuity * np.abs(self._stretched(claim, mesh, run, factor) - values)
        return errors

    def _certain_values(self, claim: DrawdownClaim) -> Real | None:
        return None if self._certainty is None else self._certainty.values(claim)

    def _stretched(self, claim: DrawdownClaim, mesh: LevyMesh, run: Run, factor: float) -> Real:
        """The values if the run were longer by this factor."""
        if run.step > 0:
            return self._solve(claim, mesh, self._start * factor, [mesh.degree])[0]
        wider = replace(claim, drawdown=claim.drawdown * factor)
        return self._solve(wider, replace(mesh, edges=mesh.edges * factor), self._start, [mesh.degree])[0]

    def _solve(
        self, claim: DrawdownClaim, mesh: LevyMesh, start: float, degrees: list[int], blunter: bool = False
    ) -> list[Real]:
        """The values with each of these degrees. A lower one only leaves some of the states out."""
        steps, (lowest, trigger) = self._steps, _lowest_and_trigger(claim, mesh)
        first, *later = (self._laws[step.unshifted].chosen(blunter) for step in steps.every_kind)
        landed = _outcomes(claim, mesh, first, steps.first, start)[:, :, self._regime, 0]
        # Only the first step knows of spot and of maturity, so a move of either shares the others.
        layout = mesh.edges.tobytes(), mesh.degree, lowest, trigger, claim.pays_loss
        matrices = recalled(
            (self._kinds_of_step, blunter, layout),
            lambda: np.array(
                [_outcomes(claim, mesh, *pair, None) for pair in zip(later, steps.kinds, strict=True)],
                order="C",
            ),
        )
        values = []
        for degree in degrees:
            own, stack, deep = landed, matrices, (trigger - lowest) * (degree + 1)
            if degree < mesh.degree:
                kept = _kept(mesh.edges.size - 1 - lowest, mesh.degree, degree)
                own = landed.take(kept, axis=1)
                stack = matrices.take(kept, axis=2).take(kept[:-2], axis=4) if later else matrices
            if self._is_uniform and later and not needs_no_counting(claim):
                values.append(present_values(claim, *by_renewal(claim, deep, own, stack[0])))
            else:
                values.append(
                    present_values(claim, *RegimeMarch(claim, deep, own).by_matrices(stack, steps.order))
                )
        return values


def _lowest_and_trigger(claim: DrawdownClaim, mesh: LevyMesh) -> tuple[int, int]:
    """The first cell with states, and that above the trigger. Only a wait for recovery makes them differ."""
    trigger = int(mesh.edges.searchsorted(-claim.drawdown))
    return 0 if claim.waits else trigger, trigger


@cache
def _kept(cells: int, degree: int, lower_degree: int) -> Indices:
    """The outcomes that a lower degree has too."""
    moments = np.arange(cells * (degree + 1))
    return np.append(moments[moments % (degree + 1) <= lower_degree], moments.size + np.arange(3))


def _outcomes(
    claim: DrawdownClaim, mesh: LevyMesh, law: Distribution, step: Step, start: float | None
) -> Real:
    """[regime, outcome, regime before, source], from `start`, or else from each state of `march`."""
    checkpoint()
    (lowest, trigger), regimes = _lowest_and_trigger(claim, mesh), math.isqrt(law.series.shape[1])
    point = min((start or 0.0) + step.shift, 2 * law.reach)
    margin = law.reach + abs(point) - mesh.edges[0]
    edges = np.concatenate([[mesh.edges[0] - margin], mesh.edges, [margin]])
    moves = law.from_point(point, edges, mesh.degree)[:, None]
    if start is None:
        from_cells = law.from_cells(mesh.edges[lowest:] + step.shift, edges, mesh.degree)
        moves = np.concatenate([from_cells.reshape(regimes**2, -1, *moves.shape[2:]), moves], axis=1)
    past = moves[:, :, : trigger + 1]
    payments = fallen = past[..., 0].sum(axis=-1, keepdims=True)
    if claim.pays_loss:
        payments = (past * _loss_series(edges[: trigger + 2], mesh.degree)).sum(axis=(2, 3))[..., None]
    moments = moves[:, :, 1 + lowest : -1].reshape(*moves.shape[:2], -1)
    outcomes = np.concatenate([moments, moves[:, :, -1, :1], fallen, payments], axis=2)
    return outcomes.reshape(regimes, regimes, *outcomes.shape[1:]).transpose(1, 3, 0, 2)


def _loss_series(edges: Real, degree: int) -> Real:
    """The Legendre coefficients of 1 − exp(x) on each cell."""
    x = edges[:-1, None] + np.diff(edges)[:, None] * (gauss(degree + 6)[0] + 1) / 2
    return -np.expm1(x) @ _to_series(degree)


@cache
def _to_series(degree: int) -> Real:
    points, weights = gauss(degree + 6)
    return weights[:, None] * legendre.legvander(points, degree) * (np.arange(degree + 1) + 0.5)
