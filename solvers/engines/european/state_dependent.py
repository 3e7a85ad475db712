"""Models that depend on the price: spectral elements if there are jumps with a density, or else the chain."""

from dataclasses import replace

from solvers.claims.european import NO_PARITY, require_martingale
from solvers.engines.european.backward import chain_value, mean_shortfall
from solvers.engines.european.elements import ElementsPlan, elements_value, suits_elements
from solvers.engines.european.option import Option
from solvers.job import Job, Solution
from solvers.numerics.refinement import better


def state_dependent_value(job: Job, option: Option) -> Solution:
    """Under a bubble a call's fair values differ by the mean's shortfall, so that must be negligible.

    A put is bounded, and has only one.
    """
    if job.process.bubble_field is None or job.plan:
        return _solved(job, option)
    shortfall, least = mean_shortfall(job, option), option.intrinsic(job.market.growth)[0]
    matters = not shortfall <= option.allowed_error(least, job.numerics.tolerance) / 4
    if option.sign < 0:
        return replace(_solved(job, option), notices=(NO_PARITY,) if matters else ())
    if matters:
        require_martingale(job.process)
    found = _solved(job, option)
    return replace(found, errors=found.errors + shortfall)


def _solved(job: Job, option: Option) -> Solution:
    """The elements' rounding is a share of the strike or the forward, so tiny values may need the chain."""
    if (job.plan and not isinstance(job.plan, ElementsPlan)) or not suits_elements(job, option):
        return chain_value(job, option)
    if (found := elements_value(job, option)) is None:
        return chain_value(job, option)
    if job.plan or found.errors[0] <= option.allowed_error(found.values[0], job.numerics.tolerance):
        return found
    return better(found, chain_value(job, option))
