"""Kernels for chains that move one level at a time, as diffusions' do. Laplace nodes are innermost.

A window is the levels from `lower` to before `upper`. Killing is given as rows of `table`, one column a node.
"""

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.compiled import kernel

# Products of passage chances are kept as mantissa · _TINY^count, which cannot underflow.
_TINY = 1e-100


@kernel
def _step(forward: float, backward: float, killing: Complex, loss: Complex, chance: Complex) -> None:
    """The discounted chance of a step forward, given `loss`: 1 less that chance from the level behind.

    Updating the loss, not the chance, leaves no subtraction to lose digits on a tiny cell.
    """
    for node in range(loss.size):
        leak = killing[node] + backward * loss[node]
        total = forward + leak
        inverse = total.conjugate() * (1 / (total.real**2 + total.imag**2))
        chance[node] = forward * inverse
        loss[node] = leak * inverse


@kernel
def passage_products(
    forward: Real, backward: Real, table: Complex, kinds: Indices
) -> tuple[Complex, Indices]:
    """The paper's ψ: entry j over entry i ≤ j is the discounted chance of ever going from level i to level j."""
    size, nodes = kinds.size, table.shape[1]
    mantissas, counts = np.ones((size + 1, nodes), np.complex128), np.zeros((size + 1, nodes), np.int32)
    loss, chance = np.ones(nodes, np.complex128), np.empty(nodes, np.complex128)
    for level in range(size):
        _step(forward[level], backward[level], table[kinds[level]], loss, chance)
        for node in range(nodes):
            product, count = mantissas[level, node] * chance[node], counts[level, node]
            while 0 < abs(product.real) + abs(product.imag) < _TINY:
                product, count = product * (1 / _TINY), count + 1
            mantissas[level + 1, node], counts[level + 1, node] = product, count
    return mantissas, counts


@kernel
def _passage(mantissas: Complex, counts: Indices, start: int, end: int, node: int) -> complex:
    gap = counts[end, node] - counts[start, node]
    if start < 0 or gap > 1:
        return 0j
    base = mantissas[start, node]
    return mantissas[end, node] * base.conjugate() * ((_TINY if gap else 1.0) / (base.real**2 + base.imag**2))


@kernel
def passages(mantissas: Complex, counts: Indices, starts: Indices, ends: Indices) -> Complex:
    """The discounted chances of going from each start to its end. A start below 0 is off the chain."""
    chances = np.empty((starts.size, mantissas.shape[1]), np.complex128)
    for pair in range(starts.size):
        for node in range(mantissas.shape[1]):
            chances[pair, node] = _passage(mantissas, counts, starts[pair], ends[pair], node)
    return chances


@kernel
def exits_by_products(
    up: Real, down: Real, table: Complex, kinds: Indices, lower: Indices, upper: Indices, start: Indices
) -> tuple[Complex, Complex]:
    """Exit chances downwards and upwards in O(1) a window, where killing depends on the level alone.

    The first passage to one end either exits there, or first exits at the other end and then crosses over.
    """
    size, nodes = kinds.size, table.shape[1]
    rising, rising_counts = passage_products(up, down, table, kinds)
    falling, falling_counts = passage_products(down[::-1].copy(), up[::-1].copy(), table, kinds[::-1].copy())
    downs, ups = np.empty((lower.size, nodes), np.complex128), np.empty((lower.size, nodes), np.complex128)
    for w in range(lower.size):
        for node in range(nodes):
            rise = _passage(rising, rising_counts, start[w], upper[w], node)
            rise_across = _passage(rising, rising_counts, lower[w] - 1, upper[w], node)
            fall = _passage(falling, falling_counts, size - 1 - start[w], size - lower[w], node)
            fall_across = _passage(falling, falling_counts, size - 1 - upper[w], size - lower[w], node)
            total = 1 - rise_across * fall_across
            inverse = total.conjugate() * (1 / (total.real**2 + total.imag**2))
            downs[w, node] = (fall - rise * fall_across) * inverse
            ups[w, node] = (rise - fall * rise_across) * inverse
    return downs, ups


@kernel
def exits_by_elimination(
    up: Real, down: Real, table: Complex, kinds: Indices, lower: Indices, upper: Indices, start: Indices
) -> tuple[Complex, Complex]:
    """The same where each window has its own row of `kinds`: both ends are eliminated towards the start."""
    nodes = table.shape[1]
    downs, ups = np.empty((lower.size, nodes), np.complex128), np.empty((lower.size, nodes), np.complex128)
    # Rows: the loss and the exit chance from just below the start, then the same from just above.
    work = np.empty((4, nodes), np.complex128)
    for w in range(lower.size):
        work[:] = 1
        for level in range(lower[w], start[w]):
            _absorb(up[level], down[level], table[kinds[w, level - lower[w]]], work[0], work[1])
        for level in range(upper[w] - 1, start[w], -1):
            _absorb(down[level], up[level], table[kinds[w, level - lower[w]]], work[2], work[3])
        here = start[w]
        for node in range(nodes):
            total = (
                table[kinds[w, here - lower[w]], node] + down[here] * work[0, node] + up[here] * work[2, node]
            )
            downs[w, node] = down[here] * work[1, node] / total
            ups[w, node] = up[here] * work[3, node] / total
    return downs, ups


@kernel
def _absorb(forward: float, backward: float, killing: Complex, loss: Complex, escape: Complex) -> None:
    """As `_step`, and updates `escape`: the chance of leaving by the far end before the step forward."""
    for node in range(loss.size):
        leak = killing[node] + backward * loss[node]
        total = forward + leak
        inverse = total.conjugate() * (1 / (total.real**2 + total.imag**2))
        escape[node] *= backward * inverse
        loss[node] = leak * inverse


@kernel
def sum_with_resets(downs: Complex, ups: Complex, paid: Complex, cells: int) -> Complex:
    """Solves H(i) = paid(i) + downs(i)·H(i − cells) + ups(i)·H(i + 1), with H = 0 off the chain.

    Going up, H(i) = offset(i) + slope(i)·H(i + 1). Going down then gives the values.
    """
    size, nodes = downs.shape
    offset, slope = np.empty_like(downs), np.empty_like(downs)
    constant, factor = np.empty(nodes, np.complex128), np.empty(nodes, np.complex128)
    for level in range(size):
        constant[:] = 0
        factor[:] = 1 if level >= cells else 0
        for link in range(level - cells if level >= cells else level, level):
            for node in range(nodes):
                constant[node] += factor[node] * offset[link, node]
                factor[node] *= slope[link, node]
        for node in range(nodes):
            inverse = 1 / (1 - downs[level, node] * factor[node])
            offset[level, node] = (paid[level, node] + downs[level, node] * constant[node]) * inverse
            slope[level, node] = ups[level, node] * inverse
    for level in range(size - 2, -1, -1):
        for node in range(nodes):
            offset[level, node] += slope[level, node] * offset[level + 1, node]
    return offset
