"""Lindley's recursion on any dates, for any Markov additive process whose steps have smooth laws.

A step costs one characteristic function, so many kinds of step are cheap, and so are the many regimes that
stand for a stochastic variance.
"""

import math

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.additive.fourier_mesh import FourierMesh, FourierMesher
from solvers.engines.time_stepping.additive.fourier_step import Cells, FourierStep, step_matrix
from solvers.engines.time_stepping.additive.march import MAX_ENTRIES, RegimeMarch, needs_no_counting
from solvers.engines.time_stepping.counting import counts_in_play
from solvers.engines.time_stepping.payments import present_values
from solvers.engines.time_stepping.scheme import Scheme
from solvers.engines.time_stepping.steps import Steps
from solvers.job import Job
from solvers.models.markov_additive import markov_additive

#: Lévy laws that need more are sharp, and cheaper to integrate exactly.
_MOST_FREQUENCIES = 4000


class FourierScheme(Scheme):
    """Solves any claims with the dates of `claim`."""

    name = "dates_fourier"

    def __init__(self, job: Job, claim: DrawdownClaim) -> None:
        self._process, self._steps = job.process, Steps.of(claim.schedule, job.process.term_structure)
        self._mesher = FourierMesher(job.process, self._steps, claim)
        stochastic = job.process.stochastic_volatility
        self.variance = None if stochastic is None else stochastic.variance
        # A generous variance until maturity, which says how many claims there can be.
        yearly = max(float(regime.total_variance(np.zeros(1))[0]) for regime in job.process.regimes)
        yearly += 0.0 if self.variance is None else 4 * self.variance.average(claim.maturity)
        self._total_variance = yearly * claim.maturity

    def mesh(self, claim: DrawdownClaim, level: int) -> FourierMesh:
        return self._mesher.mesh(claim, level)

    def states(self, claim: DrawdownClaim, mesh: FourierMesh) -> int:
        return self._regimes(mesh) * ((len(mesh.edges) - 1) * (mesh.degree + 1) + 1)

    def work(self, claim: DrawdownClaim, mesh: FourierMesh) -> float:
        if self._process.levy_regimes and mesh.rule.size > _MOST_FREQUENCIES:
            return math.inf
        regimes, states, kinds = self._regimes(mesh), self.states(claim, mesh), self._steps.kinds
        laws = len({(step.length, step.variance_scale) for step in kinds})
        entries, work = 0.0, 3e5
        for rule, count in ({mesh.first_rule: 1} | {mesh.rule: laws}).items():
            entries += 2 * rule.size * (4 * states / regimes + (3 + count) * regimes**2)
            work += rule.size * (60 * states / regimes + (10 + 2 * count) * regimes**3)
        return work + min(self._marching_work(claim, mesh)) if entries <= MAX_ENTRIES else math.inf

    def values(self, claim: DrawdownClaim, mesh: FourierMesh) -> Real:
        steps, system = self._steps, markov_additive(self._process, mesh.nodes, claim.maturity)
        cells = Cells(mesh.edges, mesh.degree, -claim.drawdown, claim.pays_loss)
        landed = FourierStep(system, steps.first, cells, mesh.first_rule).from_point(
            -claim.peak, mesh.start_limits
        )
        march = RegimeMarch(claim, mesh.edges.index(-claim.drawdown) * (mesh.degree + 1), landed)
        by_matrices, by_functions = self._marching_work(claim, mesh)
        if by_matrices < by_functions:
            matrices = np.array([step_matrix(system, step, cells, mesh.rule) for step in steps.kinds])
            return present_values(claim, *march.by_matrices(matrices, steps.order))
        functions = [FourierStep(system, step, cells, mesh.rule) for step in steps.kinds]
        return present_values(claim, *march.by_functions(functions, steps.order))

    def _regimes(self, mesh: FourierMesh) -> int:
        return len(self._process.regimes) if self.variance is None else mesh.nodes

    def _marching_work(self, claim: DrawdownClaim, mesh: FourierMesh) -> tuple[float, float]:
        """That of building and applying each kind of step's matrix, and that of doing without matrices."""
        states, kinds = self.states(claim, mesh), len(self._steps.kinds)
        columns = (1 + claim.waits) * counts_in_play(claim, self._total_variance / claim.drawdown**2)
        transforming = mesh.rule.size * (0.35 * states + 1.2 * self._regimes(mesh) ** 2)
        if not needs_no_counting(claim):
            applying = claim.dates * (2000 + states**2 * (0.15 + 0.06 * columns) + 10 * states * columns)
        else:
            products = (
                min(claim.dates, states * math.log2(claim.dates + 1) / 6) if kinds == 1 else claim.dates
            )
            applying = 200 * claim.dates + 0.2 * products * states**2
        by_matrices = kinds * (1e5 + 0.2 * states**2 * mesh.rule.size) + applying
        # Memory decides before time does.
        fits = 4 * kinds * states**2 < MAX_ENTRIES / 2
        return by_matrices if fits else math.inf, claim.dates * (1.5e4 + columns * transforming)
