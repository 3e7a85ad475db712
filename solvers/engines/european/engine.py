"""European options, by the quickest method that the process allows."""

from collections.abc import Sequence
from dataclasses import replace

from solvers.claims.european import EuropeanClaim
from solvers.engines.base import Engine
from solvers.engines.european import expected_payoffs
from solvers.engines.european.option import Option
from solvers.features import ANY_MARKOV_PROCESS, Feature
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
        return [
            replace(
                each,
                values=spot * each.values,
                errors=spot * each.errors,
                lower_order=spot * each.lower_order,
            )
            for each in expected_payoffs(job, options)
        ]
