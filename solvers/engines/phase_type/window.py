"""The backward equation on a window of levels, cut into layers with a killing rate each."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.compiled import inlined, kernel
from solvers.engines.phase_type.system import Modes, PhaseSystem
from solvers.lazy import cached_property
from solvers.numerics import lanes
from solvers.numerics.linear import add_multiple, largest_modulus

#: A width that stands for a half-line: every mode dies out across it.
ENDLESS = 1e12
#: A mode that has decayed by this many powers of e is dropped, unless it is among the slowest.
DEAD = 50.0
# Their decay stops short of underflow, so that a ratio of two vanishing probabilities stays defined.
_LEAST_EXPONENT = -600.0


class Window:
    """Layers and their `widths`, from the bottom up.

    A solution is its modes' amplitudes, as (layers, nodes, modes, columns). Each mode is scaled to 1 at the
    end of its layer where it is largest, so nothing overflows. Values are (nodes, phases, columns). Wherever
    a `slope` is given, a value stands for its derivative in the level less slope · value.
    """

    def __init__(self, system: PhaseSystem, layers: Sequence[Modes], widths: Sequence[float]) -> None:
        self.system, self.layers, self.widths = system, layers, widths

    @cached_property
    def fastest(self) -> float:
        """The highest rate at which a mode varies with the level."""
        return max([largest_modulus(modes.roots) for modes in self.layers])

    def solve(
        self, data: Complex, first_row: int = 0, top: complex | None = None, bottom: complex | None = None
    ) -> Complex:
        """The solution that meets `data`, (nodes or 1, rows, columns), from `first_row` on, and 0 elsewhere.

        The rows are the upward phases' values at the top, the downward phases' at the bottom, and then the
        falls across each joint, as `_fill_joint` has them. `top` and `bottom` are slopes.
        """
        return self._solved(data, first_row, _condition(top), _condition(bottom))

    def scattered(self) -> Complex:
        """The solutions in which one mode of amplitude 1 runs in from an end: a column for each phase."""
        return self._solved(unit_columns(self.system.size), 0, _AMPLITUDE, _AMPLITUDE)

    def top(self, solution: Complex, slope: complex | None = None) -> Complex:
        """The upward phases' values at the top."""
        return self.inside(solution, -1, self.widths[-1], 0.0, range(self.system.ups), slope)

    def bottom(self, solution: Complex, slope: complex | None = None) -> Complex:
        """The downward phases' values at the bottom."""
        return self.inside(solution, 0, 0.0, self.widths[0], range(self.system.ups, self.system.size), slope)

    def at_depth(self, solution: Complex, depth: float, phases: range | None = None) -> Complex:
        """As `inside`, at `depth` below the top."""
        layer = len(self.layers) - 1
        while layer > 0 and depth > self.widths[layer]:
            depth -= self.widths[layer]
            layer -= 1
        return self.inside(solution, layer, max(self.widths[layer] - depth, 0.0), depth, phases)

    def inside(
        self,
        solution: Complex,
        layer: int,
        height: float,
        depth: float,
        phases: range | None = None,
        slope: complex | None = None,
    ) -> Complex:
        """The values of `phases`, or else of the regimes, at these distances from the ends of a layer."""
        system, modes = self.system, self.layers[layer]
        rows = (0, system.regimes) if phases is None else (phases.start, phases.stop)
        point = float(height), float(depth)
        return _values(*modes, system.ups, system.regimes, solution[layer], *rows, *point, *_condition(slope))

    def _solved(
        self, data: Complex, first_row: int, top: tuple[complex, float], bottom: tuple[complex, float]
    ) -> Complex:
        system, layers, size = self.system, len(self.layers), self.system.size
        roots, shapes = self.layers[0] if layers == 1 else _stacked(self.layers)
        nodes = max(len(data), len(roots) // layers)
        spend(3e4 + nodes * layers**2 * (factoring_work(size) + data.shape[2] * size * size))
        widths, data = np.array(self.widths, float), np.ascontiguousarray(data, complex)
        return _solve(roots, shapes, widths, system.ups, system.regimes, data, first_row, *top, *bottom)


def _stacked(layers: Sequence[Modes]) -> Modes:
    """One layer's nodes after another's, with as many for each."""
    nodes, size = max([modes.roots.shape for modes in layers])
    roots, shapes = (
        np.empty((len(layers), nodes, size), complex),
        np.empty((len(layers), nodes, size, size), complex),
    )
    for index, modes in enumerate(layers):
        roots[index], shapes[index] = modes
    return Modes(roots.reshape(-1, size), shapes.reshape(-1, size, size))


@cache
def unit_columns(size: int) -> Complex:
    """The identity, as data for a window. Callers must not write to it."""
    return np.eye(size, dtype=complex)[None]


def layered(system: PhaseSystem, breaks: Real, rates: Complex, lower: float, upper: float) -> Window:
    """The window from `lower` to `upper` under a step killing, whose `rates` are (nodes, pieces)."""
    levels = breaks.tolist()
    first = bisect_right(levels, lower)
    last = max(bisect_left(levels, upper), first)
    layers = [system.modes(rates[:, piece]) for piece in range(first, last + 1)]
    return Window(system, layers, [high - low for low, high in pairwise([lower, *levels[first:last], upper])])


#: In place of a `_condition`, it fixes the amplitudes of the modes that run in from that end.
_AMPLITUDE = 0j, 0.0


def _condition(slope: complex | None) -> tuple[complex, float]:
    """The weights of a value and of its derivative."""
    return (1 + 0j, 0.0) if slope is None else (complex(-slope), 1.0)


@inlined
def is_slowest(mode: int, ups: int, regimes: int) -> bool:
    return ups - regimes <= mode < ups + regimes


@inlined
def decay(exponent: complex, is_kept: bool) -> complex:
    """exp(exponent), or 0 for a dead mode."""
    if exponent == 0:
        return 1 + 0j
    if exponent.real < -DEAD and not is_kept:
        return 0j
    if exponent.real < _LEAST_EXPONENT:
        return complex(math.exp(_LEAST_EXPONENT))
    size = math.exp(exponent.real)
    if abs(exponent.imag) < 1e-9:  # as under a real killing rate
        return complex(size, size * exponent.imag)
    return complex(size * math.cos(exponent.imag), size * math.sin(exponent.imag))


@inlined
def _at(root: complex, height: float, depth: float, is_kept: bool) -> complex:
    """A mode's factor at a point of its layer."""
    return decay(root * (-depth if root.real > 0 else height), is_kept)


@kernel
def _values(
    roots: Complex,
    shapes: Complex,
    ups: int,
    regimes: int,
    amplitudes: Complex,
    first_phase: int,
    end_phase: int,
    height: float,
    depth: float,
    of_value: complex,
    of_slope: float,
) -> Complex:
    nodes, size, columns = amplitudes.shape
    values = np.zeros((nodes, end_phase - first_phase, columns), np.complex128)
    for node in range(nodes):
        own = min(node, len(roots) - 1)
        for mode in range(size):
            root = roots[own, mode]
            factor = _at(root, height, depth, is_slowest(mode, ups, regimes)) * (of_value + of_slope * root)
            for phase in range(first_phase, end_phase if factor != 0 else 0):
                term = factor * shapes[own, phase, mode]
                add_multiple(values[node, phase - first_phase], term, amplitudes[node, mode], 0, columns)
    return values


@kernel
def _solve(
    roots: Complex,
    shapes: Complex,
    widths: Real,
    ups: int,
    regimes: int,
    data: Complex,
    first_row: int,
    top_value: complex,
    top_slope: float,
    bottom_value: complex,
    bottom_slope: float,
) -> Complex:
    """The modes are `_stacked`. Equations and unknowns both run from the top down, so that with the dead
    modes dropped the matrix is a band.
    """
    layers, size, columns = widths.size, roots.shape[1], data.shape[2]
    unknowns, rates = layers * size, len(roots) // layers
    nodes = max(rates, len(data))
    solution = np.empty((layers, nodes, size, columns), np.complex128)
    count = lanes.lanes_for(nodes, unknowns)
    system = np.empty((unknowns, unknowns + columns, 2, count))
    for start in range(0, nodes, count):
        system.fill(0.0)
        for layer, mode, lane in np.ndindex(layers, size, count):
            own, first = layer * rates + min(start + lane, rates - 1), (layers - 1 - layer) * size
            root, shape, column = roots[own, mode], shapes[own, :, mode], system[:, first + mode, :, lane]
            width = float(widths[layer])
            across = _at(root, width, width, is_slowest(mode, ups, regimes))
            above, below = (1 + 0j, across) if root.real > 0 else (across, 1 + 0j)
            if layer == layers - 1:
                _fill_end(column[:ups], shape[:ups], mode, root, above, top_value, top_slope)
            else:
                _fill_joint(column[first + ups - size : first + ups], shape, root, above, ups, regimes)
            if layer == 0:
                rows = column[first + ups :]
                _fill_end(rows, shape[ups:], mode - ups, root, below, bottom_value, bottom_slope)
            else:
                _fill_joint(column[first + ups : first + ups + size], shape, root, -below, ups, regimes)
        for given in range(data.shape[1]):
            row = system[_equation(first_row + given, ups, size, layers), unknowns:]
            for j in range(columns):
                for lane in range(count):
                    entry = data[min(start + lane, len(data) - 1), given, j]
                    row[j, 0, lane], row[j, 1, lane] = entry.real, entry.imag
        lanes.solve(system)
        for layer, mode in np.ndindex(layers, size):
            row = system[(layers - 1 - layer) * size + mode, unknowns:]
            for lane in range(min(count, nodes - start)):
                for j in range(columns):
                    solution[layer, start + lane, mode, j] = complex(row[j, 0, lane], row[j, 1, lane])
    return solution


@inlined
def _fill_end(
    rows: Real, shape: Complex, place: int, root: complex, factor: complex, of_value: complex, of_slope: float
) -> None:
    weight = factor * (of_value + of_slope * root)
    for row in range(len(rows) if weight != 0 else 0):
        entry = shape[row] * weight
        rows[row, 0], rows[row, 1] = entry.real, entry.imag
    if of_value == 0 and of_slope == 0 and 0 <= place < len(rows):
        rows[place, 0] = 1


@inlined
def _fill_joint(rows: Real, shape: Complex, root: complex, factor: complex, ups: int, regimes: int) -> None:
    """Each phase's value is continuous. A regime's two Brownian phases share theirs, so the downward one
    stands for the derivative.
    """
    for phase in range(len(rows) if factor != 0 else 0):
        entry = shape[phase] * (factor * root if ups <= phase < ups + regimes else factor)
        rows[phase, 0], rows[phase, 1] = entry.real, entry.imag


@inlined
def _equation(row: int, ups: int, size: int, layers: int) -> int:
    """Where a row of the data is in the matrix."""
    return row if row < ups else (layers - 1 - row // size) * size + row % size + (ups if row >= size else 0)
