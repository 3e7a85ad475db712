"""E[exp(−q·τ)] for the drawdown times of many levels at once, in phase form."""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.claims.transforms import ExceedanceTransform
from solvers.compiled import inlined, kernel
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.scattering import reflections
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import decay, is_slowest
from solvers.numerics.linear import eliminate, reciprocal

#: The most powers of e by which a decay across a window is scaled back up to spot.
_LARGEST_RISE = 50.0


def exceedances(claim: ExceedanceTransform, system: PhaseSystem, effort: Effort) -> Complex:
    modes, ups, regimes = system.modes(claim.steps.rates[:, 0]), system.ups, system.regimes
    per_level = factoring_work(0.3 * system.size + regimes) + 20 * system.size
    spend(5e4 + claim.killing.nodes * (factoring_work(system.size) + claim.levels.size * per_level))
    ends = reflections(*modes, *modes, ups, regimes, np.empty(0, complex))
    today = np.ascontiguousarray(system.today(modes.shapes)[:, 0])
    return _until_drawdowns(modes.roots, ends, today, ups, regimes, claim.levels, float(claim.peak))


@kernel
def _until_drawdowns(
    roots: Complex, ends: Complex, today: Complex, ups: int, regimes: int, levels: Real, peak: float
) -> Complex:
    """The value below a peak is Σ rising modes, scaled to 1 at the peak, and falling ones, 1 at the trigger.

    It is flat at the peak and 1 at the trigger. With `reflections`, which are overwritten, the amplitudes
    obey c = paid − B · (c, decayed). Only the decays depend on the level.
    """
    nodes, size = roots.shape
    values = np.zeros((nodes, levels.size), np.complex128)
    system = np.empty((size, size + 1), np.complex128)
    paid, decays = np.empty(size, np.complex128), np.empty(size, np.complex128)
    to_spot = np.empty(size, np.complex128)
    for node in range(nodes):
        z, reflect = roots[node], ends[node]
        paid[:] = 0
        for i in range(size):
            for j in range(size):
                if (i < ups) == (j < ups):
                    paid[i] += reflect[i, j] * (i >= ups)
                    reflect[i, j] = 0
                elif i < ups:  # it is slopes that cancel at the peak
                    reflect[i, j] *= z[j] * reciprocal(z[i])
        for i in range(size):
            # A falling mode's entry takes it from the peak to spot, which spares each level an exponential.
            to_spot[i] = decay(-z[i] * peak, False) if i < ups or -z[i].real * peak < _LARGEST_RISE else 0j
        for index in range(levels.size):
            first, end = _surviving(z, levels[index], ups, regimes, decays)
            count = end - first
            for i in range(first, end):
                for j in range(first, end):
                    system[i - first, j - first] = (i == j) + reflect[i, j] * decays[j]
                system[i - first, count] = paid[i]
            eliminate(system, count, count + 1)
            for j in range(first, end):
                system[j - first, count] *= decays[j]
            for i in range(size):
                factor = to_spot[i] if i < ups else to_spot[i] * decays[i]
                if i >= ups and factor == 0:
                    factor = decay(z[i] * (levels[index] - peak), False)
                amplitude = paid[i]
                for j in range(ups if i < ups else first, end if i < ups else ups):
                    amplitude -= reflect[i, j] * system[j - first, count]
                values[node, index] += today[node, i] * factor * amplitude
    return values


@inlined
def _surviving(roots: Complex, width: float, ups: int, regimes: int, decays: Complex) -> tuple[int, int]:
    """Fills in the modes' decays across a window, and gives the range of those that survive."""
    first, end = decays.size, 0
    for mode in range(decays.size):
        decays[mode] = decay(roots[mode] * (-width if mode < ups else width), is_slowest(mode, ups, regimes))
        if decays[mode] != 0:
            first, end = min(first, mode), mode + 1
    return first, end
