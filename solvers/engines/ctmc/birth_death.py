"""Kernels for chains that move one level at a time, as diffusions' do. Laplace nodes are innermost.

A window is the levels from `lower` to before `upper`. Killing is given as rows of `table`, one column a node.
"""

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.compiled import kernel

# Products of passage probabilities are kept as mantissa · _TINY^count, which cannot underflow.
_TINY = 1e-100


@kernel
def _step(forward: float, backward: float, killing: Complex, loss: Complex, probability: Complex) -> None:
    """The discounted probability of a step forward, given `loss`: 1 less the same from the level behind.

    Updating the loss, not the probability, leaves no subtraction to lose digits on a tiny cell.
    """
    for node in range(loss.size):
        leak = killing[node] + backward * loss[node]
        total = forward + leak
        inverse = total.conjugate() * (1 / (total.real**2 + total.imag**2))
        probability[node] = forward * inverse
        loss[node] = leak * inverse


@kernel
def passage_products(
    forward: Real, backward: Real, table: Complex, kinds: Indices
) -> tuple[Complex, Indices]:
    """The paper's ψ: entry j over entry i ≤ j is the discounted probability of going from level i to j."""
    size, nodes = kinds.size, table.shape[1]
    mantissas, counts = np.ones((size + 1, nodes), np.complex128), np.zeros((size + 1, nodes), np.int32)
    loss, probability = np.ones(nodes, np.complex128), np.empty(nodes, np.complex128)
    for level in range(size):
        _step(forward[level], backward[level], table[kinds[level]], loss, probability)
        for node in range(nodes):
            product, count = mantissas[level, node] * probability[node], counts[level, node]
            while 0 < abs(product.real) + abs(product.imag) < _TINY:
                product, count = product * (1 / _TINY), count + 1
            mantissas[level + 1, node], counts[level + 1, node] = product, count
    return mantissas, counts


@kernel
def passages(mantissas: Complex, counts: Indices, starts: Indices, ends: Indices) -> Complex:
    """The discounted probabilities of going from each start to its end. A start below 0 is off the chain."""
    probabilities = np.zeros((starts.size, mantissas.shape[1]), np.complex128)
    for pair in range(starts.size):
        start, end = starts[pair], ends[pair]
        if start < 0:
            continue
        for node in range(mantissas.shape[1]):
            gap, base = counts[end, node] - counts[start, node], mantissas[start, node]
            scale = ((gap == 0) + (gap == 1) * _TINY) / (base.real**2 + base.imag**2)
            probabilities[pair, node] = mantissas[end, node] * complex(base.real * scale, -base.imag * scale)
    return probabilities


@kernel
def exits_by_products(
    up: Real, down: Real, table: Complex, kinds: Indices, lower: Indices, upper: Indices, start: Indices
) -> tuple[Complex, Complex]:
    """Exit probabilities downwards and upwards in O(1) a window, where killing depends on the level alone.

    The first passage to one end either exits there, or first exits at the other end and then crosses over.
    """
    size, nodes = kinds.size, table.shape[1]
    rising, rising_counts = passage_products(up, down, table, kinds)
    falling, falling_counts = passage_products(down[::-1].copy(), up[::-1].copy(), table, kinds[::-1].copy())
    ups = passages(rising, rising_counts, start, upper)
    ups_across = passages(rising, rising_counts, lower - 1, upper)
    downs = passages(falling, falling_counts, size - 1 - start, size - lower)
    downs_across = passages(falling, falling_counts, size - 1 - upper, size - lower)
    for w in range(lower.size):
        for node in range(nodes):
            rise, fall = ups[w, node], downs[w, node]
            total = 1 - ups_across[w, node] * downs_across[w, node]
            scale = 1 / (total.real**2 + total.imag**2)
            inverse = complex(total.real * scale, -total.imag * scale)
            downs[w, node] = (fall - rise * downs_across[w, node]) * inverse
            ups[w, node] = (rise - fall * ups_across[w, node]) * inverse
    return downs, ups


@kernel
def exits_by_elimination(
    up: Real,
    down: Real,
    table: Complex,
    kinds: Indices,
    weights: Real,
    lower: Indices,
    upper: Indices,
    start: Indices,
) -> tuple[Complex, Complex]:
    """The same where each window has its own `kinds`: both ends are eliminated towards the start."""
    nodes = table.shape[1]
    downs, ups = np.zeros((lower.size, nodes), np.complex128), np.zeros((lower.size, nodes), np.complex128)
    # Rows: the loss and the exit probability from just below the start, then the same from just above.
    work = np.empty((4, nodes), np.complex128)
    for w, variant in np.ndindex(lower.size, len(kinds)):
        own, here = kinds[variant, w], start[w]
        work[:] = 1
        for level in range(lower[w], here):
            _absorb(up[level], down[level], table[own[level - lower[w]]], work[0], work[1])
        for level in range(upper[w] - 1, here, -1):
            _absorb(down[level], up[level], table[own[level - lower[w]]], work[2], work[3])
        for node in range(nodes):
            total = table[own[here - lower[w]], node] + down[here] * work[0, node] + up[here] * work[2, node]
            inverse = total.conjugate() * (weights[variant, w] / (total.real**2 + total.imag**2))
            downs[w, node] += down[here] * work[1, node] * inverse
            ups[w, node] += up[here] * work[3, node] * inverse
    return downs, ups


@kernel
def _absorb(forward: float, backward: float, killing: Complex, loss: Complex, escape: Complex) -> None:
    """As `_step`, and updates `escape`: the probability of leaving by the far end before the step forward."""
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
    # The links from i − cells to i are the tail of one block of `cells` levels and the head of the next.
    tail_offset = np.zeros((cells + 1, nodes), np.complex128)
    tail_slope = np.zeros((cells + 1, nodes), np.complex128)
    head_offset, head_slope = np.empty(nodes, np.complex128), np.empty(nodes, np.complex128)
    for first in range(0, size, cells):
        head_offset[:], head_slope[:] = 0, 1
        for place in range(min(cells, size - first)):
            level = first + place
            for node in range(nodes):
                constant = tail_offset[place, node] + tail_slope[place, node] * head_offset[node]
                total = 1 - downs[level, node] * tail_slope[place, node] * head_slope[node]
                inverse = total.conjugate() * (1 / (total.real**2 + total.imag**2))
                offset[level, node] = (paid[level, node] + downs[level, node] * constant) * inverse
                slope[level, node] = ups[level, node] * inverse
                head_offset[node] += head_slope[node] * offset[level, node]
                head_slope[node] *= slope[level, node]
        tail_slope[cells] = 1
        for place in range(cells - 1 if first + cells < size else -1, -1, -1):
            for node in range(nodes):
                link = slope[first + place, node]
                tail_offset[place, node] = offset[first + place, node] + link * tail_offset[place + 1, node]
                tail_slope[place, node] = link * tail_slope[place + 1, node]
    for level in range(size - 2, -1, -1):
        for node in range(nodes):
            offset[level, node] += slope[level, node] * offset[level + 1, node]
    return offset
