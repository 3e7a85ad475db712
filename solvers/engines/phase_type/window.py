"""The backward equation on a window of levels, cut into layers with a killing rate each."""

from collections.abc import Sequence

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.compiled import kernel
from solvers.engines.phase_type.system import Modes, PhaseSystem
from solvers.numerics import linear

#: A width that stands for a half-line: every mode dies out across it.
ENDLESS = 1e12
# Decay stops short of underflow, so that a ratio of two vanishing probabilities stays defined.
_LEAST_EXPONENT = -600.0


class Window:
    """A batch of windows, with the layers' `widths` as (windows, layers) from the bottom up.

    A solution is a vector of mode amplitudes, layer after layer. Each mode is scaled to 1 at the end of its
    layer where it is largest, so nothing overflows. Matrices are (windows, nodes, rows, amplitudes).
    """

    def __init__(self, system: PhaseSystem, layers: Sequence[Modes], widths: Real) -> None:
        self.system, self.layers, self.widths = system, layers, widths
        self.batch = (widths.shape[0], max(modes.roots.shape[0] for modes in layers))
        spend(1e5 + 1.5 * self.batch[0] * self.batch[1] * factoring_work(system.size * len(layers)))
        self._ends = [_at_ends(modes.roots, widths[:, index].copy()) for index, modes in enumerate(layers)]

    @property
    def fastest(self) -> float:
        """The highest rate at which a mode varies with the level."""
        return max(float(np.abs(modes.roots).max()) for modes in self.layers)

    def top(self, slope: float | None = None) -> Complex:
        """The upward phases' values at the top or, given `slope`, their derivatives less slope · value."""
        return self._edge(len(self.layers) - 1, 1, slice(None, self.system.ups), slope)

    def bottom(self, slope: float | None = None) -> Complex:
        """As `top`, for the downward phases at the bottom."""
        return self._edge(0, 0, slice(self.system.ups, None), slope)

    def inside(self, layer: int, above_floor: Real | float, below_ceiling: Real | float) -> Complex:
        """Today's regime's value at a point, given by its distances to both ends of its layer."""
        modes = self.layers[layer]
        distance = np.where(
            modes.roots.real > 0, -np.reshape(below_ceiling, (-1, 1, 1)), np.reshape(above_floor, (-1, 1, 1))
        )
        row = self.system.today(modes.shapes)[:, 0] * decay(modes.roots * distance)
        return self._placed(row[:, :, None], layer)

    def at_depth(self, depth: float) -> Complex:
        """As `inside`, for a point at `depth` below the top of a single window."""
        layer = len(self.layers) - 1
        while layer > 0 and depth > self.widths[0, layer]:
            depth -= self.widths[0, layer]
            layer -= 1
        return self.inside(layer, max(self.widths[0, layer] - depth, 0.0), depth)

    def integrated(self, low: float, high: float, slope: float) -> Complex:
        """∫ exp(−slope · height) · today's regime's value, over heights in a window of one layer."""
        exponents = (self.layers[0].roots - slope)[:, None] * (high - low)
        # Each mode is integrated from the end where it is largest.
        is_rising = exponents.real > 0
        at_low, at_high = (np.exp(-slope * x) * self.inside(0, x, self.widths[0, 0] - x) for x in (low, high))
        falls = np.where(is_rising, -exponents, exponents) - 1e-300
        return np.where(is_rising, at_high, at_low) * (high - low) * np.expm1(falls) / falls

    def joints(self) -> list[Complex]:
        """The conditions that join each layer smoothly to the next."""
        return [self._state(layer, 1) - self._state(layer + 1, 0) for layer in range(len(self.layers) - 1)]

    def matrix(self, top: Complex, bottom: Complex) -> Complex:
        """The conditions `top` and `bottom`, followed by the joints."""
        return np.concatenate([top, bottom, *self.joints()], axis=2)

    def solve(self, matrix: Complex, data: Complex, first_row: int = 0) -> Complex:
        """The amplitudes that meet `data`, (…, rows, columns), from `first_row` on, and 0 in other rows."""
        full = np.zeros((*matrix.shape[:3], data.shape[-1]), complex)
        full[..., first_row : first_row + data.shape[-2], :] = data
        return linear.solve_scaled(matrix, full)

    def response(self, rows: Complex) -> Complex:
        """The matrix that takes the phases' values at the window's ends to `rows` of the solution."""
        matrix = self.matrix(self.top(), self.bottom())
        scale = linear.row_scale(matrix)
        transposed = linear.solve((matrix * scale).swapaxes(2, 3), rows.swapaxes(2, 3)) * scale
        return transposed[:, :, : self.system.size].swapaxes(2, 3)

    def _edge(self, layer: int, end: int, phases: slice, slope: float | None) -> Complex:
        modes = self.layers[layer]
        factors = self._ends[layer][end]
        if slope is not None:
            factors = factors * (modes.roots - slope)[:, None]
        return self._placed(modes.shapes[:, phases] * factors, layer)

    def _state(self, layer: int, end: int) -> Complex:
        """What is continuous across a joint: each phase's value, then each regime's derivative."""
        modes = self.layers[layer]
        slopes = modes.shapes[:, : self.system.regimes] * modes.roots[:, None]
        state = np.concatenate([modes.shapes[:, self.system.state_phases], slopes], axis=1)
        return self._placed(state * self._ends[layer][end], layer)

    def _placed(self, block: Complex, layer: int) -> Complex:
        if len(self.layers) == 1:
            return block
        size = self.system.size
        rows = np.zeros((*self.batch, block.shape[2], size * len(self.layers)), complex)
        rows[..., layer * size : (layer + 1) * size] = block
        return rows


class HalfLine:
    """The solutions below a level that vanish far down, and are `at_top` (upward phases, columns) on it."""

    def __init__(self, modes: Modes, at_top: Complex) -> None:
        ups, ordered = at_top.shape[0], modes.rising_first
        self._roots, self._shapes = ordered.roots[:, :ups], ordered.shapes[:, :, :ups]
        self._amplitudes = linear.solve(self._shapes[:, :ups], at_top)

    def values(self, phases: slice, depth: float) -> Complex:
        return (self._shapes[:, phases] * decay(-depth * self._roots)[:, None]) @ self._amplitudes


def layered(system: PhaseSystem, breaks: Real, rates: Complex, lower: Real, upper: Real) -> Window:
    """The windows from `lower` to `upper` under a step killing. All must hold the same breaks.

    `rates` is (nodes, pieces).
    """
    middle = lower.size // 2
    first = int(np.searchsorted(breaks, lower[middle], side="right"))
    last = max(int(np.searchsorted(breaks, upper[middle], side="left")), first)
    edges = np.empty((lower.size, last - first + 2))
    edges[:, 0], edges[:, 1:-1], edges[:, -1] = lower, breaks[first:last], upper
    layers = [system.modes(rates[:, piece]) for piece in range(first, last + 1)]
    return Window(system, layers, edges[:, 1:] - edges[:, :-1])


def decay(exponent: Complex) -> Complex:
    return np.exp(np.where(exponent.real < _LEAST_EXPONENT, _LEAST_EXPONENT, exponent))


@kernel
def _at_ends(roots: Complex, widths: Real) -> tuple[Complex, Complex]:
    """Each mode at the bottom and at the top of a layer, as (windows, nodes, 1, modes)."""
    shape = (widths.size, roots.shape[0], 1, roots.shape[1])
    bottom, top = np.ones(shape, np.complex128), np.ones(shape, np.complex128)
    for w, node, mode in np.ndindex(widths.size, roots.shape[0], roots.shape[1]):
        root = roots[node, mode]
        exponent = (-root if root.real > 0 else root) * widths[w]
        far_end = bottom if root.real > 0 else top
        far_end[w, node, 0, mode] = np.exp(
            exponent if exponent.real > _LEAST_EXPONENT else _LEAST_EXPONENT + 0j
        )
    return bottom, top
