"""Carries the law of the distance below the peak forward, date by date, under a Markov additive process.

In each regime the states are the Legendre moments on each cell, and then the peak. A step lands on the same
moments, above the peak, and at or past the trigger, and its last outcome is the mean payment for that. Arrays
are [mode, regime, state or outcome, number of claims], where mode 0 is armed and mode 1 awaits a recovery.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Real
from solvers.cancellation import checkpoint
from solvers.claims.drawdown import DrawdownClaim
from solvers.compiled import kernel
from solvers.engines.time_stepping.additive.renewal import sequences
from solvers.engines.time_stepping.counting import WORK_BETWEEN_CHECKS, recount, tally
from solvers.numerics.small_products import multiply

#: A step has this many more outcomes than states.
EXTRA_OUTCOMES = 2
#: The most numbers in all the tables of one solve, which bounds its memory.
MAX_ENTRIES = 3e7
#: Past this many multiplications, squaring the matrix is quicker than stepping.
_MOST_STEPPED = 1.5e6


class _Rule(NamedTuple):
    """The first `deep` states lie past the trigger. A `limit` of 0 is none."""

    deep: int
    first: int
    limit: int
    resets: bool


class RegimeMarch:
    """`landed` is [regime, outcome] on the first date."""

    def __init__(self, claim: DrawdownClaim, deep: int, landed: Real) -> None:
        self._rule = _Rule(deep, claim.first, claim.limit or 0, claim.resets)
        self._is_linear = needs_no_counting(claim)
        self._results = np.zeros((claim.dates, 2))
        by_mode = np.zeros((1 + claim.waits, *landed.shape, 1))
        by_mode[int(claim.awaiting_recovery), ..., 0] = landed
        self._weights, self._fewest = _observe(self._rule, by_mode, 0, self._results[0])

    def by_matrices(self, matrices: Real, order: Indices) -> tuple[Real, Real]:
        """Each date's mean payment and probability of claim number `last`.

        `matrices` are [kind, regime, outcome, regime before, state], or with those pairs merged.
        """
        size = self._weights[0, ..., 0].size
        stack, done = matrices.reshape(-1, size + EXTRA_OUTCOMES * self._weights.shape[1], size), 0
        if self._is_linear and order.size:
            return self._without_counting(stack, order)
        while done < order.size:
            checkpoint()
            count = 1 + int(WORK_BETWEEN_CHECKS / (stack[0].size * self._weights.shape[-1]))
            kinds, results = order[done : done + count], self._results[1 + done :]
            self._weights, self._fewest = _advance(
                self._rule, stack, kinds, self._weights, self._fewest, results
            )
            done += count
        return self._results[:, 0], self._results[:, 1]

    def by_functions(self, steps: Sequence[Callable[[Real], Real]], order: Indices) -> tuple[Real, Real]:
        """As `by_matrices`, for steps whose matrices would be too large."""
        for kind, result in zip(order.tolist(), self._results[1:], strict=True):
            checkpoint()
            landed = steps[kind](self._weights)
            self._weights, self._fewest = _observe(self._rule, landed, self._fewest, result)
        return self._results[:, 0], self._results[:, 1]

    def _without_counting(self, matrices: Real, order: Indices) -> tuple[Real, Real]:
        folded, weights = _folded(self._rule, matrices, self._weights.shape[1]), self._weights.ravel()
        if len(folded) == 1 and order.size * folded.size > _MOST_STEPPED:
            moves, rewards = np.hsplit(folded[0], [weights.size])
            self._results[1:] = sequences(weights[None], moves, rewards, order.size)[:, 0]
        else:
            count = 1 + int(WORK_BETWEEN_CHECKS / folded[0].size)
            for done in range(0, order.size, count):
                checkpoint()
                _multiply(folded, order[done : done + count], weights, self._results[1 + done :])
        return self._results[:, 0], self._results[:, 1]


def needs_no_counting(claim: DrawdownClaim) -> bool:
    """Whether the first claim ends the contract, or every claim pays and resets the peak."""
    return claim.first == 1 and claim.limit in (1, None) and not claim.waits


@kernel
def _folded(rule: _Rule, matrices: Real, regimes: int) -> Real:
    """[kind, state, state after], with the rule folded in. Two more columns are the date's results."""
    kinds, _, size = matrices.shape
    states, folded = size // regimes, np.zeros((kinds, size, size + 2))
    for kind in range(kinds):
        for regime in range(regimes):
            landed = matrices[kind, regime * (states + EXTRA_OUTCOMES) :]
            for source in range(size):
                row = folded[kind, source]
                for state in range(states):
                    row[regime * states + state] = landed[state, source]
                row[(regime + 1) * states - 1] += landed[states, source] * rule.resets
                row[-2] += landed[states + 1, source]
                row[-1] += landed[states, source] * rule.limit
    return folded


@kernel
def _multiply(matrices: Real, order: Indices, weights: Real, results: Real) -> None:
    later = np.empty(matrices.shape[2])
    for date in range(order.size):
        multiply(weights, matrices[order[date]], later)
        for state in range(weights.size):
            weights[state] = later[state]
        results[date, 0], results[date, 1] = later[-2], later[-1]


@kernel
def _advance(
    rule: _Rule, matrices: Real, order: Indices, weights: Real, fewest: int, results: Real
) -> tuple[Real, int]:
    for date in range(order.size):
        modes, regimes, states, counts = weights.shape
        landed = np.empty((modes, regimes, states + EXTRA_OUTCOMES, counts))
        for mode in range(modes):
            before, after = weights[mode].reshape(-1, counts), landed[mode].reshape(-1, counts)
            if counts == 1:
                np.dot(matrices[order[date]], before.ravel(), after.ravel())
            else:
                np.dot(matrices[order[date]], before, after)
        weights, fewest = _observe(rule, landed, fewest, results[date])
    return weights, fewest


@kernel
def _observe(rule: _Rule, landed: Real, fewest: int, result: Real) -> tuple[Real, int]:
    """Applies the contract's rule to where the price has landed, and adds the date's claims to `result`."""
    modes, regimes, outcomes, counts = landed.shape
    states = outcomes - EXTRA_OUTCOMES
    peak, fallen, payment = states - 1, states, states + 1
    later = np.zeros((modes, regimes, states, counts + 1))
    for regime in range(regimes):
        for count in range(counts):
            armed = landed[0, regime, :, count]
            tally(armed[payment], armed[fallen], fewest + count, rule.first, rule.limit, result)
            for state in range(rule.deep, states):
                later[0, regime, state, count] += armed[state]
            if rule.resets:
                later[0, regime, peak, count + 1] += armed[fallen]
            if modes == 2:
                for state in range(rule.deep):
                    later[1, regime, state, count + 1] += armed[state]
                for state in range(peak):
                    later[1, regime, state, count] += landed[1, regime, state, count]
                later[0, regime, peak, count] += landed[1, regime, peak, count]
    weights, fewest = recount(later.reshape(-1, counts + 1), fewest, rule.first, rule.limit)
    return weights.reshape(modes, regimes, states, -1), fewest
