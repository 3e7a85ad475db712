"""Carries the weights of all states forward a date at a time, apart for each number of claims made."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from solvers.arrays import Indices, Real
from solvers.cancellation import checkpoint
from solvers.claims.drawdown import DrawdownClaim
from solvers.compiled import kernel
from solvers.engines.time_stepping.counting import NEGLIGIBLE, WORK_BETWEEN_CHECKS, recount, tally


class Patches:
    """One kind of step's matrix, as dense patches."""

    def __init__(self) -> None:
        self._layout: list[tuple[int, ...]] = []
        self._entries: list[Real] = []
        self._rewards: list[tuple[int, Real]] = []
        self._used = 0

    def connect(self, source: int, target: int, weights: Real, is_claim: bool = False) -> None:
        """weights[i, j] flows from state source + i to state target + j. Negligible margins are cut."""
        top, bottom, left, right = _margins(weights)
        if top < bottom:
            patch = weights[top:bottom, left:right].T
            self._layout.append((source + top, target + left, *patch.shape, self._used, is_claim))
            self._entries.append(patch.ravel())
            self._used += patch.size

    def reward(self, source: int, payments: Real, probabilities: Real) -> None:
        """The mean payment and the probability of a claim on the next date, for states from `source` on."""
        self._rewards.append((source, np.array([payments, probabilities])))

    def packed(self, states: int) -> tuple[Indices, Real, Real]:
        """The patches' layout and entries, and every state's rewards."""
        rewards = np.zeros((2, states))
        for source, amounts in self._rewards:
            rewards[:, source : source + amounts.shape[1]] = amounts
        layout = np.array(self._layout, dtype=np.int64).reshape(-1, 6)
        return layout, np.concatenate([np.empty(0), *self._entries]), rewards


class March:
    """State 0 is today's. The next few are inboxes, one for each peak."""

    def __init__(self, peaks: int, kinds: int) -> None:
        self.size = 1 + peaks
        self.steps = [Patches() for _ in range(kinds)]

    def allocate(self, states: int) -> int:
        self.size += states
        return self.size - states

    def run(self, claim: DrawdownClaim, outlets: Indices, order: Sequence[int]) -> tuple[Real, Real]:
        """Each date's mean payment and probability of claim number `last`.

        `order` holds the kind of step to each date. Inbox i feeds outlets[i].
        """
        packed = [step.packed(self.size) for step in self.steps]
        weights, fewest = np.zeros((self.size, 1)), 0
        weights[0] = 1.0
        results, done = np.zeros((claim.dates, 2)), 0
        for kind, alike in groupby(order):
            (layout, entries, rewards), end = packed[kind], done + len(list(alike))
            while done < end:
                checkpoint()
                batch = results[done:end][
                    : 1 + int(WORK_BETWEEN_CHECKS / (1 + entries.size * weights.shape[1]))
                ]
                weights, fewest = _advance(
                    layout, entries, outlets, rewards, weights, fewest, claim.first, claim.limit or 0, batch
                )
                done += len(batch)
        return results[:, 0], results[:, 1]


@kernel
def _margins(weights: Real) -> tuple[int, int, int, int]:
    """The ranges of rows and of columns outside which every weight is negligible."""
    top, bottom, left, right = weights.shape[0], 0, weights.shape[1], 0
    for row in range(weights.shape[0]):
        for column in range(weights.shape[1]):
            if not abs(weights[row, column]) <= NEGLIGIBLE:
                top, bottom, left, right = min(top, row), row + 1, min(left, column), max(right, column + 1)
    return top, bottom, left, right


@kernel
def _flow(layout: Indices, entries: Real, weights: Real) -> Real:
    """The weights a date later, with one more column, for one more claim."""
    counts = weights.shape[1]
    later = np.zeros((weights.shape[0], counts + 1))
    flat = weights.ravel()
    for index in range(layout.shape[0]):
        source, target, targets, sources, start, is_claim = layout[index]
        patch = entries[start : start + targets * sources].reshape(targets, sources)
        if counts == 1:
            given = flat[source : source + sources]
            for j in range(targets):
                total = 0.0
                for i in range(sources):
                    total += patch[j, i] * given[i]
                later[target + j, is_claim] += total
        else:
            moved = np.dot(patch, weights[source : source + sources])
            for j in range(targets):
                for count in range(counts):
                    later[target + j, count + is_claim] += moved[j, count]
    return later


@kernel
def _advance(
    layout: Indices,
    entries: Real,
    outlets: Indices,
    rewards: Real,
    weights: Real,
    fewest: int,
    first: int,
    limit: int,
    results: Real,
) -> tuple[Real, int]:
    """Column c of `weights` has made fewest + c claims."""
    for date in range(results.shape[0]):
        amounts = np.dot(rewards, weights)
        for count in range(weights.shape[1]):
            tally(amounts[0, count], amounts[1, count], fewest + count, first, limit, results[date])
        later = _flow(layout, entries, weights)
        for inbox in range(outlets.size):
            for count in range(later.shape[1]):
                later[outlets[inbox], count] += later[1 + inbox, count]
                later[1 + inbox, count] = 0.0
        weights, fewest = recount(later, fewest, first, limit)
    return weights, fewest
