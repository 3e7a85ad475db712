"""Takes a claim's value back from its maturity to today, one segment of constant coefficients at a time.

In a segment, u′ = A·u. A step of length h is exp(h·A) ≈ Σ w[j] · (1 − γ·h·A)^−(j + 1): one factoring serves
every stage of every step, and the stiff modes of a jump at the trigger die at once.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend
from solvers.claims.drawdown import DrawdownClaim
from solvers.compiled import kernel
from solvers.engines.spectral.cycle import Cycle
from solvers.engines.spectral.generator import Generator
from solvers.engines.spectral.pillars.stepping import Stepping
from solvers.models.markov_additive import MarkovAdditive
from solvers.models.term_structure import Segment
from solvers.numerics.elements import Quadrature
from solvers.numerics.exponential import one_pole_weights

#: A stage on so few values is quicker as one matrix.
_SMALL = 120
#: The work of a dividend's calls to NumPy, of a stage's, and of a stage for each value.
_DIVIDEND_WORK, _STAGE_WORK, _VALUE_WORK = 3e5, 3e4, 10.0


class March:
    """The values are (outputs, cycles, nodes, regimes), with a `Cycle`'s state for each drawdown to come.

    Output 0 is the price. With an annuity, output 1 is what is left of it when the last drawdown ends it.
    Each is paid in proportion to an amount: 1, or the annuity until maturity. A vector has the values, and
    then these two amounts.
    """

    def __init__(self, claim: DrawdownClaim, system: MarkovAdditive, generator: Generator) -> None:
        self._claim, self._system, self._generator = claim, system, generator
        self._space = space = generator.space
        self._trigger = space.node_at(-claim.drawdown)
        self._live = space.size - self._trigger
        # A recovery that is awaited today is the end of a cycle 0.
        numbers = np.arange(1 - claim.awaiting_recovery, (claim.last or claim.first) + 1)
        pays = [numbers >= claim.first, numbers == claim.last][: 1 + claim.has_annuity]
        self._pays = np.array(pays)[:, :, None, None]
        self._restarts = claim.last is None or numbers.size > 1
        self._shape = (len(pays), numbers.size, self._live + claim.waits * space.size, system.size)
        self._size = math.prod(self._shape)
        spend(_VALUE_WORK * self._size)

    def values(self, segments: Sequence[Segment], stepping: Stepping) -> Real:
        """The claim's values today."""
        gamma, vector = stepping.gamma, np.zeros(self._size + 2)
        weights, vector[-2] = one_pole_weights(gamma, stepping.stages), 1.0
        for segment, count in zip(segments[::-1], stepping.steps[::-1], strict=True):
            if segment.drop:
                self._before_dividend(vector, segment.drop)
            cycle, stage = self._stage(segment, count / (gamma * (segment.end - segment.start)), stepping)
            if self._size <= _SMALL:
                vector = _stepped(np.ascontiguousarray(stage(np.eye(vector.size))), weights, count, vector)
                continue
            for _ in range(count):
                term, vector = vector[None], np.zeros(vector.size)
                for weight in weights:
                    term = stage(term)
                    vector += weight * term[0]
        claim = self._claim
        values = cycle.today(vector[:-2].reshape(self._shape)[:, 0], claim.peak, claim.awaiting_recovery)
        values[1:] = vector[-1] - values[1:]
        return values

    def _stage(
        self, segment: Segment, pole: float, stepping: Stepping
    ) -> tuple[Cycle, Callable[[Real], Real]]:
        """The segment's cycle, and the map of rows of vectors by (1 − A / pole)⁻¹."""
        claim, cells = self._claim, np.ones(self._space.edges.size - 1)
        killing = pole + float(claim.rates.after((segment.start + segment.end) / 2))
        system = replace(self._system, regimes=tuple(levy.during(segment) for levy in self._system.regimes))
        generator = self._generator.under(system)
        cycle = Cycle(
            system, generator, claim.drawdown, claim.waits, killing * cells, pole * cells, stepping.accuracy
        )
        paid = self._pays * cycle.paying(self._payoffs(self._space.nodes))[:, None]
        of_amounts = np.array([[1.0, 1 / killing], [0.0, pole / killing]])
        join = self._joining(cycle) if self._restarts else None

        def stage(vectors: Real) -> Real:
            spend(_STAGE_WORK + _VALUE_WORK * vectors.size)
            amounts = vectors[:, -2:] @ of_amounts
            values = cycle.accruing(vectors[:, :-2].reshape(-1, *self._shape))
            values += amounts[:, : len(paid), None, None, None] * paid
            if join is not None:
                join(values)
            return np.concatenate([values.reshape(len(vectors), -1), amounts], axis=1)

        return cycle, stage

    def _joining(self, cycle: Cycle) -> Callable[[Real], None]:
        """Adds all that follows to each cycle's own values. With no limit, the last one follows itself."""
        restarts, regimes = cycle.restarting(), self._system.size
        to_peak = np.ascontiguousarray(cycle.at_peak(restarts))
        looped = np.linalg.inv(np.eye(regimes) - to_peak) if self._claim.last is None else 0 * to_peak

        def join(values: Real) -> None:
            own = np.ascontiguousarray(cycle.at_peak(values)).reshape(-1, self._shape[1], regimes)
            following = _following(own, to_peak, looped).reshape(-1, regimes)
            values += (following @ restarts.reshape(regimes, -1)).reshape(values.shape)

        return join

    def _payoffs(self, x: Real) -> Real:
        ones = np.ones(x.size)
        return np.array([-np.expm1(x) if self._claim.pays_loss else ones, ones][: self._shape[0]])

    def _before_dividend(self, vector: Real, drop: float) -> None:
        """u(x) becomes u(x − drop), which past the trigger is a payment and the next cycle.

        That is projected exactly, and not interpolated, so its kinks need no edges of their own.
        """
        space, claim, trigger, live = self._space, self._claim, self._trigger, self._live
        rule = Quadrature.over(space.edges, space.edges + drop, space.degree + 1)
        spend(_DIVIDEND_WORK + rule.points.size * (space.size**2 + self._size) * 0.2)
        landings, values = rule.points - drop, vector[:-2].reshape(self._shape)
        tests, trials = (
            space.basis(rule.points).T * rule.weights / space.masses[:, None],
            space.basis(landings),
        )
        is_past = landings <= -claim.drawdown
        past, short = tests[trigger:] * is_past, tests[trigger:] * ~is_past
        paid = vector[-2:][: len(values), None] * self._payoffs(landings) @ past.T
        before = short @ trials[:, trigger:] @ values[:, :, :live]
        before += self._pays * paid[:, None, :, None] * self._system.scales
        if claim.waits:
            before += past @ trials @ values[:, :, live:]
            values[:, :, live:] = tests @ trials @ values[:, :, live:]
        else:
            following = np.roll(values[:, :, -1:], -1, axis=1)
            following[:, -1] = values[:, -1, -1:] * (claim.last is None)
            before += past.sum(axis=1)[:, None] * following
        values[:, :, :live] = before


@kernel
def _stepped(stage: Real, weights: Real, steps: int, vector: Real) -> Real:
    for _ in range(steps):
        term, vector = vector, np.zeros(vector.size)
        for weight in weights:
            term = np.dot(term, stage)
            vector += weight * term
    return vector


@kernel
def _following(own: Real, to_peak: Real, looped: Real) -> Real:
    """The value at the fresh peak that ends each cycle, from each one's own at its start."""
    following = np.empty_like(own)
    for row in range(len(own)):
        np.dot(own[row, -1], looped, following[row, -1])
        for later in range(own.shape[1] - 1, 0, -1):
            np.dot(following[row, later], to_peak, following[row, later - 1])
            for regime in range(own.shape[2]):
                following[row, later - 1, regime] += own[row, later, regime]
    return following
