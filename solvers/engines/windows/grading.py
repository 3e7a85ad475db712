"""Where the cells of windows and of peaks go: towards each place where the value is not smooth."""

import math

import numpy as np

from solvers.arrays import Flags, Real
from solvers.engines.windows.meshes import Kinks, Meshes
from solvers.engines.windows.motion import Motion
from solvers.engines.windows.setting import Killing, Resolution, Setting

#: The thickness that cells are graded to, in boundary layers.
_LAYERS = 2.0
#: The edges around a layer that a drift has pressed thin, in cells of `Resolution.damping_width`.
_PRESSED = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
#: The thinner a layer at a window's end, the less may be left of it. Each edge is there below this thinness.
_NEEDED_BELOW = np.array([1e-4, 1.0, 1.0, 1.0, 1.0, 1e-4])
#: At a break of the killing, a layer is as faint as it is thin. Under this share it needs no cells.
_FAINT = 3e-3
#: The jumps that carry a kink to where it still matters, and those that do so only if its layer is pressed.
_COPIES, _PRESSED_COPIES = (-1, 1, -2), (2, -3)


def window_meshes(
    motion: Motion, resolution: Resolution, lows: Real, highs: Real, breaks: Real, marks: Real
) -> Meshes:
    """Graded towards the ends and the killing's `breaks`, with an edge on each window's mark."""
    places = np.concatenate([lows[:, None], highs[:, None], breaks], axis=1)
    thin, thick = motion.layers(places)
    if breaks.size:
        is_outside = (places < lows[:, None]) | (places > highs[:, None])
        thin[is_outside] = thick[is_outside] = math.inf
        thin[:, 2:] = np.where(thin < _FAINT * thick, thick, thin)[:, 2:]
    kinks = [(marks[:, None], math.inf), *around(motion, resolution, places, (thin, thick), highs - lows)]
    if motion.knots.size:
        kinks.append((motion.knots, math.inf))
    return Meshes.graded(lows, highs, kinks, resolution.fineness, resolution.in_price, motion.thinnest)


def peak_meshes(
    setting: Setting, lows: Real, highs: Real, killing: Killing, drawdown: float, kinks: list[Kinks]
) -> Meshes:
    """v has a kink wherever either end of its window passes a break of the killing or a knot of the model."""
    motion, resolution, ends = setting.motion, setting.resolution, np.array([0.0, drawdown])
    if killing.breaks.size and not killing.follows_peak:
        places = (killing.breaks[:, :, None] + ends).reshape(lows.size, -1)
        thin, thick = (0.75 * layer.repeat(2, axis=1) for layer in motion.layers(killing.breaks))
        kinks = [*kinks, *around(motion, resolution, places, (thin, thick), highs - lows)]
    if motion.knots.size:
        offsets = np.append(ends, -killing.breaks[0]) if killing.follows_peak else ends
        layers = 2 * _LAYERS * motion.layers(motion.knots)[1].repeat(offsets.size)
        kinks = [*kinks, (np.add.outer(motion.knots, offsets).ravel(), layers)]
    return Meshes.graded(lows, highs, kinks, 1.5 * resolution.fineness, resolution.in_peak, motion.thinnest)


def around(
    motion: Motion, resolution: Resolution, places: Real, layers: tuple[Real, Real], spans: Real
) -> list[Kinks]:
    """The grading for these `Motion.layers`, in meshes of these spans.

    Jumps of nearly one size copy each kink, ever more smoothly. Only copies that are sharp count.
    """
    thin, thick = layers
    kinks, is_pressed = _layer(resolution, places, thin, thick, spans, thins_out=True)
    if motion.spike is None:
        return kinks
    size, deviation = motion.spike
    for count in _COPIES + _PRESSED_COPIES * bool(is_pressed.any()):
        blur = deviation * math.sqrt(abs(count))
        is_sharp = (_LAYERS * blur < np.minimum(spans / 4, abs(size)))[:, None] & (thin < math.inf)
        if not is_sharp.any():
            continue
        copies = np.where(is_sharp & (is_pressed | (count in _COPIES)), places + count * size, math.inf)
        wide = np.hypot(2 * abs(count) * thick, blur)
        narrow = np.hypot(np.where(is_pressed, 1, 2) * thin, 0.7 * blur) if abs(count) == 1 else wide
        kinks += _layer(resolution, copies, narrow, wide, spans, thins_out=False)[0]
    return kinks


def _layer(
    resolution: Resolution, places: Real, thin: Real, thick: Real, spans: Real, thins_out: bool
) -> tuple[list[Kinks], Flags]:
    """A layer that a drift presses thin dies out within a few cells, and those after it may be wide."""
    is_pressed = 3 * resolution.damping_width * thin < np.minimum(thick, spans[:, None] / 4)
    if not np.count_nonzero(is_pressed):
        return [(places, _LAYERS * thin)], is_pressed
    thinness = np.where(is_pressed, thin / thick if thins_out else 0.5, math.inf)
    offsets = thin[..., None] * (resolution.damping_width * _PRESSED)
    edges = np.where(thinness[..., None] < _NEEDED_BELOW, places[..., None] + offsets, math.inf)
    graded = places, _LAYERS * np.where(is_pressed, thick, thin)
    return [graded, (edges.reshape(len(places), -1), math.inf)], is_pressed
