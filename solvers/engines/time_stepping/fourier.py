"""Lindley's recursion on any dates, for any Markov additive process whose steps have smooth laws.

A step costs one characteristic function, so many kinds of step are cheap, and so are the many regimes that
stand for a stochastic variance.
"""

import math

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.time_stepping.fourier_mesh import FourierMesh, FourierMesher
from solvers.engines.time_stepping.fourier_step import Cells, FourierStep, Regimes, step_matrix
from solvers.engines.time_stepping.march import counts_in_play
from solvers.engines.time_stepping.payments import present_values
from solvers.engines.time_stepping.regime_march import MAX_ENTRIES, RegimeMarch
from solvers.engines.time_stepping.steps import Steps
from solvers.job import Job
from solvers.models.markov_additive import markov_additive

#: Lévy laws that need more are sharp, and cheaper to integrate exactly.
_MOST_FREQUENCIES = 4000


class FourierScheme:
    """Solves any claims with the dates of `claim`."""

    name = "dates_fourier"

    def __init__(self, job: Job, claim: DrawdownClaim) -> None:
        self._process, self._steps = job.process, Steps.of(claim.schedule, job.process.term_structure)
        self._mesher = FourierMesher(job.process, self._steps, claim)

    def mesh(self, claim: DrawdownClaim, level: int) -> FourierMesh:
        return self._mesher.mesh(claim, level)

    def states(self, claim: DrawdownClaim, mesh: FourierMesh) -> int:
        return self._regimes(mesh) * ((len(mesh.edges) - 1) * (mesh.degree + 1) + 1)

    def work(self, claim: DrawdownClaim, mesh: FourierMesh) -> float:
        if self._process.levy_regimes and mesh.rule.size > _MOST_FREQUENCIES:
            return math.inf
        regimes, states, kinds = self._regimes(mesh), self.states(claim, mesh), self._steps.kinds
        laws = len({(step.length, step.variance_scale) for step in kinds})
        frequencies = mesh.rule.size + mesh.first_rule.size * (mesh.first_rule != mesh.rule)
        entries = 2 * frequencies * (4 * states / regimes + (4 + 2 * laws) * regimes**2)
        work = 3e5 + frequencies * (60 * states / regimes + (8 + laws) * regimes**3)
        columns = self._columns(claim)
        if self._uses_matrices(claim, mesh):
            entries += 2 * len(kinds) * states**2
            work += len(kinds) * (1e5 + states * self._column_work(claim, mesh))
            work += claim.dates * (1000 + states**2 * (0.15 + 0.06 * columns) + 10 * states * columns)
        else:
            work += claim.dates * (1e4 + columns * self._column_work(claim, mesh))
        return work if entries <= MAX_ENTRIES else math.inf

    def values(self, claim: DrawdownClaim, mesh: FourierMesh) -> Real:
        steps, regimes = self._steps, Regimes.of(markov_additive(self._process, mesh.nodes, claim.maturity))
        cells = Cells(mesh.edges, mesh.degree, -claim.drawdown, claim.pays_loss)
        landed = FourierStep(regimes, steps.first, cells, mesh.first_rule).from_point(-claim.peak)
        march = RegimeMarch(claim, mesh.edges.index(-claim.drawdown) * (mesh.degree + 1), landed)
        if self._uses_matrices(claim, mesh):
            matrices = [step_matrix(regimes, step, cells, mesh.rule) for step in steps.kinds]
            return present_values(claim, *march.by_matrices(matrices, steps.order))
        functions = [FourierStep(regimes, step, cells, mesh.rule) for step in steps.kinds]
        return present_values(claim, *march.by_functions(functions, steps.order))

    def safety_factor(self, claim: DrawdownClaim) -> float:
        return 1.0

    def hidden_errors(self, claim: DrawdownClaim, mesh: FourierMesh, values: Real) -> Real:
        """None: the frequencies, the ranges and the variance's nodes grow with each mesh too."""
        return np.zeros(2)

    def _regimes(self, mesh: FourierMesh) -> int:
        return len(self._process.regimes) if self._process.stochastic_volatility is None else mesh.nodes

    def _columns(self, claim: DrawdownClaim) -> float:
        """Roughly how many vectors of weights a date carries."""
        variance = max(float(regime.total_variance(np.zeros(1))[0]) for regime in self._process.regimes)
        if (stochastic := self._process.stochastic_volatility) is not None:
            variance += 4 * stochastic.variance.average(claim.maturity)
        return (1 + claim.waits) * counts_in_play(claim, variance * claim.maturity / claim.drawdown**2)

    def _column_work(self, claim: DrawdownClaim, mesh: FourierMesh) -> float:
        return mesh.rule.size * (0.25 * self.states(claim, mesh) + 0.8 * self._regimes(mesh) ** 2)

    def _uses_matrices(self, claim: DrawdownClaim, mesh: FourierMesh) -> bool:
        """Whether building each kind of step's matrix pays for itself."""
        states, column = self.states(claim, mesh), self._column_work(claim, mesh)
        saved = claim.dates * (1e4 + column - 0.2 * states**2)
        return saved > len(self._steps.kinds) * states * column
