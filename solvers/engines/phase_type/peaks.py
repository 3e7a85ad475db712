"""Values at a fresh peak, in phase form.

Let v(y) be the values on passing the running peak y in each upward phase. Raising the peak by dy while the
price is at it changes nothing, so v′ equals the derivative, at the top, of the solution on (y − a, y).
Values are kept as v(y) · exp(−growth · y), which is constant where nothing depends on the level.
"""

import numpy as np

from solvers.arrays import Complex, Real
from solvers.claims.killing import StepKilling
from solvers.claims.payoffs import Pay
from solvers.engines.phase_type.marching import Coefficients, Effort, march
from solvers.engines.phase_type.scattering import ScatteringMatrix
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import Window, layered
from solvers.numerics.exponential import exponential


def trigger_values(system: PhaseSystem, pay: Pay, drawdown: float) -> Complex:
    """The payoff on passing the trigger in each downward phase, as one column."""
    sizes = system.sizes[system.ups :, None]
    return np.asarray(
        sum(weight * np.exp(-power * drawdown) / (1 - power * sizes) for weight, power in pay.terms)
    )


def window_below(system: PhaseSystem, killing: StepKilling, drawdown: float, peak: float) -> Window:
    return layered(system, killing.breaks, killing.rates, np.array([peak - drawdown]), np.array([peak]))


def stationary(window: Window, growth: float, at_trigger: Complex) -> Complex:
    """The amplitudes of the solution that looks the same below every peak, one for each column given."""
    return window.solve(window.matrix(window.top(growth), window.bottom()), at_trigger, window.system.ups)


def carried_down(
    window: Window, growth: float, at_trigger: Complex, end: Complex, distance: float, effort: Effort
) -> Complex:
    """v at `distance` below where it is `end`, if every window between looks like this one."""
    if distance <= 0:
        return end
    settled = (window.top() @ stationary(window, growth, at_trigger))[0, :, :, 0]
    generator = window.response(window.top(growth))[0, :, :, : window.system.ups]
    decay = exponential(-distance * generator, squarings=max(round(effort.digits), 6))
    return settled + (decay @ (end - settled)[..., None])[..., 0]


def value_at_peak(
    system: PhaseSystem, killing: StepKilling, drawdown: float, pay: Pay, peak: float, effort: Effort
) -> Complex:
    """v(peak) as (nodes, phases), by the recursion in the running maximum, for a killing that steps.

    Above the last break by a drawdown, v is stationary. From there it is solved downwards, between the peaks
    at which a break enters or leaves the window.
    """
    at_trigger, ups = trigger_values(system, pay, drawdown), system.ups
    events = sorted({level + gap for level in killing.breaks.tolist() for gap in (0, drawdown)})
    highest = Window(system, [system.modes(killing.rates[:, -1])], np.array([[drawdown]]))
    value = (highest.top() @ stationary(highest, pay.growth, at_trigger))[0, :, :, 0]
    value = value.repeat(killing.nodes // len(value), axis=0)

    def across(window: Window, peak: float) -> Coefficients:
        scattering, (lowest, *_, highest) = ScatteringMatrix(window), window.widths[0]

        def coefficients(peaks: Real) -> Complex:
            slopes = scattering.slopes(lowest + peak - peaks, highest + peaks - peak, pay.growth)
            return np.concatenate([slopes[..., :ups], slopes[..., ups:] @ at_trigger], axis=3)

        return coefficients

    for upper, lower in zip(events[::-1], [*events[-2::-1], -np.inf], strict=False):
        if upper <= peak:
            break
        end = max(lower, peak)
        window = window_below(system, killing, drawdown, (upper + end) / 2)
        if len(window.layers) == 1:
            value = carried_down(window, pay.growth, at_trigger, value, upper - end, effort)
        else:
            edges = effort.panels(lower, upper, end, window)
            value = march(across(window, (upper + end) / 2), edges, effort.stages, value)
    return value


def value_today(window: Window, depth: float, at_peak: Complex, at_bottom: Complex) -> Complex:
    """The value at `depth` below the window's top, given each phase's value at its ends, as (nodes, 1)."""
    ups = window.system.ups
    response = window.response(window.at_depth(depth))[0, :, 0]
    return ((response[:, :ups] * at_peak).sum(axis=1) + (response[:, ups:] * at_bottom).sum(axis=1))[:, None]


def until_full_range(
    window: Window, growth: float, peak: float, trough: float, at_top: Complex, at_bottom: Complex
) -> Complex:
    """The value today, as (nodes, 1), from each phase's when peak less trough reaches the window's width.

    The window has one layer, and values are per exp(growth · trough).
    """
    ups, width = window.system.ups, float(window.widths[0, 0])
    data = np.zeros((max(window.batch[1], len(at_top)), window.system.size, 2), complex)
    data[:, ups:, 0], data[:, :ups, 1] = at_bottom, at_top
    matrix = window.matrix(window.top(), window.bottom())
    matrix = np.broadcast_to(matrix, (1, len(data), *matrix.shape[2:]))
    amplitudes = window.solve(matrix, data)
    falling, rising = amplitudes[..., :1], amplitudes[..., 1:]
    # Moving the far end of the window gives the densities of the peak at a fall and the trough at a rise.
    slopes = np.concatenate([-window.top(0.0) @ falling, window.bottom(0.0) @ rising], axis=2)
    lowest, highest = -trough, width - peak
    value = (
        np.exp(-growth * highest) * window.inside(0, highest, peak) @ falling
        + np.exp(-growth * lowest) * window.inside(0, lowest, width - lowest) @ rising
        + window.integrated(lowest, highest, growth) @ window.solve(matrix, slopes)
    )
    return value[0, :, 0]
