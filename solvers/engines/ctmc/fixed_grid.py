"""The paper's chain as printed, with N_x = `grid_points` and no extrapolation."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from solvers.arrays import Real
from solvers.budget import REQUEST_BUDGET, OverBudget, limited_to
from solvers.claims.transforms import Transform
from solvers.engines.base import DelegatingEngine
from solvers.engines.ctmc.algorithms import layout_of, solve_on
from solvers.engines.ctmc.appendix_a_generator import Domain, build_chain
from solvers.engines.ctmc.domain import guess_domain
from solvers.engines.ctmc.engine import MarkovChainEngine
from solvers.engines.ctmc.grid import Grid
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.problems import laplace_problem
from solvers.errors import Unsolved
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.process import Process
from solvers.numerics.euler import FEWEST_TERMS
from solvers.results import Method

#: The weight of the paths that the chain's range of prices may leave out.
_NEGLIGIBLE = 1e-9


class PaperChainEngine(DelegatingEngine):
    """Its error estimate is the distance to the true value, which another engine finds."""

    name = "paper_chain"
    claims = MarkovChainEngine.claims
    handles = MarkovChainEngine.handles & ~Feature.AUTO | Feature.FIXED_GRID

    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        return [self._solve(job, claim) for claim in claims]

    def _solve(self, job: Job, claim: Any) -> Solution:
        tolerance, grid_points = job.numerics.tolerance, job.numerics.grid_points
        assert grid_points is not None
        [truth] = self._select(job.at_tolerance(tolerance), [claim])
        nodes: Any = truth.method.details.get("laplace_nodes", FEWEST_TERMS)
        transform, inversion = laplace_problem(self._select, job, [claim]).posed(nodes, tolerance)
        with suppress(OverBudget), np.errstate(all="ignore"), limited_to(REQUEST_BUDGET):
            values = _on_grid(job.process, transform, inversion, grid_points).ravel()
            if np.isfinite(values).all():
                method = Method(self.name, {"grid_points": [grid_points], "laplace_nodes": nodes})
                return Solution(values, np.abs(values - truth.values) + truth.errors, truth.values, method)
        raise Unsolved(
            "numerics.grid_points",
            "The paper's chain on this grid is beyond the work that one request may take. Lower grid_points.",
        )


def _on_grid(process: Process, transform: Transform, inversion: Inversion, grid_points: int) -> Real:
    layout, least_rate = layout_of(transform), transform.killing.least_rate
    reach = guess_domain(process, layout, inversion.horizon, least_rate, transform.pay.growth, _NEGLIGIBLE)
    grid = Grid.uniform(layout.paper_period or layout.period, grid_points)
    step = grid.period / grid_points
    # Levels round outwards to the grid, and a coarse chain spreads a little faster than the process.
    domain = Domain(
        reach.domain.lower - 3 * step, reach.domain.upper + 3 * step, reach.domain.jump_reach + step
    )
    return inversion.each(solve_on(build_chain(process, grid, domain, is_papers=True), transform))
