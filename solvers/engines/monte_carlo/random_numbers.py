"""Random streams that restart from any key, so that a bumped contract sees the same paths.

The bits are SplitMix64's (Steele, Lea and Flood), and the normals come from Marsaglia and Tsang's ziggurat.
"""

import math
from typing import Any

import numpy as np

from solvers.arrays import Real
from solvers.compiled import inlined

STREAM = np.dtype([("counter", np.uint64)])
#: A record of `STREAM`.
Stream = Any

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
#: The ziggurat's layers, and where its tail must begin for them to have equal areas.
_LAYERS, _TAIL = 256, 3.6541528853610088


def _layer_widths() -> Real:
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


@inlined
def subkey(key: np.uint64, index: int) -> np.uint64:
    """The key of one of the unrelated streams under `key`."""
    return _mixed(key ^ _mixed(np.uint64(index + 1) * _INCREMENT))


@inlined
def uniform(stream: Stream) -> float:
    """Above 0 and below 1."""
    return _fraction(_bits(stream))


@inlined
def exponential(stream: Stream) -> float:
    return -math.log(uniform(stream))


@inlined
def normal(stream: Stream) -> float:
    while True:
        bits = _bits(stream)
        layer = bits & np.uint64(_LAYERS - 1)
        above = layer + np.uint64(1)
        z = (2 * _fraction(bits) - 1) * _WIDTHS[layer]
        if abs(z) < _WIDTHS[above]:
            return z
        if layer == 0:
            while True:
                excess = exponential(stream) / _TAIL
                if 2 * exponential(stream) > excess * excess:
                    return math.copysign(_TAIL + excess, z)
        if _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-z * z / 2):
            return z


@inlined
def _bits(stream: Stream) -> np.uint64:
    stream.counter += _INCREMENT
    return _mixed(stream.counter)


@inlined
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11) | np.uint64(1))) * 2.0**-53


@inlined
def _mixed(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
