"""European options, by the quickest method that the process allows."""

import math
from collections.abc import Sequence
from dataclasses import replace

from solvers.claims.european import EuropeanClaim
from solvers.engines.base import Engine
from solvers.engines.european import expected_payoffs
from solvers.engines.european.option import Option
from solvers.features import ANY_MARKOV_PROCESS, MARKOV_ADDITIVE, Feature
from solvers.job import Job, Solution


class EuropeanEngine(Engine):
    name = "european"
    claims = (EuropeanClaim,)
    handles = Feature.AUTO | ANY_MARKOV_PROCESS | Feature.STOCHASTIC_VOLATILITY

    def solve(self, job: Job, claims: Sequence[EuropeanClaim]) -> list[Solution]:
        spot = job.market.spot
        negligible = job.numerics.tolerance / spot
        options = [
            Option(claim.sign, job.market.log_of(claim.strike), claim.maturity, negligible)
            for claim in claims
        ]
        return [_in_currency(each, spot) for each in expected_payoffs(job, options)]


class ShiftedForwardEngine(EuropeanEngine):
    """Where increments ignore the price, curves and dividends only scale the last price by a known factor.

    Of a volatility curve, only the total variance matters.
    """

    handles = (
        Feature.AUTO | MARKOV_ADDITIVE | Feature.STOCHASTIC_VOLATILITY | Feature.CURVES | Feature.DIVIDENDS
    )

    def is_worth_trying(self, job: Job, claim: EuropeanClaim, best: Solution | None) -> bool:
        return job.process.term_structure.features != Feature.NONE

    def solve(self, job: Job, claims: Sequence[EuropeanClaim]) -> list[Solution]:
        return [self._shifted(job, claim) for claim in claims]

    def _shifted(self, job: Job, claim: EuropeanClaim) -> Solution:
        usual = job.process.term_structure.averaged(claim.maturity)
        flat = replace(job, process=job.process.during(replace(usual, extra_growth=0.0)))
        shift = usual.extra_growth * claim.maturity
        unit = job.market.spot * math.exp(shift)
        log_strike = job.market.log_of(claim.strike) - shift
        option = Option(claim.sign, log_strike, claim.maturity, job.numerics.tolerance / unit)
        return _in_currency(expected_payoffs(flat, [option])[0], unit)


def _in_currency(solution: Solution, unit: float) -> Solution:
    return replace(
        solution,
        values=unit * solution.values,
        errors=unit * solution.errors,
        lower_order=unit * solution.lower_order,
    )
