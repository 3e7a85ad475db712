"""The density error, which refinement does not show: detail in the price's law that every chain smooths away.

Jumps of nearly one size, with little diffusion, give the density sharp modes. Lewis's formula, with the
coefficients frozen at today's price, says what each frequency is worth to an option.
"""

import math

import numpy as np

from solvers.arrays import Real
from solvers.engines.european.option import Option
from solvers.models.process import Dynamics, ScaledJumps

_FREQUENCIES = np.geomspace(1.0, 1e6, 6000)
#: A wave is lost once it turns by this many radians in a cell, or in a time step.
_MOST_TURN = 1.5


def density_error(dynamics: Dynamics, option: Option, nodes: Real, steps: int) -> float:
    """A bound on the worth of the frequencies that these nodes and time steps cannot carry."""
    jumps, maturity, today = dynamics.jumps, option.maturity, np.zeros(1)
    if not isinstance(jumps, ScaledJumps):
        return 0.0
    z, mean = 0.5 + 1j * _FREQUENCIES, dynamics.mean(today)
    exponents = z * (mean + dynamics.variance(today) * z / 2) + jumps.activity(today) * jumps.law.exponent(z)
    sizes = np.exp(maturity * exponents.real)
    bulk = np.abs(mean) * maturity + 2 * np.sqrt(dynamics.total_variance(today) * maturity)
    likely = (nodes[1:] >= -bulk) & (nodes[:-1] <= bulk)
    spacing = np.diff(nodes)[likely].max(initial=0.0)
    turns = np.maximum(_FREQUENCIES * spacing, maturity * np.abs(exponents.imag) / steps)
    # Nodes crowd around the mode of the paths with no jump. The other modes make the transform revive.
    lost = (sizes - np.minimum.accumulate(sizes)) * (turns > _MOST_TURN)
    area = float(np.trapezoid(lost / _FREQUENCIES**2, _FREQUENCIES))
    return 2 * math.exp(option.log_strike / 2) * area / math.pi
