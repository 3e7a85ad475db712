"""Complex problems of one shape, solved side by side so that each step is a vector instruction.

A pack is an array's last axis: the real parts of one number in each of the `LANES`, then its imaginary parts.
"""

import math

import numpy as np
from numpy import uintp

from solvers.arrays import Complex, Indices, Real
from solvers.compiled import inlined, kernel, vectorised
from solvers.numerics import linear
from solvers.numerics.linear import magnitude, scaled

LANES = 24
PACK = 2 * LANES
#: A pivot gives way only to an entry this many times larger, as rows are swapped one lane at a time.
_PIVOT_RATIO = 4.0
#: With fewer systems too many lanes would be idle, and larger ones would not fit in the cache.
_FEWEST_SYSTEMS, _LARGEST_SIZE = 8, 48
#: Taylor's series of exp, from its highest power. It is exact to rounding for a modulus under 1/4.
_TAYLOR = tuple(1 / math.factorial(power) for power in range(11, -1, -1))


@inlined
def get(pack: Real, lane: int) -> complex:
    return complex(pack[lane], pack[LANES + lane])


@inlined
def put(pack: Real, lane: int, value: complex) -> None:
    pack[lane], pack[LANES + lane] = value.real, value.imag


@vectorised
def fill(pack: Real, value: float) -> None:
    for lane in range(LANES):
        pack[lane], pack[LANES + lane] = value, 0.0


@vectorised
def copy(pack: Real, source: Real) -> None:
    for part in range(PACK):
        pack[part] = source[part]


@vectorised
def add_scaled(total: Real, factor: float, pack: Real) -> None:
    for part in range(PACK):
        total[part] += factor * pack[part]


@vectorised
def multiply(pack: Real, factor: Real) -> None:
    for lane in range(LANES):
        put(pack, lane, get(pack, lane) * get(factor, lane))


@vectorised
def subtract_product(total: Real, first: Real, second: Real) -> None:
    for lane in range(LANES):
        put(total, lane, get(total, lane) - get(first, lane) * get(second, lane))


@vectorised
def exponentiate(pack: Real) -> None:
    """By scaling and squaring, since the C library takes one number at a time."""
    largest = 0.0
    for lane in range(LANES):
        largest = max(largest, magnitude(get(pack, lane)))
    squarings = max(math.frexp(4 * largest)[1], 0)
    shrink = math.ldexp(1.0, -squarings)
    for lane in range(LANES):
        z, total = scaled(get(pack, lane), shrink), 0j
        for coefficient in _TAYLOR:
            total = total * z + coefficient
        put(pack, lane, total)
    for _ in range(squarings):
        for lane in range(LANES):
            put(pack, lane, get(pack, lane) * get(pack, lane))


@kernel
def packed(values: Complex, rows: Indices) -> Real:
    """A pack for each column, whose lanes are these `rows`. The last row stands for any past it."""
    packs = np.empty((values.shape[1], PACK))
    for lane in range(LANES):
        row = values[min(rows[lane], len(values) - 1)]
        for column in range(row.size):
            put(packs[column], lane, row[column])
    return packs


@inlined
def lanes_for(count: int, size: int) -> int:
    """How many of `count` systems of this size to solve at once."""
    return LANES if count >= _FEWEST_SYSTEMS and size <= _LARGEST_SIZE else 1


@kernel
def solve(systems: Real) -> None:
    """As `linear.eliminate` after `scale_rows`, for (rows, columns, real or imaginary, `lanes_for` them)."""
    size, width, _, count = systems.shape
    if count == 1:
        alone = systems.reshape(size, 2 * width).view(np.complex128)
        linear.scale_rows(alone, size, width)
        linear.eliminate(alone, size, width)
        return
    system, scales = systems.reshape(size, width, PACK), np.empty(PACK)
    for i in range(size):
        fill(scales, 0.0)
        for j in range(size):
            _add_magnitudes(scales, system[i, j])
        for lane in range(LANES):
            scales[lane] = 1 / scales[lane]
        for j in range(width):
            multiply(system[i, j], scales)
    eliminate(system, 0, size, np.empty(size, np.int64), np.empty(size, np.int64), True)


@kernel
def eliminate(system: Real, first: int, end: int, starts: Indices, stops: Indices, pivots: bool) -> None:
    """Gaussian elimination of the rows and columns from `first` to before `end`, in (rows, columns, PACK).

    The columns past the square part become their solutions. Row i has entries from `starts[i]` to before
    `stops[i]`, which never falls. The leading minors must be sound, as they are if the Hermitian part is
    positive, unless it `pivots`. Then it fills in `starts` and `stops` itself, as it goes.
    """
    square, width = system.shape[0], system.shape[1]
    for k in range(first, end):
        if pivots:
            _pivot(system, k, end, starts, stops)
        row, stop = system[k], min(stops[k], end)
        pivot = row[k]
        for lane in range(LANES):
            # Scaled first, or the square of a tiny pivot would underflow.
            size = magnitude(get(pivot, lane))
            unit = scaled(get(pivot, lane), 1 / size)
            put(pivot, lane, scaled(unit.conjugate(), 1 / (size * (unit.real**2 + unit.imag**2))))
        for j in range(uintp(k + 1), uintp(stop)):
            multiply(row[j], pivot)
        for j in range(uintp(square), uintp(width)):
            multiply(row[j], pivot)
        for i in range(k + 1, end):
            if starts[i] <= k:
                _subtract_row(system[i], row, k, k + 1, stop)
                _subtract_row(system[i], row, k, square, width)
    for i in range(end - 2, first - 1, -1):
        for k in range(i + 1, min(stops[i], end)):
            _subtract_row(system[i], system[k], k, square, width)


@inlined
def find_profile(matrix: Real, size: int, starts: Indices, stops: Indices) -> None:
    """The `starts` and `stops` that hold the diagonal and each entry that is not 0."""
    stop = 0
    for i in range(size):
        starts[i] = i
        for j in range(size):
            if matrix[i, j] != 0 or i == j:
                starts[i], stop = min(starts[i], j), max(stop, j + 1)
        stops[i] = stop


@inlined
def _subtract_row(row: Real, other: Real, k: int, start: int, stop: int) -> None:
    """The row loses its entry k times the other row."""
    for j in range(uintp(start), uintp(stop)):
        subtract_product(row[j], row[k], other[j])


@inlined
def _pivot(system: Real, k: int, end: int, starts: Indices, stops: Indices) -> None:
    """Takes the row that is best over all lanes, then mends each lane in which it is poor."""
    best, largest = k, 0.0
    for i in range(k, end):
        size = norm(system[i, k])
        starts[i] = k if size else end
        if size > largest:
            best, largest = i, size
    row, starts[best] = system[k], starts[k]
    for j in range(k, len(row) if best != k else 0):
        _swap(row[j], system[best, j])
    for i in range(k + 1, end):
        if starts[i] == k:
            _swap_if_larger(row, system[i], k)
    stops[k] = end
    while stops[k] > k + 1 and not norm(row[stops[k] - 1]):
        stops[k] -= 1


@vectorised
def norm(pack: Real) -> float:
    total = 0.0
    for part in range(pack.size):
        total += abs(pack[part])
    return total


@vectorised
def _add_magnitudes(total: Real, pack: Real) -> None:
    for lane in range(pack.size // 2):
        total[lane] += magnitude(get(pack, lane))


@vectorised
def _swap(pack: Real, other: Real) -> None:
    for part in range(PACK):
        pack[part], other[part] = other[part], pack[part]


@vectorised
def _swap_if_larger(row: Real, other: Real, k: int) -> None:
    count = 0
    for lane in range(LANES):
        count += magnitude(get(other[k], lane)) > _PIVOT_RATIO * magnitude(get(row[k], lane))
    for lane in range(LANES if count else 0):
        if magnitude(get(other[k], lane)) > _PIVOT_RATIO * magnitude(get(row[k], lane)):
            for j in range(k, len(row)):
                entry = get(row[j], lane)
                put(row[j], lane, get(other[j], lane))
                put(other[j], lane, entry)
