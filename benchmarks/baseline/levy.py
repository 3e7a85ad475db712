"""The paper's five transforms under a Lévy model, where every window has the same generator.

Arrays have the Laplace nodes `q` on their first axis. A window's states are numbered from its lowest.
"""

import math

import numpy as np

from benchmarks.baseline.chain import EDGE, Complex, Real, Walk, steps_to
from benchmarks.paper import DRAWUP, RATE, Case

#: The paper's A: Table 5 gives up on a recovery from this far below the peak, as the authors' scripts do.
RECOVERY_DEPTH = {"DEJD": 1.5, "VG": 2.5}


def race(chain: Walk, case: Case, size: int, q: Complex) -> Complex:
    """A, by Algorithm 1. The sweep starts at the highest peak that has not fired the drawup."""
    step = case.drawdown / size
    drawup = math.ceil(steps_to(DRAWUP, step))
    troughs = case.troughs(size)
    trough = max(troughs)
    inside, above = np.arange(size), size + np.arange(drawup)
    generator, falls = chain.block(inside, inside), chain.falls(size)
    to_above = chain.block(inside, above)

    # From each end of the window [low, top]: the laws of a new minimum and a new peak, and the drawdown.
    laws = []
    inverse = np.zeros((q.size, 0, 0), complex)
    for low in reversed(range(size)):
        inverse = _bordered(inverse, generator[low:, low:], q)
        ends = inverse[:, [0, -1]].reshape(2 * q.size, -1)
        parts = (ends @ generator[low:, :low], ends @ to_above[low:], ends @ falls[low:, None])
        laws.append([part.reshape(q.size, 2, -1) for part in parts])
    laws.reverse()

    # values[:, minimum, peak] is A. Minima are counted from `lowest`; it is 0 once the drawup has fired.
    lowest, peaks = min(*troughs, 1 - size), trough + drawup
    values = np.zeros((q.size, trough - lowest + 1, peaks + drawup), complex)
    at_minimum = np.zeros((q.size, size, 1), complex)
    for peak in reversed(range(peaks)):
        bottom = peak + 1 - size
        later = slice(peak + 1, peak + 1 + drawup)
        _, new_peak, drawdown = laws[0]
        old = slice(max(peak + 1 - drawup - lowest, 0), min(bottom, trough + 1) - lowest)
        values[:, old, peak] = (values[:, old, later] @ new_peak[:, 1, :, None])[..., 0] + drawdown[:, 1]
        for low in range(trough + 1 - bottom):
            new_minimum, new_peak, drawdown = laws[low]
            row = bottom + low - lowest
            both = drawdown + new_minimum @ at_minimum[:, :low] + new_peak @ values[:, row, later, None]
            at_minimum[:, low], values[:, row, peak] = both[:, 0], both[:, 1, 0]
    return values[:, [level - lowest for level in troughs], 0] @ list(troughs.values())


def price_occupation(chain: Walk, case: Case, size: int, q: Complex) -> Complex:
    """B, by Algorithm 2. The inverse changes, by rank one, only while the window slides past the barrier."""
    step = case.drawdown / size
    top, barrier = math.ceil(steps_to(EDGE[case.model], step)), math.ceil(steps_to(case.level, step))
    inside = np.arange(size)
    to_above, falls = chain.block(inside, size + np.arange(top)), chain.falls(size)
    inverse = np.linalg.inv(RATE * np.eye(size) - chain.block(inside, inside)) * np.ones(
        (q.size, 1, 1), complex
    )
    values = np.zeros((q.size, top), complex)
    killed, new_peak, drawdown = 0, inverse[:, -1] @ to_above, inverse[:, -1] @ falls
    for peak in reversed(range(top)):
        while killed < min(barrier - (peak + 1 - size), size):
            scale = q / (1 + q * inverse[:, killed, killed])
            inverse -= (scale[:, None] * inverse[:, :, killed])[:, :, None] * inverse[:, None, killed]
            row = inverse[:, -1]
            killed, new_peak, drawdown = killed + 1, _times(row, to_above), row @ falls
        higher = new_peak[:, None, : top - peak - 1] @ values[:, peak + 1 :, None]
        values[:, peak] = drawdown + higher[:, 0, 0]
    return values[:, 0]


def drawdown_occupation(chain: Walk, case: Case, size: int, q: Complex) -> Complex:
    """C, by the paper's closed form for Lévy models."""
    step = case.drawdown / size
    is_deep = np.arange(size)[::-1] > steps_to(case.level, step)
    stay = _from_top(chain, RATE + q[:, None] * is_deep)
    return stay @ chain.falls(size) / (1 - stay @ chain.rises(size))


def insurance(chain: Walk, case: Case, size: int, q: Complex) -> Complex:
    """H, by the paper's closed form for Lévy models."""
    stay = _from_top(chain, (q + RATE)[:, None] * np.ones(size))
    drawdown = stay @ chain.falls(size)
    return drawdown / (1 - drawdown - stay @ chain.rises(size))


def insurance_with_recovery(chain: Walk, case: Case, size: int, q: Complex) -> Complex:
    """J, by the paper's closed form for Lévy models."""
    stay = _from_top(chain, (q + RATE)[:, None] * np.ones(size))
    below = np.arange(1 - math.ceil(RECOVERY_DEPTH[case.model] * size / case.drawdown), 0)
    generator, rises = chain.block(below, below), chain.rises(below.size)
    recovery = np.array([_solve(generator, node + RATE, rises) for node in q])
    landing = _times(stay, chain.block(np.arange(1 - size, 1), below[below <= -size]))
    again = (landing * recovery[:, below <= -size]).sum(axis=1)
    return stay @ chain.falls(size) / (1 - stay @ chain.rises(size) - again)


def _from_top(chain: Walk, killing: Complex) -> Complex:
    """The last row of (k − G)⁻¹: the discounted time in each state of the window, starting at its top."""
    inside = np.arange(killing.shape[1])
    transposed = chain.block(inside, inside).T
    return np.array([_solve(transposed, rates, 1.0 * (inside == inside[-1])) for rates in killing])


def _solve(generator: Real, killing: Complex, right: Real) -> Complex:
    matrix = np.negative(generator, dtype=complex)
    matrix[np.diag_indices_from(matrix)] += killing
    return np.linalg.solve(matrix, right.astype(complex))


def _times(rows: Complex, matrix: Real) -> Complex:
    """rows @ matrix, without making a complex copy of the matrix."""
    real, imaginary = np.split(np.concatenate([rows.real, rows.imag]) @ matrix, 2)
    return real + 1j * imaginary


def _bordered(inverse: Complex, generator: Real, q: Complex) -> Complex:
    """(q − G)⁻¹ from that of the window without its lowest state: the paper's Woodbury step."""
    column, row = inverse @ generator[1:, 0], generator[0, 1:] @ inverse
    corner = 1 / (q - generator[0, 0] - row @ generator[1:, 0])
    ones = np.ones((q.size, 1))
    result = (corner[:, None] * np.hstack([ones, column]))[:, :, None] * np.hstack([ones, row])[:, None]
    result[:, 1:, 1:] += inverse
    return result
