"""Windows that slide or stretch across the same breaks, so that only their outermost layers change.

Rising modes run in from a window's top, and falling ones from its bottom. They scatter off the breaks into
modes that run back out, and those are reflected at the ends. Scattering and reflection are solved once. Only
the decays across the outer layers differ between windows, and only the slowest modes survive them.
"""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.compiled import inlined, kernel
from solvers.engines.phase_type.window import Window, decay, is_slowest
from solvers.numerics.linear import add_multiple, eliminate, scale_rows


class ScatteringMatrix:
    """Stands for every window with the layers of `like`, which has two or more.

    `growths` are the slopes, as `Window` has them, at the top and at the bottom if that moves too.
    """

    def __init__(self, like: Window, *growths: complex) -> None:
        self.system = system = like.system
        self.growths = growths
        self._lowest, self._highest = like.layers[0], like.layers[-1]
        scattered = Window(system, like.layers, [0.0, *like.widths[1:-1], 0.0]).scattered()
        self._to_bottom, self._to_top = scattered[0], scattered[-1]
        spend(len(self._to_top) * factoring_work(system.size))
        self._ends = reflections(
            *self._highest, *self._lowest, system.ups, system.regimes, np.array(growths, complex)
        )

    def slopes(self, lowest: Real, highest: Real) -> Complex:
        """For these widths of the outer layers, the matrices that take the phases' values at the ends to
        the Brownian phases' outward slopes there, as (windows, nodes, slopes, phases).
        """
        system = self.system
        spend(3e4 + lowest.size * len(self._to_top) * factoring_work(0.6 * system.size + system.regimes))
        layers = self._highest.roots, self._lowest.roots, self._to_top, self._to_bottom
        return _slopes(self._ends, *layers, system.ups, system.regimes, highest, lowest)


@kernel
def reflections(
    top_roots: Complex,
    top_shapes: Complex,
    bottom_roots: Complex,
    bottom_shapes: Complex,
    ups: int,
    regimes: int,
    growths: Complex,
) -> Complex:
    """The conditions at both ends, solved for the amplitudes c of the modes that run in: c = W·v − B·out.

    v is the phases' values at that end, and out the modes that arrive there. The result has W in its
    diagonal blocks and B in the others. For each of `growths`, further rows give outward slopes alike.
    """
    nodes, size = max(len(top_roots), len(bottom_roots)), top_roots.shape[1]
    ends = np.zeros((nodes, size + regimes * growths.size, size), np.complex128)
    system = np.empty((size, 2 * size), np.complex128)
    for end in range(2):
        roots, shapes = (bottom_roots, bottom_shapes) if end else (top_roots, top_shapes)
        first, count, outwards = (ups, size - ups, -1.0) if end else (0, ups, 1.0)
        for node in range(nodes):
            own = min(node, len(roots) - 1)
            for i in range(count if node == own else 0):
                for j in range(size):
                    system[i, count + j] = shapes[own, first + i, j]
                for j in range(count):
                    system[i, j], system[i, count + first + j] = shapes[own, first + i, first + j], i == j
            if node == own:
                scale_rows(system, count, count + size)
                eliminate(system, count, count + size)
            for i in range(count):
                for j in range(size):
                    ends[node, first + i, j] = system[i, count + j]
            for regime in range(regimes if end < growths.size else 0):
                row = ends[node, size + end * regimes + regime]
                for mode in range(size):
                    slope = outwards * shapes[own, first + regime, mode] * (roots[own, mode] - growths[end])
                    if first <= mode < first + count:
                        add_multiple(row, slope, ends[node, mode], 0, size)
                    else:
                        row[mode] -= slope
    return ends


@inlined
def surviving(
    rising: Complex, falling: Complex, down: float, up: float, ups: int, regimes: int, decays: Complex
) -> tuple[int, int]:
    """Fills in the decays of the `rising` roots over `down` and the `falling` over `up`, and gives the range
    of those that survive.
    """
    first, end = decays.size, 0
    for mode in range(decays.size):
        exponent = -rising[mode] * down if mode < ups else falling[mode] * up
        decays[mode] = decay(exponent, is_slowest(mode, ups, regimes))
        if decays[mode] != 0:
            first, end = min(first, mode), mode + 1
    return first, end


@kernel
def _slopes(
    ends: Complex,
    top_roots: Complex,
    bottom_roots: Complex,
    to_top: Complex,
    to_bottom: Complex,
    ups: int,
    regimes: int,
    highest: Real,
    lowest: Real,
) -> Complex:
    """With F = B · (decays · scattering · decays), (I + F)·c = W·v. The transposed system is the one solved,
    as there are fewer slopes than phases.
    """
    nodes, size = len(ends), ends.shape[2]
    wanted = ends.shape[1] - size
    slopes = np.zeros((lowest.size, nodes, wanted, size), np.complex128)
    system = np.empty((size, size + wanted), np.complex128)
    inward, outward, arriving = (
        np.empty(size, np.complex128),
        np.empty(size, np.complex128),
        np.empty(size, np.complex128),
    )
    for node in range(nodes):
        top, bottom = top_roots[min(node, len(top_roots) - 1)], bottom_roots[min(node, len(bottom_roots) - 1)]
        for window in range(lowest.size):
            first, end = surviving(top, bottom, highest[window], lowest[window], ups, regimes, inward)
            first_out, end_out = surviving(
                bottom, top, lowest[window], highest[window], ups, regimes, outward
            )
            count = end - first
            for j in range(first, end):
                for mode in range(first_out, end_out):
                    scattered = to_bottom[node, mode, j] if mode < ups else to_top[node, mode, j]
                    arriving[mode] = outward[mode] * scattered * inward[j]
                for column in range(count + wanted):
                    row = first + column if column < count else size + column - count
                    is_top = row < ups or size <= row < size + regimes
                    total = (row == j) + 0j
                    for mode in range(
                        np.uintp(ups if is_top else first_out), np.uintp(end_out if is_top else ups)
                    ):
                        total += ends[node, row, mode] * arriving[mode]
                    system[j - first, column] = total
            eliminate(system, count, count + wanted)
            for slope in range(wanted):
                result = slopes[window, node, slope]
                _add_values(result, 1.0, ends[node, size + slope], slope < regimes, ups)
                for row in range(first, end):
                    _add_values(result, -system[row - first, count + slope], ends[node, row], row < ups, ups)
    return slopes


@inlined
def _add_values(result: Complex, factor: complex, row: Complex, is_top: bool, ups: int) -> None:
    """Adds a multiple of the part of a row of `reflections` that is in W."""
    add_multiple(result, factor, row, 0 if is_top else ups, ups if is_top else row.size)
