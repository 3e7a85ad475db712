"""European options: a normal mixture, a Fourier integral or a Markov chain, as the process allows."""

from collections.abc import Sequence

from solvers.engines.european.backward import chain_values
from solvers.engines.european.fourier import fourier_values
from solvers.engines.european.mixture import is_normal_mixture, mixture_values
from solvers.engines.european.option import Option
from solvers.job import Job, Solution


def expected_payoffs(job: Job, options: Sequence[Option]) -> list[Solution]:
    """Each option's mean payoff, in units of spot and not discounted."""
    if is_normal_mixture(job.process):
        return mixture_values(job, options)
    if job.process.levy_regimes is not None:
        return fourier_values(job, options)
    return chain_values(job, options)
