"""European options: a normal mixture, a Fourier integral or a Markov chain, as the process allows."""

from collections.abc import Sequence

import numpy as np

from solvers.inputs import Market, Numerics
from solvers.job import Job, Solution
from solvers.models.process import Dynamics, Process
from solvers.vanilla.backward import chain_values
from solvers.vanilla.fourier import fourier_values
from solvers.vanilla.mixture import is_normal_mixture, mixture_values
from solvers.vanilla.option import Option


def expected_payoffs(job: Job, options: Sequence[Option]) -> list[Solution]:
    """Each option's mean payoff, in units of spot and not discounted."""
    if is_normal_mixture(job.process):
        return mixture_values(job, options)
    if job.process.levy_regimes is not None:
        return fourier_values(job, options)
    return chain_values(job, options)


def warm_up() -> None:
    """Compiles or loads this package's kernels."""
    calm = Dynamics.of_levy(0.0, 0.04, None)
    switching = Process((calm, calm), ((-1.0, 1.0), (1.0, -1.0)))
    local = Process((Dynamics.of_price(0.0, lambda x: np.full(x.shape, 0.04), None),))
    for process in (switching, local):
        expected_payoffs(Job(Market(1.0), process, Numerics()), [Option(1, 0.0, 1.0, 1e-3)])
