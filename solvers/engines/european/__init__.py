"""European options: a closed form, a Fourier integral or the backward equation, as the process allows."""

from collections.abc import Sequence

from solvers.engines.european.cev import cev_value
from solvers.engines.european.fourier import fourier_values
from solvers.engines.european.heston import heston_values
from solvers.engines.european.merton import merton_value
from solvers.engines.european.option import Option
from solvers.engines.european.state_dependent import state_dependent_value
from solvers.job import Job, Solution
from solvers.models.merton import NormalJumps


def expected_payoffs(job: Job, options: Sequence[Option]) -> list[Solution]:
    """Each option's mean payoff, in units of spot and not discounted."""
    if (volatility := job.process.stochastic_volatility) is not None:
        return heston_values(job, volatility, options)
    regimes = job.process.levy_regimes
    if regimes is None:
        # A formula has no plan, and a bump for a Greek stays with the method that made it.
        return [
            (None if job.plan else cev_value(job, option)) or state_dependent_value(job, option)
            for option in options
        ]
    if len(regimes) == 1 and isinstance(jumps := regimes[0].jumps, NormalJumps | None):
        return [merton_value(option, job.market.growth, regimes[0].variance, jumps) for option in options]
    return fourier_values(job, options)
