"""Builds the law, refining the pieces that keep the wanted figures from the tolerance."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.arrays import Real
from solvers.budget import SECOND, OverLimit, metered
from solvers.errors import Unpriceable
from solvers.inputs import MIN_TOLERANCE, Numerics
from solvers.job import Job
from solvers.maximum.exceedance import Sample, Watch
from solvers.maximum.law import Figures, Law
from solvers.maximum.outline import first_spans, tail_length
from solvers.maximum.panel import DEGREES, Panel, Span

_BUDGET = 8 * SECOND
_LOOSEST = 1e-3
_MOST_ROUNDS, _MOST_LEVELS = 40, 1200
_NARROWEST = 1e-10
_MOST_KINKS = 12


def solve_law(
    job: Job,
    watch: Watch,
    read: Callable[[Law], Sequence[Figures]],
    start: float,
    end: float = math.inf,
    rarest: float = 1.0,
    finest: float = math.inf,
) -> Law:
    """The law from level `start` to `end`, good enough for what `read` takes from it.

    `rarest` is the least chance that a figure is conditional on, and `finest` the least level whose own
    chance is wanted. Both only guide the first guess.
    """
    tolerance = job.numerics.tolerance
    table = _Table(replace(job, numerics=Numerics(tolerance), plan=None), watch)
    spans = first_spans(job, watch, start, end, 0.1 * tolerance * rarest, finest)
    law, least_excess = None, math.inf
    with suppress(OverLimit), metered(limit=2 * _BUDGET) as meter:
        panels: list[Panel] = []
        for span in spans:
            if meter.spent > _BUDGET:
                panels.append(table.panel(replace(span, degree=DEGREES[0]), _LOOSEST))
            else:
                above = panels[-1].last if panels else 1.0
                panels.append(table.panel(*_first_effort(span, above, tolerance, rarest, finest)))
        budget = min(SECOND + 3 * meter.spent, _BUDGET)
        for _ in range(_MOST_ROUNDS):
            latest = Law(start, tuple(panels), tail_length(job, panels[-1].span.upper))
            figures = Figures.joined(read(latest))
            # A panel that has just been split can be worse than it was.
            if law is None or figures.excess.max() < least_excess:
                law, least_excess = latest, figures.excess.max()
            if meter.spent > budget or table.solved > _MOST_LEVELS:
                break
            solved, panels = table.solved, table.refined(latest, _aims(latest, figures, tolerance), end)
            if table.solved == solved:
                break
    if law is None:
        raise Unpriceable(
            "numerics.tolerance",
            "Under this model the law of the maximum drawdown is beyond the work that one request may take. "
            "Raise the tolerance, or use a shorter time or fewer dates.",
        )
    return law


def on_papers_chain(job: Job, watch: Watch, law: Law) -> Law:
    """The law at the same levels, from the paper's chain with `grid_points` steps to each."""
    on_grid = [Panel(each.span, watch.sample(job, np.array(each.span.levels))) for each in law.panels]
    return replace(law, panels=tuple(on_grid))


def repeat_law(job: Job, watch: Watch, earlier: Law, start: float) -> Law:
    """The law on the levels and plans of an earlier one, moved to begin at `start`."""
    shift = start - earlier.start
    spans = [
        Span(span.origin + shift, span.lower + shift, span.upper + shift, span.degree)
        for span in (panel.span for panel in earlier.panels)
    ]
    plans = {
        level: sample
        for span, panel in zip(spans, earlier.panels, strict=True)
        for level, sample in zip(span.levels, panel.samples, strict=True)
    }
    samples = dict(zip(plans, watch.repeat(job, np.array(list(plans)), list(plans.values())), strict=True))
    panels = tuple(Panel(span, [samples[level] for level in span.levels]) for span in spans)
    return Law(start, panels, earlier.tail_length)


def _first_effort(
    span: Span, chance: float, tolerance: float, rarest: float, finest: float
) -> tuple[Span, float]:
    """The degree and tolerance that a span is likely to need, given the chance at its lower end."""
    if rarest < 1 and chance < 0.9:
        # A mean over the tail divides each error there by the tail's small chance.
        return span, tolerance * max(0.15 * chance, 0.5 * rarest)
    width = span.upper - span.lower
    if span.upper > finest or width > 0.1:
        return span, 0.5 * tolerance
    # Only areas are read here, and a narrow span has little.
    return replace(span, degree=DEGREES[1 if width > 0.02 else 0]), min(0.05 * tolerance / width, _LOOSEST)


def _aims(law: Law, figures: Figures, tolerance: float) -> Real:
    """The error that each piece should come down to. It is infinite for one that is good enough."""
    failing = figures.excess > tolerance
    shares, allowed = figures.shares[failing], tolerance * np.maximum(figures.values[failing, None], 1.0)
    # Pieces with small shares keep them, and the others divide what is left.
    is_large = shares > 0.3 * allowed / (shares > 0).sum(axis=1, keepdims=True)
    portion = 0.65 * allowed / is_large.sum(axis=1, keepdims=True)
    factors = np.where(shares > portion, portion / np.maximum(shares, portion), np.inf)
    return (law.errors + 1e-300) * factors.min(axis=0, initial=np.inf)


def _head_ratio(first: Panel, start: float, aim: float) -> float:
    """How many times narrower the head must be, if 1 − P(M ≥ a) goes on falling as a power of its width."""
    inner = first.span.degree // 4
    lack, growth = 1 - first.first, (1 - first.samples[inner].value) / (1 - first.first)
    widening = (first.span.levels[inner] - start) / (first.span.lower - start)
    power = math.log(max(growth, 1.0)) / math.log(widening)
    return math.exp(min(max(math.log(lack / aim) / max(power, 0.1), 0.1), 5.0))


class _Table:
    """The samples so far, by level, so that panels share those that they have in common."""

    def __init__(self, job: Job, watch: Watch) -> None:
        self._job, self._watch = job, watch
        self._samples: dict[float, Sample] = {}
        self.solved = 0
        # The chance bends where today's trigger meets a kink of the model. Many kinks are each too slight.
        kinks = [job.market.log_peak - x for regime in job.process.regimes for x in regime.kinks]
        self._kinks = kinks if len(kinks) <= _MOST_KINKS else []

    def panel(self, span: Span, tolerance: float) -> Panel:
        tolerance = max(tolerance, MIN_TOLERANCE)
        wanted = [level for level in span.levels if self._can_improve(level, tolerance)]
        if wanted:
            job = replace(self._job, numerics=Numerics(tolerance))
            self.solved += len(wanted)
            found = self._watch.sample(job, np.array(wanted), [self._samples.get(level) for level in wanted])
            for level, sample in zip(wanted, found, strict=True):
                known = self._samples.get(level, sample)
                self._samples[level] = (
                    replace(known, tolerance=tolerance) if known.error < sample.error else sample
                )
        return Panel(span, [self._samples[level] for level in span.levels])

    def refined(self, law: Law, aims: Real, end: float) -> list[Panel]:
        head, *inner, tail = aims.tolist()
        first, last = law.panels[0], law.panels[-1]
        # What an end piece lacks is either the accuracy of the sample that bounds it, or a further panel.
        if first.samples[0].error > 0.5 * head:
            inner[0] = min(inner[0], head)
        if last.samples[-1].error > 0.5 * tail:
            inner[-1] = min(inner[-1], tail)
        panels = [
            new for panel, aim in zip(law.panels, inner, strict=True) for new in self._improved(panel, aim)
        ]
        origin, lower, upper = first.span.origin, first.span.lower, last.span.upper
        if 1 - first.first > max(0.5 * head, first.samples[0].error):
            nearer = law.start + (lower - law.start) / _head_ratio(first, law.start, 0.3 * head)
            if nearer - law.start > _NARROWEST * max(law.start, 1e-3):
                panels.insert(
                    0, self.panel(Span(origin, nearer, lower, DEGREES[0]), min(0.5 * head, _LOOSEST))
                )
        if last.last > max(0.5 * tail, last.samples[-1].error) and upper < end:
            further = min(upper + (upper - origin) * (1 if last.last < 1e-3 else 2), end)
            panels.append(self.panel(Span(origin, upper, further, DEGREES[0]), min(0.5 * tail, _LOOSEST)))
        return panels

    def _improved(self, panel: Panel, aim: float) -> list[Panel]:
        if panel.error <= aim:
            return [panel]
        span, tolerance = panel.span, min(0.5 * aim, _LOOSEST)
        errors = [sample.error for sample in panel.samples]
        is_noisy, levels = panel.noise > 0.6 * aim, span.levels
        kinks = [level for level in self._kinks if levels[1] < level < levels[-2]]
        if panel.gap < max(0.4 * aim, panel.noise):
            if any(self._can_improve(level, tolerance) for level in span.levels):
                return [self.panel(span, tolerance)]
            # Errors that will not come down can at least be confined to the levels that have them.
            if not is_noisy or panel.noise < 100 * min(errors):
                return [panel]
        elif span.degree == DEGREES[0] or (span.degree < DEGREES[-1] and panel.decay < 0.7 and not kinks):
            return [self.panel(replace(span, degree=2 * span.degree), tolerance)]
        if span.upper - span.lower < _NARROWEST * span.upper:
            return [panel]
        middle = min(kinks or levels, key=lambda level: abs(level - levels[span.degree // 2]))
        halves = (span.lower, middle), (middle, span.upper)
        return [self.panel(Span(span.origin, *half, DEGREES[0]), tolerance) for half in halves]

    def _can_improve(self, level: float, tolerance: float) -> bool:
        """A sample that missed a looser tolerance would miss this one too."""
        known = self._samples.get(level)
        return known is None or max(tolerance, MIN_TOLERANCE) < known.error <= known.tolerance
