"""The equation in the running maximum, by Radau collocation.

Below a peak m the value u solves an exit problem, with v above it. Raising the peak does not change the value
at the peak, so v′(m) = u′(m). A sweep solves that for v, and then reads today's window.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Complex, Flags, Indices, Real
from solvers.budget import spend
from solvers.compiled import kernel
from solvers.engines.windows.exits import Exits
from solvers.engines.windows.grading import window_meshes
from solvers.engines.windows.meshes import Meshes
from solvers.engines.windows.motion import Motion
from solvers.engines.windows.setting import Killing, Setting
from solvers.numerics.elements import differentiation, radau
from solvers.numerics.lanes import LANES, PACK, eliminate, fill, find_profile, get, put


class Today(NamedTuple):
    """For each sweep, the window that is read: at a price of 0 or, with `reads_slope`, u′ at its low end."""

    lows: Real
    peaks: Real
    reads_slope: Flags


class Layout:
    """The windows of several sweeps: each has one for each of its peaks, and then today's.

    A window reaches down by the drawdown, or to its sweep's `lowest`. Where a sweep `is_closed`, v is given
    at its highest peak. Otherwise that peak is out of reach, and v′ is 0 there.
    """

    def __init__(
        self,
        setting: Setting,
        peaks: Meshes,
        is_closed: Flags,
        killing: Killing,
        drawdown: float,
        lowest: Real,
        today: Today,
    ) -> None:
        self.peaks, self.is_closed = peaks, is_closed
        count = sum(peaks.sizes.tolist()) + is_closed.size - np.count_nonzero(is_closed)
        sweep, self.is_today, table = np.empty(count, np.int64), np.empty(count, bool), np.zeros((6, count))
        read, results = (today.lows, today.peaks, today.reads_slope), (sweep, self.is_today, table)
        _lay_out(peaks.nodes, peaks.sizes, is_closed, drawdown, lowest, read, results)
        (lows, tops, marks, reads_value), self.slopes = table[:4], table[4:]
        self.peaks_by_window = peaks[sweep]
        self.breaks = killing.breaks[sweep] + tops[:, None] if killing.follows_peak else killing.breaks[sweep]
        self.windows = window_meshes(setting.motion, setting.resolution, lows, tops, self.breaks, marks)
        self.values = self.windows.basis(np.zeros(count), reads_value)[:, :, None].astype(complex)


class Sweeps:
    """A layout's windows, solved. `peaks` has the mesh of each window's sweep."""

    def __init__(self, motion: Motion, layout: Layout, rates: Complex) -> None:
        self._layout, self.peaks, self.is_today = layout, layout.peaks_by_window, layout.is_today
        self.exits = Exits(motion, layout.windows, layout.breaks, rates, layout.values, layout.slopes)

    def solve(
        self, on_peaks: Complex, known: Complex, at_top: Complex | float | None = None
    ) -> tuple[Complex, Complex]:
        """v and today's reading, for each column that is `known`. A closed sweep ends at `at_top`, or 0."""
        peaks, (_, columns, nodes) = self._layout.peaks, known.shape
        count, width = peaks.cells.size, peaks.width
        spend(2e5 + count * max(nodes, LANES) * width**2 * (3 + (columns + width / 6) / 3))
        values, today = np.zeros((count, width, columns, nodes), complex), known[self.is_today]
        if at_top is not None:
            values[np.arange(count), peaks.sizes - 1, 0] = at_top
        is_closed, unit_slopes = self._layout.is_closed, differentiation(radau, peaks.degree)
        _collocate(peaks.edges, peaks.cells, is_closed, unit_slopes, on_peaks, known, values, today)
        return values, today


@kernel
def _lay_out(
    nodes: Real,
    sizes: Indices,
    is_closed: Flags,
    drawdown: float,
    lowest: Real,
    today: tuple[Real, Real, Flags],
    results: tuple[Indices, Flags, Real],
) -> None:
    """Each window's ends, its mark, and the weights of its reading on u(0) and on u′ at either end."""
    (owners, is_today, layout), window = results, 0
    lows, tops, marks = layout[0], layout[1], layout[2]
    on_value, on_low_slope, on_high_slope = layout[3], layout[4], layout[5]
    for sweep in range(sizes.size):
        for node in range(sizes[sweep] - is_closed[sweep]):
            top = nodes[sweep, node]
            owners[window], is_today[window], on_high_slope[window] = sweep, False, 1.0
            lows[window], tops[window], marks[window] = max(top - drawdown, lowest[sweep]), top, math.inf
            window += 1
        low, top, reads_slope = today[0][sweep], today[1][sweep], today[2][sweep]
        owners[window], is_today[window], lows[window], tops[window] = sweep, True, low, top
        on_value[window], on_low_slope[window] = not reads_slope, reads_slope
        # A value is most accurate on an edge, so spot is one, unless it is all but on an end.
        marks[window] = 0.0 if not reads_slope and min(-low, top) > 1e-3 * (top - low) else math.inf
        window += 1


@kernel
def _collocate(
    edges: Real,
    cells: Indices,
    is_closed: Flags,
    unit_slopes: Real,
    on_peaks: Complex,
    known: Complex,
    values: Complex,
    today: Complex,
) -> None:
    """Solves v′ = on_peaks · v + known, with each v′ from the cell above, and adds v's part in `today`."""
    degree, (_, width, columns, nodes), first = len(unit_slopes) - 1, values.shape, 0
    system = np.empty((width, width + columns, PACK))
    slopes, pattern = np.empty((width, width)), np.empty((width, width))
    starts, stops = np.empty(width, np.int64), np.empty(width, np.int64)
    for sweep in range(cells.size):
        size = cells[sweep] * degree + 1
        rows = size - is_closed[sweep]
        for i in range(size):
            cell = i // degree
            for j in range(size):
                slopes[i, j] = 1.0 * (i == j == rows)
                if i < size - 1 and 0 <= j - cell * degree <= degree:
                    length = edges[sweep, cell + 1] - edges[sweep, cell]
                    slopes[i, j] = unit_slopes[i - cell * degree, j - cell * degree] / length
                is_weighed = on_peaks[first + i, j, 0] != 0 or on_peaks[first + i, j, nodes - 1] != 0
                pattern[i, j] = slopes[i, j] != 0 or (i < rows and is_weighed)
        find_profile(pattern, size, starts, stops)
        for start in range(0, nodes, LANES):
            used = min(LANES, nodes - start)
            for i in range(size):
                for j in range(starts[i], stops[i]):
                    fill(system[i, j], slopes[i, j])
                    for lane in range(used if i < rows else 0):
                        put(system[i, j], lane, slopes[i, j] - on_peaks[first + i, j, start + lane])
                for j in range(columns):
                    given = known[first + i, j] if i < rows else values[sweep, i, j]
                    fill(system[i, width + j], 0.0)
                    for lane in range(used):
                        put(system[i, width + j], lane, given[start + lane])
            eliminate(system, 0, size, starts, stops, False)
            for i in range(size):
                for j in range(columns):
                    for lane in range(used):
                        values[sweep, i, j, start + lane] = value = get(system[i, width + j], lane)
                        today[sweep, j, start + lane] += on_peaks[first + rows, i, start + lane] * value
        first += rows + 1
