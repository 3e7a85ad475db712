"""The generator of one regime on uneven nodes. The first and last nodes absorb."""

import numpy as np

from solvers.arrays import Real
from solvers.models.process import Dynamics, StateJumps

_SUBCELLS = 2.0 ** (-np.arange(25) / 2)
_TINY = 1e-200


def neighbour_rates(nodes: Real, mean: Real, variance: Real, monotone: bool) -> tuple[Real, Real]:
    """Rates down and up from each inner node, exact for 1, x and exp(x), so for a payoff's straight parts.

    With `monotone`, a rate that a strong drift would make negative is 0, and the other keeps exp(x) exact.
    """
    gaps = np.diff(nodes)
    below, above = gaps[:-1], gaps[1:]
    bend_below, bend_above = _bend(-below), _bend(above)
    scale = 1 / (above * bend_below + below * bend_above)
    down = (above * variance / 2 - mean * bend_above) * scale
    up = (below * variance / 2 + mean * bend_below) * scale
    if not monotone:
        return down, up
    loss, gain = -np.expm1(-below), np.expm1(above)
    return (
        np.maximum(down - np.minimum(up, 0.0) * gain / loss, 0.0),
        np.maximum(up - np.minimum(down, 0.0) * loss / gain, 0.0),
    )


def _bend(x: Real) -> Real:
    """exp(x) − 1 − x."""
    return np.where(np.abs(x) < 1e-3, x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120))), np.expm1(x) - x)


def jump_generator(nodes: Real, dynamics: Dynamics) -> Real:
    """The dense generator. A jump lands between nodes, where the value is interpolated to third order."""
    jumps = dynamics.jumps
    assert jumps is not None
    inner, rows = nodes[1:-1], np.arange(nodes.size - 2)
    sizes = nodes - inner[:, None]
    sizes[rows, rows + 1] = sizes[rows, rows + 2]
    tails = [jumps.tail(inner, sizes, power) for power in range(3)]
    rates = _long_jumps(nodes, sizes, tails)

    # The long jumps' compensator is a drift, and the short jumps are a Taylor series.
    long_mean, long_variance = (tail[rows, rows] + tail[rows, rows + 2] for tail in tails[1:])
    short_variance = np.maximum(jumps.variance(inner) - long_variance, 0.0)
    down, up = neighbour_rates(
        nodes, dynamics.mean(inner) - long_mean, dynamics.variance(inner) + short_variance, monotone=False
    )
    rates[rows, rows] += down
    rates[rows, rows + 2] += up
    _add_short_jumps(rates, nodes, jumps)
    rates[rows, rows + 1] = 0.0
    rates[rows, rows + 1] = -rates.sum(axis=1)
    return np.pad(rates, ((1, 1), (0, 0)))


def _long_jumps(nodes: Real, sizes: Real, tails: list[Real]) -> Real:
    """Rates of the jumps that pass a neighbouring node. Those that pass an end stop there."""
    rows, gaps = np.arange(nodes.size - 2), np.diff(nodes)
    offsets = np.arange(gaps.size) - rows[:, None]
    direction = (offsets < 0).astype(float) - (offsets > 1)
    mass, first, second = (direction * np.diff(tail, axis=1) for tail in tails)
    left, right = sizes[:, :-1], sizes[:, 1:]
    to_right = (first - left * mass) / gaps
    rates = np.zeros(sizes.shape)
    rates[:, :-1] = mass - to_right
    rates[:, 1:] += to_right
    rates[:, [0, -1]] += tails[0][:, [0, -1]]

    # A chord overstates by (y − left) · (right − y) times a second divided difference, which a cubic blends
    # from both ends of the cell. The blend is taken where the excess lies: at the mean of a narrow law, and
    # three fifths as far from the middle for a wide one.
    excess = (left + right) * first - second - left * right * mass
    mean = np.clip(first / np.maximum(mass, _TINY), left, np.maximum(left, right))
    narrowness = np.clip(1 - 2 * (second - mean * first) / np.maximum(excess, _TINY), 0.6, 1.0)
    into_cell = gaps / 2 + narrowness * (mean - left - gaps / 2)
    blend = np.zeros(excess.shape)
    blend[:, 0] = 1.0
    blend[:, 1:-1] = (gaps[:-2] + into_cell[:, 1:-1]) / (gaps[:-2] + gaps[1:-1] + gaps[2:])
    curvature = -((blend * excess)[:, :-1] + ((1 - blend) * excess)[:, 1:]) / (gaps[:-1] + gaps[1:])
    rates[:, :-2] += curvature / gaps[:-1]
    rates[:, 1:-1] -= curvature * (1 / gaps[:-1] + 1 / gaps[1:])
    rates[:, 2:] += curvature / gaps[1:]
    return rates


def _add_short_jumps(rates: Real, nodes: Real, jumps: StateJumps) -> None:
    """Adds the third and fourth moments of the jumps within a cell, which no refinement would reveal."""
    centres = np.arange(2, nodes.size - 2)
    stencils = centres[:, None] + np.arange(-2, 3)
    distances = nodes[stencils] - nodes[centres, None]
    moments = np.zeros((centres.size, 5))
    for neighbour in (1, 3):
        edges = distances[:, [neighbour]] * _SUBCELLS
        mass, first, second = (np.diff(jumps.tail(nodes[centres], edges, power)) for power in range(3))
        ends = edges[:, 1:], edges[:, :-1]
        mean = np.clip(first / np.maximum(mass, _TINY), np.minimum(*ends), np.maximum(*ends))
        moments[:, 3] += (mean * (3 * second - 2 * mean * first)).sum(axis=1)
        moments[:, 4] += (mean**2 * (6 * second - 5 * mean * first)).sum(axis=1)
    unit, powers = distances[:, [4]], np.arange(5)
    vandermonde = (distances / unit)[:, None, :] ** powers[:, None]
    rates[centres[:, None] - 1, stencils] += np.linalg.solve(
        vandermonde, (moments / unit**powers)[..., None]
    )[..., 0]
