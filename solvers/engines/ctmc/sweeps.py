"""Kernels that value the exits from a run of windows.

The value of leaving window w is Σ_s rows[w, s] · Σ_z G(s, z) · values[z], over s inside and z outside.
`rows` holds only the ports: the states near an end, from which one move can leave, nearest first.
Bounds are states, and `values` starts `band` states below state 0.
"""

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.compiled import kernel


@kernel
def sweep(
    rates: Real,
    rows: Complex,
    row_of: Indices,
    lower: Indices,
    upper: Indices,
    values: Complex,
    result: Complex,
    upward: bool,
    feeds_back: bool,
) -> None:
    """Adds to `result` the value of leaving by one end. The inner sum is carried from window to window.

    With `feeds_back`, each result becomes the value at its window's top level: the paper's recursion in the
    peak.
    """
    band, period, regimes = rates.shape[1] // 2, rates.shape[0], rows.shape[1]
    least, most = lower[0], upper[-1]
    inflow = np.zeros((most - least, values.shape[1]), np.complex128)
    inflow_parts, value_parts = inflow.view(np.float64), values.view(np.float64)
    target = most + band - 1 if upward else least - band
    for step in range(lower.size):
        w = lower.size - 1 - step if upward else step
        while target >= upper[w] if upward else target < lower[w]:
            first = max(target - band, least) if upward else lower[w]
            last = upper[w] if upward else min(target + band + 1, most)
            if value_parts[band + target, 0] != 0 or value_parts[band + target].any():
                source = first % period
                for state in range(first, last):
                    rate = rates[source, band + target - state]
                    for part in range(value_parts.shape[1]):
                        inflow_parts[state - least, part] += rate * value_parts[band + target, part]
                    source = source + 1 if source + 1 < period else 0
            target += -1 if upward else 1
        for regime in range(regimes):
            for port in range(min(rows.shape[2], upper[w] - lower[w])):
                state = upper[w] - 1 - port if upward else lower[w] + port
                for node in range(values.shape[1]):
                    result[w, regime, node] += (
                        rows[row_of[w], regime, port, node] * inflow[state - least, node]
                    )
            if feeds_back:
                for node in range(values.shape[1]):
                    values[band + upper[w] - regimes + regime, node] = result[w, regime, node]


@kernel
def leave_below_each(
    rates: Real, rows: Complex, row_of: Indices, lower: Indices, upper: Indices, values: Complex
) -> Complex:
    """The value of leaving downwards where values[w, d] holds for the state d + 1 below window w."""
    band, regimes, nodes = rates.shape[1] // 2, rows.shape[1], rows.shape[3]
    result, inflow = np.zeros((lower.size, regimes, nodes), np.complex128), np.empty(nodes, np.complex128)
    for w in range(lower.size):
        for port in range(min(rows.shape[2], upper[w] - lower[w])):
            source = (lower[w] + port) % rates.shape[0]
            inflow[:] = 0
            for depth in range(min(values.shape[1], band - port)):
                rate = rates[source, band - port - 1 - depth]
                for node in range(nodes):
                    inflow[node] += rate * values[w, depth, node]
            for regime in range(regimes):
                for node in range(nodes):
                    result[w, regime, node] += rows[row_of[w], regime, port, node] * inflow[node]
    return result
