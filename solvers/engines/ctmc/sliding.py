"""Green's functions of a run of windows, for a chain with jumps.

Neighbouring windows differ by a few states, so the inverse of killing − generator is carried from one to
the next by rank-one updates, as the paper does with the Woodbury formula: O(n²) a window, not O(n³).
State s sits in slot s mod n of the inverse, whose real and imaginary parts are kept apart to vectorise.
"""

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.compiled import kernel


@kernel
def green_rows(
    rates: Real,
    table: Complex,
    kinds: Indices,
    weights: Real,
    lower: Indices,
    upper: Indices,
    start: Indices,
    regimes: int,
) -> Complex:
    """rows[w, r, j, node]: the discounted time at state lower[w] + j, from state start[w] + r, in window w.

    Bounds are states, and never fall from one window to the next. `kinds` and `weights` are as in `LaidOut`.
    """
    slots, nodes = (upper - lower).max(), table.shape[1]
    rows = np.zeros((lower.size, regimes, slots, nodes), np.complex128)
    inverse, column, row = np.empty((2, slots, slots)), np.empty((2, slots)), np.empty((2, slots))
    held = np.empty(slots, np.complex128)
    for node in range(nodes):
        inverse[:] = 0
        first = last = lower[0]
        for w in range(lower.size):
            for state in range(first, min(lower[w], last)):
                _remove(inverse, state % slots, column, row)
            first, last = lower[w], max(last, lower[w])
            for state in range(first, upper[w]):
                killing = table[kinds[0, w, (state - first) // regimes], node]
                if state >= last:
                    _add(inverse, rates, first, state, killing, column, row)
                elif killing != held[state % slots]:
                    _add_killing(inverse, state % slots, killing - held[state % slots], column, row)
                held[state % slots] = killing
            last = upper[w]
            mixed, offset = inverse, start[w]
            if len(kinds) > 1:
                bounds = (first, last, start[w])
                mixed, offset = _mix(inverse, table[:, node], kinds[:, w], weights[:, w], bounds, regimes), 0
            for regime in range(regimes):
                source, slot = (offset + regime) % slots, first % slots
                for j in range(last - first):
                    rows[w, regime, j, node] = complex(mixed[0, source, slot], mixed[1, source, slot])
                    slot = slot + 1 if slot + 1 < slots else 0
    return rows


@kernel
def _mix(
    inverse: Real, table: Complex, kinds: Indices, weights: Real, bounds: tuple[int, int, int], regimes: int
) -> Real:
    """The weighted rows of the start under all variants, from the inverse under the first.

    Variants differ at a few states, so only those states' rows and the start's are carried from one to the
    next.
    """
    (first, last, start), slots = bounds, inverse.shape[1]
    states, count = np.empty(regimes + slots, np.int64), regimes
    for regime in range(regimes):
        states[regime] = start + regime
    for state in range(first, last):
        level = (state - first) // regimes
        for variant in range(1, len(kinds)):
            if table[kinds[variant, level]] != table[kinds[0, level]]:
                states[count], count = state, count + 1
                break
    kept, column, row = np.empty((2, count, slots)), np.empty((2, count)), np.empty((2, slots))
    for part, i in np.ndindex(2, count):
        source = states[i] % slots
        for j in range(slots):
            kept[part, i, j] = inverse[part, source, j]
    mixed = np.zeros((2, regimes, slots))
    for variant in range(len(kinds)):
        for i in range(regimes, count if variant else 0):
            level = (states[i] - first) // regimes
            change = table[kinds[variant, level]] - table[kinds[variant - 1, level]]
            if change != 0:
                diagonal = _copy_cross(kept, i, states[i] % slots, column, row)
                _update(kept, -change / (1 + change * diagonal), column, row)
        for part, regime in np.ndindex(2, regimes):
            for j in range(slots):
                mixed[part, regime, j] += weights[variant] * kept[part, regime, j]
    return mixed


@kernel
def _add(
    inverse: Real, rates: Real, first: int, state: int, killing: complex, column: Real, row: Real
) -> None:
    """Borders the window [first, state) with `state`, through its Schur complement."""
    slots, band, period = inverse.shape[1], rates.shape[1] // 2, rates.shape[0]
    inward, outward = np.zeros(slots), np.zeros(slots)
    nearest = max(first, state - band)
    slot, source, own = nearest % slots, nearest % period, state % period
    for other in range(nearest, state):
        inward[slot] = rates[source, band + state - other]
        outward[slot] = rates[own, band + other - state]
        slot = slot + 1 if slot + 1 < slots else 0
        source = source + 1 if source + 1 < period else 0
    row[:] = 0
    pivot = killing - rates[own, band]
    for i in range(slots):
        real, imaginary, rate = 0.0, 0.0, outward[i]
        for j in range(slots):
            real += inverse[0, i, j] * inward[j]
            imaginary += inverse[1, i, j] * inward[j]
            row[0, j] += rate * inverse[0, i, j]
            row[1, j] += rate * inverse[1, i, j]
        column[0, i], column[1, i] = real, imaginary
        pivot -= rate * complex(real, imaginary)
    column[0, state % slots] = row[0, state % slots] = 1
    _update(inverse, 1 / pivot, column, row)


@kernel
def _remove(inverse: Real, slot: int, column: Real, row: Real) -> None:
    diagonal = _copy_cross(inverse, slot, slot, column, row)
    _update(inverse, -1 / diagonal, column, row)
    inverse[:, slot, :] = 0
    inverse[:, :, slot] = 0


@kernel
def _add_killing(inverse: Real, slot: int, change: complex, column: Real, row: Real) -> None:
    diagonal = _copy_cross(inverse, slot, slot, column, row)
    _update(inverse, -change / (1 + change * diagonal), column, row)


@kernel
def _copy_cross(inverse: Real, index: int, slot: int, column: Real, row: Real) -> complex:
    """Copies row `index` and column `slot`, and returns the entry where they cross."""
    for part in range(2):
        for i in range(inverse.shape[1]):
            column[part, i] = inverse[part, i, slot]
        for j in range(inverse.shape[2]):
            row[part, j] = inverse[part, index, j]
    return complex(row[0, slot], row[1, slot])


@kernel
def _update(inverse: Real, scale: complex, column: Real, row: Real) -> None:
    """inverse += scale · column · row."""
    for i in range(inverse.shape[1]):
        factor = scale * complex(column[0, i], column[1, i])
        for j in range(inverse.shape[2]):
            inverse[0, i, j] += factor.real * row[0, j] - factor.imag * row[1, j]
            inverse[1, i, j] += factor.real * row[1, j] + factor.imag * row[0, j]
