"""The chain of the paper's Appendix A, with a contract's whole memory in the state and one linear solve."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve

from tests.reference.kernel import gauss_panels


def generator(regime, h, reach):
    """Rates between the levels −reach … reach of a lattice of step h. The two ends absorb."""
    x, size = h * np.arange(-reach, reach + 1), 2 * reach + 1
    rates, inner = np.zeros((size, size)), np.arange(1, size - 1)
    drift, variance = regime.mean(x), regime.variance(x)
    if regime.jumps:
        steps = np.arange(-4 * reach, 4 * reach + 1)
        y, weights = gauss_panels(h / 2 * np.arange(-8 * reach - 1, 8 * reach + 2), 12)
        mass, y = (weights * regime.jumps.density(y)).reshape(steps.size, -1), y.reshape(steps.size, -1)
        jump, activity = steps != 0, regime.activity(x)
        drift = drift - activity * (mass * y)[jump].sum()
        variance = variance + activity * (mass * y * y)[~jump].sum()
        targets = (inner[:, None] + steps[jump]).clip(0, size - 1)
        np.add.at(rates, (inner[:, None], targets), activity[inner, None] * mass[jump].sum(axis=1))
    for side in (-1, 1):
        rates[inner, inner + side] += (variance / h + side * drift)[inner] / (2 * h)
    return rates


def expectation(rates, memory, move, killing, running=lambda level: 0.0):
    """The discounted sum of a contract's payments, from level 0.

    `move(memory, level)` gives the payment on arriving at a level, and the new memory, or None at the end.
    `killing(memory, level)` is the discount rate, and `running(level)` a rate of payment.
    """
    reach = len(rates) // 2
    states, numbers, entries, paid = [(memory, 0)], {(memory, 0): 0}, [], []
    for row, (memory, level) in enumerate(states):
        leaving = rates[level + reach]
        entries.append((row, row, killing(memory, level) + leaving.sum()))
        paid.append(running(level))
        for target in np.flatnonzero(leaving).tolist():
            payment, following = move(memory, target - reach)
            paid[row] += leaving[target] * payment
            if following is not None:
                state = (following, target - reach)
                if state not in numbers:
                    numbers[state] = len(states)
                    states.append(state)
                entries.append((row, numbers[state], -leaving[target]))
    rows, columns, values = zip(*entries, strict=True)
    return spsolve(csc_array((values, (rows, columns)), dtype=complex), np.array(paid, complex))[0]
