"""E[exp(−q·τ)] for the drawdown times of many levels at once, in phase form."""

import math

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.claims.transforms import ExceedanceTransform
from solvers.compiled import kernel
from solvers.engines.phase_type.marching import Effort
from solvers.engines.phase_type.scattering import reflections, surviving
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import DEAD
from solvers.numerics.lanes import (
    LANES,
    PACK,
    copy,
    eliminate,
    fill,
    get,
    multiply,
    norm,
    packed,
    subtract_product,
)
from solvers.numerics.linear import reciprocal

#: A pack of decays with a smaller norm is dead in every lane.
_ALIVE = PACK * math.exp(-DEAD)


def exceedances(claim: ExceedanceTransform, system: PhaseSystem, effort: Effort) -> Complex:
    modes, ups, regimes = system.modes(claim.steps.rates[:, 0]), system.ups, system.regimes
    per_level = factoring_work(0.3 * system.size + regimes) + 20 * system.size
    spend(5e4 + claim.killing.nodes * (factoring_work(system.size) + claim.levels.size * per_level))
    ends = reflections(*modes, *modes, ups, regimes, np.empty(0, complex))
    today = np.ascontiguousarray(system.today(modes.shapes)[:, 0])
    return _until_drawdowns(modes.roots, ends, today, ups, claim.levels, float(claim.peak))


@kernel
def _until_drawdowns(
    roots: Complex, ends: Complex, today: Complex, ups: int, levels: Real, peak: float
) -> Complex:
    """The value below a peak is Σ rising modes, scaled to 1 at the peak, and falling ones, 1 at the trigger.

    It is flat at the peak and 1 at the trigger. With `reflections`, which are overwritten, the amplitudes
    obey c = paid − B · (c, decayed). Only the decays depend on the level: those above spot, and below it.
    """
    nodes, size = roots.shape
    values, payments = np.empty((nodes, levels.size), np.complex128), np.zeros((nodes, size), np.complex128)
    for node, i, j in np.ndindex(nodes, size, size):
        if i >= ups and j >= ups:
            payments[node, i] += ends[node, i, j]
        elif i < ups <= j:  # it is slopes that cancel at the peak
            ends[node, i, j] *= roots[node, j] * reciprocal(complex(roots[node, i]))
    system, above, below = np.empty((size, size + 1, PACK)), np.empty((size, PACK)), np.empty((size, PACK))
    decays, arriving = np.empty((size, PACK)), np.empty((size, PACK))
    total, amplitude, width = np.empty(PACK), np.empty(PACK), np.empty(LANES)
    starts, stops = np.empty(size, np.int64), np.empty(size, np.int64)
    for start in range(0, nodes, LANES):
        rows = np.arange(start, start + LANES)
        z, at_spot, paid = packed(roots, rows), packed(today, rows), packed(payments, rows)
        reflect = packed(ends.reshape(nodes, size * size), rows).reshape(size, size, PACK)
        width.fill(peak)
        first_above, end_above = surviving(z, z, width, width, ups, above)
        for index in range(levels.size):
            width.fill(levels[index] - peak)
            first_below, end_below = surviving(z, z, width, width, ups, below)
            first, end = ups, ups
            for i in range(max(first_above, first_below), min(end_above, end_below)):
                copy(decays[i], above[i])
                multiply(decays[i], below[i])
                if norm(decays[i]) > _ALIVE:
                    first, end = min(first, i), max(end, i + 1)
            # A falling mode comes back to the trigger by way of the rising ones that it starts at the peak.
            for j in range(ups, end):
                for i in range(first, ups):
                    copy(arriving[i], reflect[i, j])
                    multiply(arriving[i], decays[i])
                    multiply(arriving[i], decays[j])
                for i in range(ups, end):
                    fill(system[i, j], 1.0 * (i == j))
                    for k in range(first, ups):
                        subtract_product(system[i, j], reflect[i, k], arriving[k])
                copy(system[j, size], paid[j])
            eliminate(system, ups, end, starts, stops, True)
            for j in range(ups, end):
                copy(arriving[j], system[j, size])
                multiply(arriving[j], decays[j])
            fill(total, 0.0)
            for i in range(first_above, end_below):
                copy(amplitude, paid[i])
                for j in range(ups if i < ups else first, end if i < ups else ups):
                    subtract_product(amplitude, reflect[i, j], arriving[j])
                if first <= i < ups:
                    copy(arriving[i], amplitude)
                    multiply(arriving[i], decays[i])
                multiply(amplitude, above[i] if i < ups else below[i])
                subtract_product(total, at_spot[i], amplitude)
            for lane in range(min(LANES, nodes - start)):
                values[start + lane, index] = -get(total, lane)
    return values
