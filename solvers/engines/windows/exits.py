"""The exit problem (k − L)·u = 0 on many windows, by Galerkin's method with Lobatto's rule.

Divided by half the variance, it is B·u = jumps out + the slopes at the ends. One number is read from each
window, so one solve with Bᵀ gives its weights on everything outside.
"""

import math
from functools import cache

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import OverBudget, spend
from solvers.claims.payoffs import CASH, Pay
from solvers.compiled import inlined, kernel
from solvers.engines.windows.meshes import Meshes
from solvers.engines.windows.motion import Motion
from solvers.numerics.elements import differentiation, lobatto, to_series
from solvers.numerics.lanes import LANES, PACK, add_scaled, eliminate, fill, find_profile, get, packed, put

_MOST_ENTRIES = 8_000_000
#: Below the trigger, cells on which a polynomial is the loss to rounding.
_LOSS_DEPTHS, _LOSS_DEGREE = np.array([30.0, 14.0, 6.0, 2.0, 0.0]), 12
_NO_JUMPS = np.empty((0, 0, 0))


class Exits:
    """The weights of one reading of each window's u on the values outside it, as (windows, …, Laplace nodes).

    A reading is `values` · u + `slopes` · (u′ at the low end, u′ at the high end), where `values` is
    (windows, nodes, 1 or Laplace nodes). One of u′ at the high end reads nothing else. `rates` is the killing
    between a window's `breaks`.
    """

    def __init__(
        self, motion: Motion, windows: Meshes, breaks: Real, rates: Complex, values: Complex, slopes: Real
    ) -> None:
        self._motion, self._windows = motion, windows
        self.lows, self.highs = windows.lows, windows.highs
        count, width, lanes = self.lows.size, windows.width, max(len(rates), LANES)
        if width * max(count * lanes, width * motion.has_jumps) > _MOST_ENTRIES:
            raise OverBudget
        variance, drift, rate = motion.coefficients(windows.nodes)
        spend(lanes * count * width * (10 + windows.degree**2 / 4))
        self._inside = np.zeros((count, width * motion.has_jumps, len(rates)), complex)
        #: The weights on u at each window's two ends.
        self.ends = np.empty((count, 2, len(rates)), complex)
        breaks, rates = np.ascontiguousarray(breaks), np.ascontiguousarray(rates, complex)
        at_once = max(_MOST_ENTRIES // (8 * width**2), 1) if motion.has_jumps else count
        for some in (slice(first, first + at_once) for first in range(0, count, at_once)):
            jumps = _NO_JUMPS
            if motion.has_jumps:
                jumps = _jumps_within(motion, windows[some], np.asarray(rate)[some], lanes)
            _solve(
                (windows.edges[some], windows.cells[some], breaks[some]),
                _unit_cell(windows.degree),
                (variance[some], drift[some], jumps, rates),
                (np.ascontiguousarray(values[some], complex), np.ascontiguousarray(slopes[:, some])),
                (self._inside[some], self.ends[some]),
            )

    def above(self, targets: Meshes, until: Real | float = math.inf) -> Complex:
        """The weights on a function above each window, which is 0 beyond `until`."""
        return self._outside(targets, 1, self.highs, until)

    def below(self, targets: Meshes, until: Real | float = -math.inf) -> Complex:
        return self._outside(targets, 0, self.lows, until)

    def paying(self, pay: Pay, floor: float) -> Complex:
        """The weight of a fall out of each window times its payoff, as one column."""
        count = self.lows.size
        if not self._motion.has_jumps:
            return self.ends[:, :1] * (1.0 if pay is CASH else pay(self.lows, self.highs)[:, None, None])
        depths, degree = (_LOSS_DEPTHS, _LOSS_DEGREE) if pay.uses_peak else (np.zeros(1), 2)
        below = Meshes(self.lows[:, None] - depths, np.full(count, depths.size - 1), lobatto(degree))
        return pay(np.maximum(below.nodes, floor), self.highs[:, None])[:, None] @ self.below(below)

    def _outside(self, targets: Meshes, side: int, end: Real, until: Real | float) -> Complex:
        count, inner, nodes = self._inside.shape
        if count * targets.width * nodes > _MOST_ENTRIES / 2:
            raise OverBudget
        spend(count * targets.width * nodes * (5 + inner / 4))
        weights = np.zeros((count, targets.width, nodes), complex)
        if self._motion.has_jumps:
            lows, highs = (end, np.maximum(end, until)) if side else (np.minimum(end, until), end)
            at_once = max(_MOST_ENTRIES // (8 * inner * targets.width), 1)
            for some in (slice(first, first + at_once) for first in range(0, count, at_once)):
                landings = self._motion.landings(self._windows[some], targets[some], lows[some], highs[some])
                np.matmul(landings.swapaxes(1, 2), self._inside[some].view(float), weights[some].view(float))
        _add_end(weights, targets.basis(end), self.ends, side)
        return weights


def _jumps_within(motion: Motion, windows: Meshes, rate: Real, lanes: int) -> Real:
    """[window, node, node]: the jumps' part of the generator. This pays for their elimination too."""
    jumps, width = motion.landings(windows, windows, windows.lows, windows.highs), windows.width
    jumps.reshape(len(jumps), -1)[:, :: width + 1] -= rate
    # Each node is eliminated from those that jump to it, in the columns of those that it jumps to.
    is_joined = jumps != 0
    rows, columns = (np.arange(width) - is_joined.argmax(axis=axis) for axis in (1, 2))
    spend(lanes * float(((rows + windows.degree) * (columns + windows.degree)).sum()) / 3 + 25 * jumps.size)
    return jumps


@kernel
def _add_end(weights: Complex, basis: Real, ends: Complex, side: int) -> None:
    for window, target in np.ndindex(basis.shape):
        if basis[window, target] != 0:
            for node in range(ends.shape[2]):
                weights[window, target, node] += basis[window, target] * ends[window, side, node]


@cache
def _unit_cell(degree: int) -> tuple[Real, Real, Real]:
    """On a cell of width 1: Lobatto's weights, each basis function's slope at each node, and ∫ φᵢ′·φⱼ′."""
    weights, slopes = to_series(degree)[0].copy(), differentiation(lobatto, degree)
    return weights, slopes, slopes.T @ (weights[:, None] * slopes)


@kernel
def _solve(
    meshes: tuple[Real, Indices, Real],
    unit_cell: tuple[Real, Real, Real],
    coefficients: tuple[Real, Real, Real, Complex],
    readings: tuple[Complex, Real],
    results: tuple[Complex, Complex],
) -> None:
    """With Bᵀ·g = `values` inside, and g at the ends from `slopes`, a reading is

    g · (jumps out) + (values − Bᵀ·g) · u at the ends.
    """
    cells, (variances, _, jumps, rates) = meshes[1], coefficients
    (values, slopes), (inside, ends) = readings, results
    degree, width, nodes = unit_cell[0].size - 1, variances.shape[1], rates.shape[0]
    matrix, masses = np.empty((width, width)), np.empty((width, rates.shape[1]))
    system, lost = np.empty((width, width + 1, PACK)), np.empty(LANES, np.complex128)
    starts, stops = np.empty(width, np.int64), np.empty(width, np.int64)
    for start in range(0, nodes, LANES):
        killing, used = packed(rates, np.arange(start, start + LANES)), min(LANES, nodes - start)
        for window in range(cells.size):
            last = cells[window] * degree
            _assemble(window, meshes, unit_cell, coefficients, matrix, masses)
            find_profile(matrix, last + 1, starts, stops)
            low, high = slopes[0, window], -slopes[1, window]
            for i in range(last + 1):
                for j in range(starts[i], stops[i]):
                    fill(system[i, j], matrix[i, j])
                known, source = low * matrix[i, 0] + high * matrix[i, last], system[i, width]
                value = values[window, i, 0] - known
                for lane in range(LANES):
                    put(source, lane, value)
                for lane in range(used if values.shape[2] > 1 else 0):
                    put(source, lane, values[window, i, start + lane] - known)
                given = low if i == 0 else high if i == last else 0.0
                for piece in range(len(killing)):
                    if masses[i, piece]:
                        add_scaled(system[i, i], masses[i, piece], killing[piece])
                        add_scaled(source, -given * masses[i, piece], killing[piece])
            eliminate(system, 1, last, starts, stops, False)
            for side in range(2):
                i = side * last
                for j in range(max(starts[i], 1), min(stops[i], last)):
                    add_scaled(system[i, width], -matrix[i, j], system[j, width])
                for lane in range(used):
                    ends[window, side, start + lane] = get(system[i, width], lane)
            if not jumps.size:
                continue
            lost[:] = 0.0
            for i in range(last + 1):
                mass, leaving = masses[i].sum(), -jumps[window, i, : last + 1].sum()
                for lane in range(used):
                    g = low if i == 0 else high if i == last else get(system[i, width], lane)
                    inside[window, i, start + lane] = mass * g
                    for piece in range(len(killing)):
                        lost[lane] += g * masses[i, piece] * (leaving + rates[start + lane, piece])
            # Across a thin layer this weight is a difference of vast numbers, whose rounding would act as a
            # killing. But the slope of a constant is 0, so it is what the other weights leave.
            for lane in range(used if high else 0):
                ends[window, 1, start + lane] = -ends[window, 0, start + lane] - lost[lane]


@inlined
def _assemble(
    window: int,
    meshes: tuple[Real, Indices, Real],
    unit_cell: tuple[Real, Real, Real],
    coefficients: tuple[Real, Real, Real, Complex],
    matrix: Real,
    masses: Real,
) -> None:
    """Bᵀ with no killing, and each node's weight on each piece of the killing."""
    (edges, cells, breaks), (variances, drifts, jumps, _) = meshes, coefficients
    weights, derivative, stiffness = unit_cell
    degree = weights.size - 1
    last = cells[window] * degree
    for i in range(last + 1):
        for j in range(last + 1):
            matrix[i, j] = 0.0
        for piece in range(masses.shape[1]):
            masses[i, piece] = 0.0
    for cell in range(cells[window]):
        length, first, piece = edges[window, cell + 1] - edges[window, cell], cell * degree, 0
        while piece < breaks.shape[1] and breaks[window, piece] < edges[window, cell] + length / 2:
            piece += 1
        for i in range(degree + 1):
            mass = 2 * weights[i] / variances[window, first + i]
            masses[first + i, piece] += mass * length
            for j in range(degree + 1):
                advection = mass * drifts[window, first + i] * derivative[i, j]
                matrix[first + j, first + i] += stiffness[i, j] / length - advection
            for j in range(last + 1 if jumps.size else 0):
                matrix[j, first + i] -= mass * length * jumps[window, first + i, j]
