"""Builds the law, refining the pieces that keep the wanted statistics from the tolerance."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Real
from solvers.budget import SECOND, Meter, OverLimit, beyond_request, metered, work_left
from solvers.engines.maximum.exceedance import Sampler
from solvers.engines.maximum.initial_partition import first_spans, tail_length
from solvers.engines.maximum.law import Law, Statistics
from solvers.engines.maximum.panel import CHORD, DEGREES, Panel, Span
from solvers.engines.maximum.sample_cache import LOOSEST, SampleCache
from solvers.errors import Unsolved
from solvers.job import Job
from solvers.numerics.refinement import Estimate, refine

#: The fractions of the request's work that the first panels aim at, and past which no round begins.
_FIRST_ROUND, _ALL_ROUNDS = 0.6, 0.8
#: A panel further into the tail may cost this many times the one before.
_DEARER = 3.0
_MOST_ROUNDS, _MOST_LEVELS = 40, 1200


@dataclass
class _Round(Estimate):
    """The drawdowns that are read can change with the law, so rounds compare only their worst errors."""

    law: Law

    @classmethod
    def of(cls, law: Law, statistics: Statistics) -> "_Round":
        return cls(np.zeros(1), statistics.excess.max(keepdims=True), np.zeros(1), law)


def solve_law(
    job: Job,
    sampler: Sampler,
    read: Callable[[Law], Statistics],
    start: float,
    end: float = math.inf,
    rarest: float = 1.0,
    finest: float = math.inf,
) -> Law:
    """The law from level `start` to `end`, good enough for what `read` takes from it.

    `rarest` is the least probability that a statistic is conditional on, and `finest` the least level whose
    own probability is wanted. Both only guide the first guess.
    """
    tolerance = job.numerics.tolerance
    cache = SampleCache(job.at_tolerance(tolerance), sampler)
    spans = first_spans(job, sampler.schedule, start, end, 0.1 * tolerance * rarest, finest)
    spans, whole = cache.cut_at_last_kink(spans), work_left()
    is_stepped = sampler.schedule.dates is None and bool(job.process.term_structure.features)

    def rounds() -> Iterator[_Round]:
        panels = _first_panels(cache, spans, meter, whole, rarest, finest, is_stepped)
        budget = _ALL_ROUNDS * whole
        if job.process.levy_regimes and all(span.degree != CHORD for span in spans):
            budget = min(SECOND + 3 * meter.spent, budget)
        with suppress(OverLimit, Unsolved):
            for _ in range(_MOST_ROUNDS):
                law = Law(start, tuple(panels), tail_length(job, panels[-1].span.upper))
                statistics = read(law)
                yield _Round.of(law, statistics)
                if meter.spent > budget or cache.solved > _MOST_LEVELS:
                    return
                solved, panels = cache.solved, cache.refined(law, _aims(law, statistics, tolerance), end)
                if cache.solved == solved:
                    return

    with metered() as meter:
        best = refine(rounds(), tolerance)
    assert best is not None
    return best.law


def on_papers_chain(job: Job, sampler: Sampler, law: Law) -> Law:
    """The law at the same levels, from the paper's chain with `grid_points` steps to each."""
    on_grid = [Panel(each.span, sampler.sample(job, each.span.levels)) for each in law.panels]
    return replace(law, panels=tuple(on_grid))


def repeat_law(job: Job, sampler: Sampler, earlier: Law, start: float) -> Law:
    """The law on the levels and plans of an earlier one, moved to begin at `start`."""
    shift, (batches, places) = start - earlier.start, earlier.batches
    table = np.concatenate([sampler.repeat(job, batch, shift) for batch in batches])
    panels = [
        Panel(panel.span.moved(shift), panel.samples, repeated=table[own])
        for panel, own in zip(earlier.panels, places, strict=True)
    ]
    return Law(start, tuple(panels), earlier.tail_length)


def _first_panels(
    cache: SampleCache,
    spans: list[Span],
    meter: Meter,
    whole: float,
    rarest: float,
    finest: float,
    is_stepped: bool,
) -> list[Panel]:
    """Where each level is a solve of its own, one of them tells whether the rest can be afforded.

    `is_stepped` says that each goes from pillar to pillar, which a looser tolerance makes no cheaper.
    """
    usable, last_cost = _FIRST_ROUND * whole, 0.0
    tolerance, is_dear = cache.job.numerics.tolerance, False
    if cache.job.process.levy_regimes is None or is_stepped:
        middle = spans[len(spans) // 2]
        (probe,) = cache.samples([middle.levels[middle.degree // 2]], 0.5 * tolerance)
        is_dear = meter.spent * sum(span.degree for span in spans) > usable
        is_too_dear = is_stepped and meter.spent * DEGREES[0] * len(spans) > usable
        if is_too_dear or (is_dear and probe.error > 10 * LOOSEST):
            raise beyond_request()
    panels: list[Panel] = []
    for span in spans:
        before = meter.spent
        if is_dear or before > usable or (is_stepped and before + _DEARER * last_cost > whole):
            panels.append(cache.panel(replace(span, degree=min(span.degree, DEGREES[0])), LOOSEST))
        else:
            probability = panels[-1].last if panels else 1.0
            panels.append(cache.panel(*_first_effort(span, probability, tolerance, rarest, finest)))
        last_cost = meter.spent - before
    return panels


def _first_effort(
    span: Span, probability: float, tolerance: float, rarest: float, finest: float
) -> tuple[Span, float]:
    """The degree and tolerance that a span is likely to need, given the probability at its lower end."""
    if rarest < 1 and probability < 0.9:
        # A mean over the tail divides each error there by the tail's small probability.
        return span, tolerance * max(0.15 * probability, 0.5 * rarest)
    width = span.upper - span.lower
    if rarest == 1:
        width *= math.exp(-span.lower)
    if span.upper > finest or width > 0.1:
        return span, 0.5 * tolerance
    # Only areas are read here, and a narrow span has little.
    degree = min(span.degree, DEGREES[1 if width > 0.02 else 0])
    return replace(span, degree=degree), min(0.05 * tolerance / (width + 1e-300), LOOSEST)


def _aims(law: Law, statistics: Statistics, tolerance: float) -> Real:
    """The error that each piece should come down to. It is infinite for one that is good enough."""
    failing = statistics.excess > tolerance
    contributions, allowed = (
        statistics.contributions[failing],
        tolerance * np.maximum(statistics.values[failing, None], 1.0),
    )
    # Pieces that contribute little stay as they are, and the others divide what is left.
    is_large = contributions > 0.3 * allowed / (contributions > 0).sum(axis=1, keepdims=True)
    portion = 0.65 * allowed / is_large.sum(axis=1, keepdims=True)
    factors = np.where(contributions > portion, portion / np.maximum(contributions, portion), np.inf)
    return (law.errors + 1e-300) * factors.min(axis=0, initial=np.inf)
