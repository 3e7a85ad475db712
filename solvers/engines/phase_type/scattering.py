"""Windows that slide or stretch across the same breaks, so that only their outermost layers change.

Rising modes run in from a window's top, and falling ones from its bottom. They scatter off the breaks into
modes that run back out, and those are reflected at the ends. Scattering and reflection are solved once. Only
the decays across the outer layers differ between windows, and only the slowest modes survive them.
"""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.compiled import kernel
from solvers.engines.phase_type.window import DEAD, Window
from solvers.numerics.lanes import (
    LANES,
    PACK,
    add_scaled,
    exponentiate,
    fill,
    get,
    multiply,
    packed,
    put,
    subtract_product,
)
from solvers.numerics.lanes import eliminate as eliminate_packs
from solvers.numerics.linear import add_multiple, eliminate, scale_rows, scaled


class ScatteringMatrix:
    """Stands for every window with the layers of `like`, which has two or more.

    `growths` are the slopes, as `Window` has them, at the top and at the bottom if that moves too.
    """

    def __init__(self, like: Window, *growths: complex) -> None:
        self.system = system = like.system
        self.growths = growths
        self._lowest, self._highest = like.layers[0], like.layers[-1]
        scattered = Window(system, like.layers, [0.0, *like.widths[1:-1], 0.0]).scattered()
        # Rising modes run out at the bottom, and falling ones at the top.
        self._scattered = scattered[-1]
        self._scattered[:, : system.ups] = scattered[0, :, : system.ups]
        spend(len(self._scattered) * factoring_work(system.size))
        self._ends = reflections(
            *self._highest, *self._lowest, system.ups, system.regimes, np.array(growths, complex)
        )

    def slopes(self, lowest: Real, highest: Real) -> Complex:
        """For these widths of the outer layers, the matrices that take the phases' values at the ends to
        the Brownian phases' outward slopes there, as (windows, nodes, slopes, phases).
        """
        system = self.system
        spend(3e4 + lowest.size * len(self._scattered) * factoring_work(0.6 * system.size + system.regimes))
        layers = self._highest.roots, self._lowest.roots, self._scattered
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


@kernel
def _slopes(
    ends: Complex,
    top_roots: Complex,
    bottom_roots: Complex,
    scattered: Complex,
    ups: int,
    regimes: int,
    highest: Real,
    lowest: Real,
) -> Complex:
    """With F = B · (decays · scattering · decays), (I + F)·c = W·v. The transposed system is the one solved,
    as there are fewer slopes than phases. The lanes are nodes and, if those are few, several windows.
    """
    nodes, height, size = ends.shape
    slopes = np.empty((lowest.size, nodes, height - size, size), np.complex128)
    system, decays = np.empty((size, height, PACK)), np.empty((2, size, PACK))
    arriving, widths = np.empty((size, PACK)), np.empty((2, LANES))
    node_of, window_of = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    starts, stops = np.empty(size, np.int64), np.empty(size, np.int64)
    for start in range(0, nodes, LANES):
        count = min(nodes - start, LANES)
        for lane in range(LANES):
            node_of[lane] = start + lane % count
        reflect = packed(ends.reshape(nodes, height * size), node_of).reshape(height, size, PACK)
        scatter = packed(scattered.reshape(-1, size * size), node_of).reshape(size, size, PACK)
        top, bottom = packed(top_roots, node_of), packed(bottom_roots, node_of)
        for window in range(0, lowest.size, LANES // count):
            for lane in range(LANES):
                window_of[lane] = own = min(window + lane // count, lowest.size - 1)
                widths[0, lane], widths[1, lane] = highest[own], lowest[own]
            first, end = surviving(top, bottom, widths[0], widths[1], ups, decays[0])
            first_out, end_out = surviving(bottom, top, widths[1], widths[0], ups, decays[1])
            for j in range(first, end):
                for mode in range(first_out, end_out):
                    fill(arriving[mode], 0.0)
                    subtract_product(arriving[mode], scatter[mode, j], decays[0, j])
                    multiply(arriving[mode], decays[1, mode])
                for row in range(first, height):
                    if row < end or row >= size:
                        is_top = row < ups or size <= row < size + regimes
                        fill(system[j, row], 1.0 * (row == j))
                        for mode in range(ups if is_top else first_out, end_out if is_top else ups):
                            subtract_product(system[j, row], reflect[row, mode], arriving[mode])
            eliminate_packs(system, first, end, starts, stops, True)
            for row in range(size, height):
                for phase in range(size):
                    total, is_top = arriving[0], phase < ups
                    fill(total, 0.0)
                    add_scaled(total, 1.0 * (is_top == (row < size + regimes)), reflect[row, phase])
                    for mode in range(first if is_top else ups, ups if is_top else end):
                        subtract_product(total, system[mode, row], reflect[mode, phase])
                    for lane in range(LANES):
                        slopes[window_of[lane], node_of[lane], row - size, phase] = get(total, lane)
    return slopes


@kernel
def surviving(rising: Real, falling: Real, down: Real, up: Real, ups: int, decays: Real) -> tuple[int, int]:
    """Fills in the decays of the rising roots over `down` and the falling over `up`, and gives the range of
    those that survive in any lane.
    """
    first, end = ups, ups
    for mode in range(len(decays)):
        root, widths, sign = (rising[mode], down, -1.0) if mode < ups else (falling[mode], up, 1.0)
        alive = 0
        for lane in range(LANES):
            exponent = scaled(get(root, lane), sign * widths[lane])
            is_dead = exponent.real < -DEAD
            put(decays[mode], lane, complex(-DEAD) if is_dead else exponent)
            alive += not is_dead
        if alive:
            first, end = min(first, mode), max(end, mode + 1)
    for mode in range(first, end):
        exponentiate(decays[mode])
    return first, end
