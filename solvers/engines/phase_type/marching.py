"""The phases' values v at an end of a window that moves, by collocation downwards from where they are known.

They follow the window's slope at that end. A jump phase of size s has v′ = (v − the Brownian phase's v) / s,
whatever the window, so only the Brownian phases' slopes need its solution. The fast phases make the equations
stiff, so the steps are Radau's, which are L-stable.
"""

import math
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import factoring_work, spend
from solvers.compiled import inlined, kernel, vectorised
from solvers.engines.phase_type.scattering import ScatteringMatrix
from solvers.engines.phase_type.window import Window
from solvers.numerics import lanes
from solvers.numerics.elements import differentiation, radau
from solvers.numerics.linear import eliminate, reciprocal, scaled

#: Takes levels, and gives the widths of the lowest and the highest layer at each.
OuterWidths = Callable[[Real], tuple[Real, Real]]

_CHUNK_ENTRIES = 200_000


class Effort(NamedTuple):
    """How finely to step: `digits` is about how many the result should have.

    `kept` is shared by the runs of one transform, for what does not depend on the digits.
    """

    digits: float
    kept: dict[Hashable, Any]

    @property
    def stages(self) -> int:
        return max(round(0.8 * self.digits), 2)

    def panels(self, lower: float, upper: float, end: float, window: Window) -> Real:
        """Descending edges from `upper` to `end`, on a mesh that shrinks towards `lower` and `upper`.

        Coefficients vary there on the scale of the window's fastest mode, down to one too thin to matter.
        """
        finest = max(60 / self.digits / window.fastest, window.system.length * 10 ** (-0.5 * self.digits))
        half, ratio = (upper - lower) / 2, 1.5 + 16 / self.digits
        if 2 * half <= finest:
            return np.array([upper, end])
        offsets = [half * ratio**-k for k in range(max(math.ceil(math.log(half / finest, ratio)), 0) + 1)]
        inner = [upper - offset for offset in offsets[::-1]] + [lower + offset for offset in offsets[1:]]
        return np.array([upper, *(edge for edge in inner if edge > end), end])


def march(
    windows: ScatteringMatrix, widths: OuterWidths, edges: Real, stages: int, start: Complex
) -> Complex:
    """v at the last of the descending `edges`, from `start` at the first, as (nodes, phases, columns).

    The downward phases keep their values, unless the window's bottom moves too.
    """
    system, (points, derivative), value = windows.system, _radau(stages), start.copy()
    growths = np.array(windows.growths, complex)
    unknowns = stages * system.regimes * growths.size
    chunk = max(_CHUNK_ENTRIES // (len(start) * unknowns * (system.size + unknowns)), 1)
    for first in range(0, edges.size - 1, chunk):
        tops = edges[:-1][first : first + chunk]
        steps = edges[first + 1 : first + chunk + 1] - tops
        slopes = windows.slopes(*widths((tops[:, None] + steps[:, None] * points).ravel()))
        spend(tops.size * len(start) * (factoring_work(unknowns) + 3 * stages * unknowns * system.size))
        _collocate(value, slopes, steps, derivative, system.sizes, system.owners, system.ups, growths)
    return value


@kernel
def _collocate(
    value: Complex,
    slopes: Complex,
    steps: Real,
    derivative: Real,
    sizes: Complex,
    owners: Indices,
    ups: int,
    growths: Complex,
) -> None:
    """Takes `value` through the steps. The unknowns of each are the Brownian phases' changes Δ at its stages,
    which obey derivative · Δ = step · slopes · v. There v = `unmoved` + responses · Δ.
    """
    nodes, size, columns = value.shape
    stages, brownian = len(derivative), slopes.shape[2]
    moving, unknowns = size if growths.size == 2 else ups, stages * brownian
    count = lanes.lanes_for(nodes, unknowns)
    system, term = np.empty((unknowns, unknowns + columns, 2, count)), np.empty((2, count))
    responses = np.empty((size, stages, 2 * stages + 2), np.complex128)
    unmoved = np.empty((size, columns, count), np.complex128)
    for panel in range(steps.size):
        for phase in range(size):
            step, growth = (steps[panel], growths[0]) if phase < ups else (-steps[panel], growths[-1])
            _fill_response(responses[phase], derivative, step, sizes[phase] * (phase < moving), growth)
        for start in range(0, nodes, count):
            system.fill(0.0)
            for stage, phase in np.ndindex(stages, size):
                response, leader = responses[phase, stage], owners[phase] + ups * (phase >= ups)
                first = stages * (owners[phase] + brownian // 2 * (phase >= ups))
                for j in range(columns):
                    for lane in range(count):
                        before = value[min(start + lane, nodes - 1), :, j]
                        unmoved[phase, j, lane] = response[-2] * before[phase] + response[-1] * before[leader]
                for slope in range(brownian):
                    row = system[slope * stages + stage]
                    terms = slopes[panel * stages + stage, :, slope, phase]
                    for lane in range(count):
                        entry = scaled(terms[min(start + lane, terms.size - 1)], steps[panel])
                        term[0, lane], term[1, lane] = entry.real, entry.imag
                        for j in range(columns):
                            known = entry * unmoved[phase, j, lane]
                            row[unknowns + j, 0, lane] += known.real
                            row[unknowns + j, 1, lane] += known.imag
                    for j in range(stages * (phase < moving)):
                        _subtract_multiple(row[first + j], response[stages + j], term)
            for first in range(0, unknowns, stages):
                for i, j in np.ndindex(stages, stages):
                    for lane in range(count):
                        system[first + i, first + j, 0, lane] += derivative[i, j]
            lanes.solve(system)
            # The last stage is the step's end.
            for phase, j in np.ndindex(moving, columns):
                first = stages * (owners[phase] + brownian // 2 * (phase >= ups))
                term.fill(0.0)
                for stage in range(stages):
                    change = system[first + stage, unknowns + j]
                    _subtract_multiple(term, responses[phase, -1, stages + stage], change)
                for lane in range(min(count, nodes - start)):
                    moved = -complex(term[0, lane], term[1, lane])
                    value[start + lane, phase, j] = unmoved[phase, j, lane] + moved


@vectorised
def _subtract_multiple(total: Real, factor: complex, entry: Real) -> None:
    """Both are (real or imaginary, lanes)."""
    for lane in range(entry.shape[1]):
        product = factor * complex(entry[0, lane], entry[1, lane])
        total[0, lane], total[1, lane] = total[0, lane] - product.real, total[1, lane] - product.imag


@inlined
def _fill_response(response: Complex, derivative: Real, step: float, size: complex, growth: complex) -> None:
    """Solves v′ = (v − the Brownian phase's v) / size − growth · v at the stages, unless the size is 0.

    After `stages` columns of scratch, each stage's row has the weights of Δ, of the phase's v before the
    step, and of the Brownian phase's.
    """
    stages, pull = len(derivative), step * reciprocal(size)
    for i in range(stages):
        total = 0.0
        for j in range(stages):
            response[i, j] = derivative[i, j] - (i == j) * (pull - step * growth)
            response[i, stages + j] = (i == j) * (-pull if size != 0 else 1.0)
            total += derivative[i, j]
        response[i, -2], response[i, -1] = total if size != 0 else 1.0, -pull
    if size != 0:
        eliminate(response, stages, 2 * stages + 2)


@cache
def _radau(stages: int) -> tuple[Real, Real]:
    """Radau IIA's points in (0, 1], and the derivative there of a polynomial that is 0 at 0."""
    # They are `radau`'s, which collocates going downwards, seen upside down.
    points, derivative = (1 - radau(stages)[::-1]) / 2, -differentiation(radau, stages)[::-1, ::-1]
    return points[1:], derivative[1:, 1:].copy()
