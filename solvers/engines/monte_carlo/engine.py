"""Draws more paths, or finer ones, until the tolerance or the budget is reached."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from solvers.budget import metered, work_left
from solvers.claims.base import Claim
from solvers.claims.occupation import OccupationClaim
from solvers.claims.stop import StopClaim
from solvers.engines.base import DelegatingEngine
from solvers.engines.finiteness import growth_in_time_limit, require_finite_stop
from solvers.engines.monte_carlo.comparison import RATIO, Comparison, Plan
from solvers.engines.monte_carlo.contracts import CONTRACTS
from solvers.engines.monte_carlo.sample import Sample, too_costly
from solvers.engines.monte_carlo.scheme import Design
from solvers.errors import Unpriceable, Unsolved, require
from solvers.features import ANY_MARKOV_PROCESS, Feature
from solvers.job import Job, Solution
from solvers.notices import FLOOR_REACHED

#: Paths in the first round, the fewest that give an answer at all, and the fewest that may meet a tolerance.
_FIRST_PATHS, _FEWEST_PATHS, _ENOUGH_PATHS = 16, 100, 1000
_FEWEST_IN_A_REPEAT = 4
#: With this many paths at the floor, there is no need to wait for more before refusing.
_ENOUGH_STRANDED = 10
#: Once this share of the budget is spent, it is too late to start again with finer paths.
_LATEST_RESTART = 0.35
#: Work is known only once it is done, so some of what the request has left is kept in hand.
_SHARE_OF_ALLOWANCE = 0.8


class MonteCarloEngine(DelegatingEngine):
    name = "simulation"
    claims = tuple(CONTRACTS)
    handles = (
        (ANY_MARKOV_PROCESS | Feature.STOCHASTIC_VOLATILITY)
        | (Feature.CONTINUOUS | Feature.DATES | Feature.PEAK_DATES | Feature.PRICE_LEVELS)
        | (Feature.CURVES | Feature.DIVIDENDS | Feature.FIXINGS)
        | (Feature.AUTO | Feature.SIMULATION)
    )

    def is_worth_trying(self, job: Job, claim: Claim, best: Solution | None) -> bool:
        return best is None

    def solve(self, job: Job, claims: Sequence[Claim]) -> list[Solution]:
        """Each claim has paths and a budget of its own, so that its answer is the same in any company."""
        if job.plans:
            return [_repeated(job, claim, plan) for claim, plan in zip(claims, job.plans, strict=True)]
        for claim in claims:
            if isinstance(claim, OccupationClaim):
                self._require_finite_variance(job, claim, growth_in_time_limit)
            elif isinstance(claim, StopClaim) and claim.maturity == math.inf:
                self._require_finite_variance(job, replace(claim, peak_period=None), require_finite_stop)
        return [_solved(job, claim) for claim in claims]

    def _require_finite_variance(
        self, job: Job, claim: OccupationClaim | StopClaim, check: Callable[..., object]
    ) -> None:
        """No sample shows that a mean is infinite, so this asks the equations, at twice the negative rate."""
        # Only what holds for ever can make it so.
        job = replace(job, process=job.process.during(job.process.term_structure.in_the_end))
        claim = replace(claim, rate=claim.rates.values[-1], rate_curve=None)
        try:
            check(self._select, job, replace(claim, rate=2 * claim.rate))
        except Unpriceable as refusal:
            check(self._select, job, claim)
            raise Unsolved(
                "market.rate",
                "With this negative rate the payment has an infinite variance, so a simulation could not "
                'state its error. Leave out numerics.method, or use "payment": "undiscounted".',
            ) from refusal


def _repeated(job: Job, claim: Claim, plan: Plan) -> Solution:
    contract = CONTRACTS[type(claim)](claim, job)
    comparison = Comparison(job, contract, plan.design, plan.fineness, plan.schemes)
    affordable = max(int(job.budget / plan.work_a_path), _FEWEST_IN_A_REPEAT)
    return comparison.finding(min(plan.paths, affordable)).solution


def _solved(job: Job, claim: Claim) -> Solution:
    contract, tolerance = CONTRACTS[type(claim)](claim, job), job.numerics.tolerance
    budget = min(job.budget, _SHARE_OF_ALLOWANCE * work_left())
    with metered() as meter:
        usual = job.process if contract.is_perpetual else job.process.averaged(contract.scales.horizon)
        design, fineness, paths = Design.of(usual, contract.scales), RATIO, _FIRST_PATHS
        comparison = Comparison(job, contract, design, fineness)
        while True:
            found = comparison.finding(paths)
            more = max(budget - meter.spent, 0.0) * paths / comparison.work
            most = int(min(paths + more, comparison.best.tally.capacity))
            if most < _FEWEST_PATHS:
                raise too_costly()
            allowed = tolerance * max(float(found.solution.values[0]), 1.0)
            if comparison.best.stranded >= _ENOUGH_STRANDED:
                _require_limited(comparison.best, 3 * allowed)
            excess = (found.noise + found.bias) / tolerance
            if (excess <= 1 and paths >= _ENOUGH_PATHS) or most < 1.05 * paths:
                break
            can_restart = meter.spent < _LATEST_RESTART * budget and more > 10 * _ENOUGH_PATHS
            if can_restart and paths >= _ENOUGH_PATHS and found.bias > max(1.5 * found.noise, tolerance / 2):
                fineness, paths = RATIO * fineness, _FIRST_PATHS
                comparison = Comparison(job, contract, design, fineness)
            else:
                growth = 4.0 if paths < _ENOUGH_PATHS else min(max(excess * excess / 1.2, 1.1), 2.0)
                paths = min(round(growth * paths), most)
    _require_limited(comparison.best, allowed)
    hangs_on_floor = comparison.best.stranded / paths > allowed
    return replace(found.solution, notices=contract.notices + (FLOOR_REACHED,) * hangs_on_floor)


def _require_limited(sample: Sample, allowed: float) -> None:
    """Refuses unlimited claims if a floor twice as deep would add more than is allowed."""
    require(
        sample.stranded / sample.tally.paths * sample.contract.paid_to_floor <= allowed,
        "product.max_claims",
        "The price can reach zero under this model, so the drawdowns have no limit. Set max_claims.",
    )
