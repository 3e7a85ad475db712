"""Windows that slide or stretch across the same breaks, so that only their outermost layers change."""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.engines.phase_type.window import Window, decay
from solvers.numerics import linear


class ScatteringMatrix:
    """Stands for every window with the layers of `like`, which has two or more.

    The modes that run in from a window's ends scatter off the breaks into modes that run back out. That
    scattering is solved once, which leaves one unknown a phase for each window, whatever its layers.
    """

    def __init__(self, like: Window) -> None:
        self._system = system = like.system
        layers = [modes.rising_first for modes in like.layers]
        self._lowest, self._highest = layers[0], layers[-1]
        widths = like.widths[:1].copy()
        widths[:, [0, -1]] = 0
        joints = np.concatenate(Window(system, layers, widths).joints(), axis=2)[0]
        ups, size, last = system.ups, system.size, joints.shape[1]
        incoming, others = (
            [*range(last, last + ups), *range(ups, size)],
            [*range(ups), *range(size, last), *range(last + ups, last + size)],
        )
        solved = linear.solve_scaled(joints.take(others, axis=2), -joints.take(incoming, axis=2))
        self._to_bottom, self._to_top = solved[:, :ups], solved[:, ups - size :]

    def slopes(self, lowest: Real, highest: Real, top: float, bottom: float | None = None) -> Complex:
        """`Window.response` of top(`top`) and bottom(`bottom`), for these widths of the outer layers."""
        ups, size = self._system.ups, self._system.size
        rising, falling = slice(None, ups), slice(ups, None)
        spend(1e5 + 2 * lowest.size * len(self._to_top) * factoring_work(size))
        direction = np.where(np.arange(size) < ups, -1.0, 1.0)
        across_lowest = decay(direction * self._lowest.roots * lowest[:, None, None])
        across_highest = decay(direction * self._highest.roots * highest[:, None, None])
        arriving = np.empty((lowest.size, len(self._to_top), 1, size), complex)
        arriving[:, :, 0, rising] = across_highest[..., rising]
        arriving[:, :, 0, falling] = across_lowest[..., falling]
        at_top = across_highest[..., falling, None] * self._to_top * arriving
        at_bottom = across_lowest[..., rising, None] * self._to_bottom * arriving

        def edge(is_top: bool, slope: float | None) -> Complex:
            modes, scattered = (self._highest, at_top) if is_top else (self._lowest, at_bottom)
            own, back = (rising, falling) if is_top else (falling, rising)
            shapes = modes.shapes[:, own] * (1 if slope is None else (modes.roots - slope)[:, None])
            rows = shapes[..., back] @ scattered
            rows[..., own] += shapes[..., own]
            return rows

        matrix, rows = np.concatenate([edge(True, None), edge(False, None)], axis=2), edge(True, top)
        if bottom is not None:
            rows = np.concatenate([rows, edge(False, bottom)], axis=2)
        return linear.solve(matrix.swapaxes(2, 3), rows.swapaxes(2, 3)).swapaxes(2, 3)
