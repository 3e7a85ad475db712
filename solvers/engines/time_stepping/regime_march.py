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
from solvers.engines.time_stepping.march import WORK_BETWEEN_CHECKS, recount, tally
from solvers.engines.time_stepping.renewal import sequences

#: A step has this many more outcomes than states.
EXTRA_OUTCOMES = 2
#: The most numbers in all the tables of one solve, which bounds its memory.
MAX_ENTRIES = 3e7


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

    def by_matrices(self, matrices: Sequence[Real], order: Indices) -> tuple[Real, Real]:
        """Each date's mean payment and probability of claim number `last`. Matrices are [outcome, state]."""
        stack, done = np.array(matrices, float), 0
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
        """The rule is folded into the matrices, whose last two rows become the date's results."""
        _, regimes, states, _ = self._weights.shape
        by_regime = matrices.reshape(len(matrices), regimes, states + EXTRA_OUTCOMES, -1)
        moves, fallen, payments = by_regime[:, :, :states], by_regime[:, :, states], by_regime[:, :, -1]
        moves[:, :, -1] += fallen * self._rule.resets
        moves = moves.reshape(len(matrices), regimes * states, -1)
        rewards = np.stack([payments.sum(axis=1), fallen.sum(axis=1) * self._rule.limit], axis=1)
        weights = self._weights.ravel()
        if len(matrices) == 1:
            self._results[1:] = sequences(weights[None], moves[0].T, rewards[0].T, order.size)[:, 0]
        else:
            folded, count = (
                np.concatenate([moves, rewards], axis=1),
                1 + int(WORK_BETWEEN_CHECKS / moves[0].size),
            )
            for done in range(0, order.size, count):
                checkpoint()
                _multiply(folded, order[done : done + count], weights, self._results[1 + done :])
        return self._results[:, 0], self._results[:, 1]


def needs_no_counting(claim: DrawdownClaim) -> bool:
    """Whether the first claim ends the contract, or every claim pays and resets the peak."""
    return claim.first == 1 and claim.limit in (1, None) and not claim.waits


@kernel
def _multiply(matrices: Real, order: Indices, weights: Real, results: Real) -> None:
    later = np.empty(matrices.shape[1])
    for date in range(order.size):
        np.dot(matrices[order[date]], weights, later)
        for state in range(weights.size):
            weights[state] = later[state] + 1e-100  # subnormal numbers are a hundred times slower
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
