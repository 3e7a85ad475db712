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
    rates: Real, table: Complex, kinds: Indices, lower: Indices, upper: Indices, start: Indices, regimes: int
) -> Complex:
    """rows[w, r, j, node]: the discounted time at state lower[w] + j, from state start[w] + r, in window w.

    Bounds are states, and never fall from one window to the next. `kinds` has a column for each level.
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
                killing = table[kinds[w, (state - first) // regimes], node]
                if state >= last:
                    _add(inverse, rates, first, state, killing, column, row)
                elif killing != held[state % slots]:
                    _add_killing(inverse, state % slots, killing - held[state % slots], column, row)
                held[state % slots] = killing
            last = upper[w]
            for regime in range(regimes):
                source, slot = (start[w] + regime) % slots, first % slots
                for j in range(last - first):
                    rows[w, regime, j, node] = complex(inverse[0, source, slot], inverse[1, source, slot])
                    slot = slot + 1 if slot + 1 < slots else 0
    return rows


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
    diagonal = _copy_cross(inverse, slot, column, row)
    _update(inverse, -1 / diagonal, column, row)
    inverse[:, slot, :] = 0
    inverse[:, :, slot] = 0


@kernel
def _add_killing(inverse: Real, slot: int, change: complex, column: Real, row: Real) -> None:
    diagonal = _copy_cross(inverse, slot, column, row)
    _update(inverse, -change / (1 + change * diagonal), column, row)


@kernel
def _copy_cross(inverse: Real, slot: int, column: Real, row: Real) -> complex:
    for part in range(2):
        for i in range(inverse.shape[1]):
            column[part, i], row[part, i] = inverse[part, i, slot], inverse[part, slot, i]
    return complex(row[0, slot], row[1, slot])


@kernel
def _update(inverse: Real, scale: complex, column: Real, row: Real) -> None:
    """inverse += scale · column · row."""
    for i in range(inverse.shape[1]):
        factor = scale * complex(column[0, i], column[1, i])
        for j in range(inverse.shape[1]):
            inverse[0, i, j] += factor.real * row[0, j] - factor.imag * row[1, j]
            inverse[1, i, j] += factor.real * row[1, j] + factor.imag * row[0, j]
