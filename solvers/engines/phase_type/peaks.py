"""Values at a fresh peak, in phase form.

Let v(y) be the values on passing the running peak y in each upward phase. Raising the peak by dy while the
price is at it changes nothing, so v′ equals the derivative, at the top, of the solution on (y − a, y).
Values are kept as v(y) · exp(−growth · y), which is constant where nothing depends on the level.
"""

import math
from collections.abc import Callable

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import factoring_work, spend
from solvers.claims.killing import StepKilling
from solvers.claims.payoffs import Pay
from solvers.compiled import kernel
from solvers.engines.phase_type.marching import Effort, march
from solvers.engines.phase_type.scattering import ScatteringMatrix
from solvers.engines.phase_type.system import PhaseSystem
from solvers.engines.phase_type.window import Window, decay, layered, unit_columns
from solvers.numerics.euler import FEWEST_TERMS
from solvers.numerics.exponential import exponential_times
from solvers.numerics.linear import reciprocal

#: Takes v down from one peak to a lower one.
Leg = Callable[[Complex, Effort], Complex]


def grown(growth: complex, distance: float) -> complex:
    """exp(growth · distance). Most payoffs do not grow, and then it takes no call of NumPy."""
    return complex(np.exp(growth * distance)) if growth else 1.0


def trigger_values(system: PhaseSystem, pay: Pay, drawdown: float) -> Complex:
    """The payoff on passing the trigger in each downward phase, as (1, phases, 1)."""
    sizes = system.sizes[system.ups :].tolist()
    values = [0j] * len(sizes)
    for weight, power in pay.terms:
        paid = weight * grown(power, -drawdown)
        values = [
            value + paid / (1 - power * size or math.nan) for value, size in zip(values, sizes, strict=True)
        ]
    return np.array(values).reshape(1, -1, 1)


def window_below(system: PhaseSystem, killing: StepKilling, drawdown: float, peak: float) -> Window:
    return layered(system, killing.breaks, killing.rates, peak - drawdown, peak)


def stationary(window: Window, growth: float, at_trigger: Complex) -> Complex:
    """The solution that looks the same below every peak, for each column given."""
    return window.solve(at_trigger, window.system.ups, top=growth)


def carried_down(window: Window, growth: float, at_trigger: Complex, distance: float) -> Leg:
    """The way down over `distance`, if every window on it looks like this one."""
    ups = window.system.ups
    settled = window.top(stationary(window, growth, at_trigger))
    exponent = -distance * window.top(window.solve(unit_columns(ups)), growth)
    # Under a steady drift the highest Laplace node turns by π a node over the distance, and hardly decays.
    for_nodes = math.ceil(1.5 * math.log2(max(len(exponent) / FEWEST_TERMS, 1)))

    def carry(start: Complex, effort: Effort) -> Complex:
        squarings = max(round(effort.digits), 6) + for_nodes
        spend(len(exponent) * (8 + squarings) * factoring_work(ups))
        return settled + exponential_times(exponent, start - settled, squarings)

    return carry


def _marched_down(
    window: Window, growth: float, at_trigger: Complex, lower: float, upper: float, end: float
) -> Leg:
    """The way from the peak `upper` to `end`, with this window midway. Its breaks stay until `lower`."""
    windows, middle = ScatteringMatrix(window, growth), (upper + end) / 2

    def widths(peaks: Real) -> tuple[Real, Real]:
        return window.widths[0] + middle - peaks, window.widths[-1] - middle + peaks

    def carry(start: Complex, effort: Effort) -> Complex:
        edges = effort.panels(lower, upper, end, window)
        return march(windows, widths, edges, effort.stages, at_ends(start, at_trigger))[
            :, : window.system.ups
        ]

    return carry


def value_at_peak(
    system: PhaseSystem, killing: StepKilling, drawdown: float, pay: Pay, peak: float, effort: Effort
) -> Complex:
    """v(peak) as (nodes, phases, 1), by the recursion in the running maximum, for a killing that steps.

    Above the last break by a drawdown, v is stationary. From there it is solved downwards, between the peaks
    at which a break enters or leaves the window.
    """
    if (key := (id(system), pay)) not in effort.kept:
        effort.kept.clear()
        effort.kept[key] = system, *_way_down(system, killing, drawdown, pay, peak)
    _, value, legs = effort.kept[key]
    for carry in legs:
        value = carry(value, effort)
    return value


def _way_down(
    system: PhaseSystem, killing: StepKilling, drawdown: float, pay: Pay, peak: float
) -> tuple[Complex, list[Leg]]:
    """The stationary v, and the legs from there."""
    at_trigger, legs = trigger_values(system, pay, drawdown), []
    events = sorted({level + gap for level in killing.breaks.tolist() for gap in (0, drawdown)})
    for upper, lower in zip(events[::-1], [*events[-2::-1], -math.inf], strict=False):
        if upper <= peak:
            break
        end = max(lower, peak)
        window = window_below(system, killing, drawdown, (upper + end) / 2)
        if len(window.layers) == 1:
            legs.append(carried_down(window, pay.growth, at_trigger, upper - end))
        else:
            legs.append(_marched_down(window, pay.growth, at_trigger, lower, upper, end))
    highest = Window(system, [system.modes(killing.rates[:, -1])], [drawdown])
    value = highest.top(stationary(highest, pay.growth, at_trigger))
    return value.repeat(killing.nodes // len(value), axis=0), legs


def value_today(window: Window, depth: float, at_top: Complex, at_bottom: Complex) -> Complex:
    """The value at `depth` below the window's top, as (nodes, columns), given the phases' at its ends."""
    return window.system.today(window.at_depth(window.solve(at_ends(at_top, at_bottom)), depth))[:, 0]


def at_ends(at_top: Complex, at_bottom: Complex) -> Complex:
    """Every phase's values, from the upward and the downward ones', either of which may have one node."""
    ups, nodes = at_top.shape[1], max(len(at_top), len(at_bottom))
    values = np.empty((nodes, ups + at_bottom.shape[1], at_top.shape[2]), complex)
    values[:, :ups], values[:, ups:] = at_top, at_bottom
    return values


def until_full_range(
    window: Window, growth: float, peak: float, trough: float, at_top: Complex, at_bottom: Complex
) -> Complex:
    """The value today, as (nodes, 1), from each phase's when peak less trough reaches the window's width.

    The window has one layer, and values are per exp(growth · trough).
    """
    system, (width,), ((roots, shapes),) = window.system, window.widths, window.layers
    data = np.zeros((max(len(at_top), len(at_bottom)), system.size, 2), complex)
    data[:, system.ups :, :1], data[:, : system.ups, 1:] = at_bottom, at_top
    exits = window.solve(data)
    # Moving the far end of the window gives the densities of the peak at a fall and the trough at a rise.
    slopes = np.concatenate([-window.top(exits, 0.0)[..., :1], window.bottom(exits, 0.0)[..., 1:]], axis=1)
    today = np.ascontiguousarray(system.today(shapes))
    heights = float(-trough), float(width - peak)
    return _over_heights(roots, today, exits[0], window.solve(slopes)[0], width, *heights, complex(growth))


@kernel
def _over_heights(
    roots: Complex,
    today: Complex,
    exits: Complex,
    densities: Complex,
    width: float,
    lowest: float,
    highest: float,
    growth: complex,
) -> Complex:
    """The sum over spot's height h in the window, of exp(−growth · h) times a solution's value there: the
    fall's at `highest`, the rise's at `lowest`, and the densities' integral between.
    """
    values = np.zeros((len(exits), 1), np.complex128)
    for node in range(len(exits)):
        own = min(node, len(roots) - 1)
        for mode in range(roots.shape[1]):
            root = roots[own, mode]
            origin, span = width * (root.real > 0), (root - growth) * (highest - lowest)
            at_low = decay(root * (lowest - origin) - growth * lowest, True)
            at_high = decay(root * (highest - origin) - growth * highest, True)
            mean = (at_high - at_low) * reciprocal(span)
            if abs(span) < 0.01:
                mean = at_low * (
                    1 + span / 2 * (1 + span / 3 * (1 + span / 4 * (1 + span / 5 * (1 + span / 6))))
                )
            at_ends = at_high * exits[node, mode, 0] + at_low * exits[node, mode, 1]
            values[node, 0] += today[own, 0, mode] * (
                at_ends + (highest - lowest) * mean * densities[node, mode, 0]
            )
    return values
