"""Reads claims on the maximum drawdown from its law, whose samples other engines solve."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from solvers.arrays import Real
from solvers.claims.maximum import PLOTTED_PROBABILITY, LayerClaim, RiskClaim
from solvers.engines.base import DelegatingEngine
from solvers.engines.maximum.exceedance import Sampler
from solvers.engines.maximum.initial_partition import spread
from solvers.engines.maximum.law import Law, Statistics
from solvers.engines.maximum.refinement import on_papers_chain, repeat_law, solve_law
from solvers.features import ANY_MARKOV_PROCESS, Feature
from solvers.inputs import has_reached
from solvers.job import Job, Solution
from solvers.notices import FLOOR_REACHED
from solvers.results import Notice

#: The law has a step at the drawdown to the floor, so it is read at this fraction of that.
_NEAR_FLOOR = 0.99


class MaximumLawEngine(DelegatingEngine):
    name = "maximum_law"
    claims = (LayerClaim, RiskClaim)
    handles = (
        Feature.AUTO
        | Feature.CONTINUOUS
        | Feature.DATES
        | Feature.FIXINGS
        | Feature.CURVES
        | Feature.DIVIDENDS
        | ANY_MARKOV_PROCESS
        | Feature.STOCHASTIC_VOLATILITY
    )

    def solve(self, job: Job, claims: Sequence[Any]) -> list[Solution]:
        sampler = Sampler(self._select, claims[0].peak, claims[0].schedule)
        if isinstance(claims[0], LayerClaim):
            return self._layers(job, sampler, claims)
        return [self._risk(job, sampler, claim) for claim in claims]

    def _judged(
        self, job: Job, sampler: Sampler, law: Law, statistics: Statistics, read: Callable[[Law], Statistics]
    ) -> tuple[Law, Statistics]:
        """The law that the answer is from, and its statistics. Those given were `read` from `law`."""
        return law, statistics

    def _layers(self, job: Job, sampler: Sampler, claims: Sequence[LayerClaim]) -> list[Solution]:
        lowers, uppers = np.array([(claim.lower, claim.upper) for claim in claims]).T
        # The fractions beyond this level hold too little area to matter, whatever their probability.
        last = max(max(lowers.tolist()) + 1, -math.log(0.1 * job.numerics.tolerance))
        start, end = min(lowers.tolist()), min(max(uppers.tolist()), last)

        def read(law: Law) -> Statistics:
            return law.areas(lowers, uppers)[0]

        law = (
            repeat_law(job, sampler, job.plan, start)
            if job.plans
            else solve_law(job, sampler, read, start, end)
        )
        areas, lower_order = law.areas(lowers, uppers)
        law, areas = self._judged(job, sampler, law, areas, read)
        rows = zip(areas.values[:, None], areas.errors[:, None], lower_order[:, None], strict=True)
        notices = _floor_notices(job, law, math.exp(job.process.floor))
        return [Solution(*row, law.method, law, notices) for row in rows]

    def _risk(self, job: Job, sampler: Sampler, claim: RiskClaim) -> Solution:
        today = claim.today
        finest = today + spread(job.process, claim.schedule.maturity) / 20
        if claim.drawdowns is not None:
            levels = [-math.log1p(-drawdown) for drawdown in claim.drawdowns]
            finest = min((level for level in levels if not has_reached(today, level)), default=math.inf)

        def points_of(law: Law) -> Real:
            return claim.points(law.level_at(PLOTTED_PROBABILITY))

        def read(law: Law, points: Real) -> Statistics:
            beyond_today = law.areas(np.array([today]), np.array([math.inf]))[0]
            return Statistics.joined(
                [
                    Statistics(beyond_today.values - math.expm1(-today), beyond_today.contributions),
                    law.known(np.zeros(1)) if job.process.reaches_zero else law.mean_level(),
                    *law.quantiles(np.array(claim.confidence, float)),
                    law.known(points),
                    law.probabilities(-np.log1p(-points)),
                ]
            )

        rarest = 1 - max(claim.confidence, default=0.0)
        law = solve_law(job, sampler, lambda law: read(law, points_of(law)), today, math.inf, rarest, finest)
        points = points_of(law)
        law, statistics = self._judged(job, sampler, law, read(law, points), lambda law: read(law, points))
        # A path that a lower floor lets fall further moves fractions by little, but log drawdowns by much.
        weight = math.exp(job.process.floor) / rarest
        if not job.process.reaches_zero:
            weight = max(weight, 1 / max(statistics.values[1], 1.0))
        if (-np.log1p(-points) > today - job.process.floor).any():
            weight = max(weight, 1.0)
        notices = _floor_notices(job, law, weight)
        return Solution(statistics.values, statistics.errors, statistics.values, law.method, notices=notices)


class PaperLawEngine(MaximumLawEngine):
    """The same levels on the paper's chain, with `grid_points` steps to each."""

    handles = Feature.FIXED_GRID | Feature.CONTINUOUS | ANY_MARKOV_PROCESS

    def _judged(
        self, job: Job, sampler: Sampler, law: Law, statistics: Statistics, read: Callable[[Law], Statistics]
    ) -> tuple[Law, Statistics]:
        on_grid = on_papers_chain(job, sampler, law)
        return on_grid, read(on_grid).judged_by(statistics)


def _floor_notices(job: Job, law: Law, weight: float) -> tuple[Notice, ...]:
    """A lower floor would move some statistic by `weight` times the probability of a fall to this one."""
    level = _NEAR_FLOOR * (job.market.log_peak - job.process.floor)
    if not law.start < level < law.end:
        return ()
    reached = law.probabilities(np.array([level]))
    return (FLOOR_REACHED,) if weight * (reached.values - reached.errors)[0] > job.numerics.tolerance else ()
