"""Where the cells of windows and of peaks go: towards each place where the value is not smooth."""

import math

import numpy as np

from solvers.arrays import Real
from solvers.engines.windows.meshes import Kinks, Meshes
from solvers.engines.windows.motion import Motion
from solvers.engines.windows.setting import Killing, Resolution, Setting

#: The thickness that cells are graded to, in boundary layers.
LAYERS = 2.0
#: The edges around a layer that a drift has pressed thin, in cells of `Resolution.damping_width`.
_PRESSED = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
#: The thinner a layer, the less of it may be left over. Each of those edges is there below this thinness.
_NEEDED_BELOW = np.array([1e-4, 1.0, 1.0, 1.0, 1.0, 1e-4])
#: At a break of the killing, a layer is as faint as it is thin. Under this share it needs no cells.
_FAINT = 3e-3


def window_meshes(
    motion: Motion, resolution: Resolution, lows: Real, highs: Real, breaks: Real, marks: Real
) -> Meshes:
    """Graded towards the ends and the killing's `breaks`, with an edge on each window's mark."""
    places = np.concatenate([lows[:, None], highs[:, None], breaks], axis=1)
    thin, thick = motion.layers(places)
    if breaks.size:
        is_outside = (places < lows[:, None]) | (places > highs[:, None])
        thin[is_outside] = thick[is_outside] = math.inf
    kinks: list[Kinks] = [(marks[:, None], math.inf)]
    if motion.knots.size:
        kinks.append((motion.knots, math.inf))
    # A layer that a drift presses thin dies out within a few cells, and those after it may be wide.
    spans, layers = highs - lows, LAYERS * thin
    is_pressed = 3 * resolution.damping_width * thin < np.minimum(thick, spans[:, None] / 4)
    if is_pressed.any():
        layers = np.where(is_pressed, LAYERS * thick, layers)
        thinness = np.where(is_pressed, thin / thick, math.inf)
        thinness[:, 2:] = np.where(is_pressed & (thinness > _FAINT), 0.5, math.inf)[:, 2:]
        offsets = thin[..., None] * (resolution.damping_width * _PRESSED)
        edges = np.where(thinness[..., None] < _NEEDED_BELOW, places[..., None] + offsets, math.inf)
        kinks.append((edges.reshape(lows.size, -1), math.inf))
    kinks += [(places, layers), *echoes(motion, places, layers, spans)]
    return Meshes.graded(lows, highs, kinks, resolution.fineness, resolution.in_price, thin.min(axis=1))


def echoes(motion: Motion, places: Real, layers: Real, spans: Real) -> list[Kinks]:
    """Jumps of nearly one size copy each kink, ever more smoothly. Only copies that are sharp count."""
    if motion.spike is None:
        return []
    (size, deviation), copies = motion.spike, []
    for count in (-1, 1, -2):
        blur = LAYERS * deviation * math.sqrt(abs(count))
        if blur < abs(size):
            is_sharp = (blur < spans / 4)[..., None] & (layers < math.inf)
            thicknesses = np.hypot(2 * abs(count) * layers, blur)
            copies.append((np.where(is_sharp, places + count * size, math.inf), thicknesses))
    return copies


def peak_meshes(
    setting: Setting, lows: Real, highs: Real, killing: Killing, drawdown: float, kinks: list[Kinks]
) -> Meshes:
    """v has a kink wherever either end of its window passes a break of the killing or a knot of the model."""
    motion, ends = setting.motion, np.array([0.0, drawdown])
    if killing.breaks.size and not killing.follows_peak:
        places = (killing.breaks[:, :, None] + ends).reshape(lows.size, -1)
        layers = 1.5 * motion.layer(killing.breaks).repeat(2, axis=1)
        kinks = [*kinks, (places, layers), *echoes(motion, places, layers, highs - lows)]
    if motion.knots.size:
        offsets = np.append(ends, -killing.breaks[0]) if killing.follows_peak else ends
        layers = 2 * LAYERS * motion.layer(motion.knots).repeat(offsets.size)
        kinks = [*kinks, (np.add.outer(motion.knots, offsets).ravel(), layers)]
    resolution = setting.resolution
    return Meshes.graded(lows, highs, kinks, 1.5 * resolution.fineness, resolution.in_peak)
