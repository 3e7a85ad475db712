"""The probabilities solved so far, and the steps that improve a law made of them."""

import math
from dataclasses import replace
from itertools import pairwise

from solvers.arrays import Real
from solvers.budget import OverLimit
from solvers.engines.maximum.exceedance import Sample, Sampler
from solvers.engines.maximum.initial_partition import ripples
from solvers.engines.maximum.law import Law
from solvers.engines.maximum.panel import CHORD, DEGREES, Panel, Span
from solvers.errors import Unsolved
from solvers.inputs import MIN_TOLERANCE
from solvers.job import Job

LOOSEST = 1e-3
_NARROWEST = 1e-10
_MOST_KINKS = 12
#: A panel is cut around two samples that have this share of its fall between them.
_STEP = 0.7


class SampleCache:
    """The samples so far, by level, so that panels share those that they have in common."""

    def __init__(self, job: Job, sampler: Sampler) -> None:
        self.job, self._sampler = job, sampler
        self._samples: dict[float, Sample] = {}
        self.solved = 0
        self._ripples = ripples(job.process, sampler.schedule.maturity)
        # The law bends where today's trigger meets a kink of the model. Many kinks are each too slight.
        kinks = [job.market.log_peak - x for regime in job.process.regimes for x in regime.kinks]
        self._kinks = kinks if len(kinks) <= _MOST_KINKS else []

    def cut_at_last_kink(self, spans: list[Span]) -> list[Span]:
        """Where a table of volatilities ends, a panel would have to be split, and its samples wasted."""
        kink, cut = max(self._kinks, default=math.inf), []
        for span in spans:
            levels = span.levels
            if span.degree != DEGREES[1] or not levels[1] < kink < levels[-2]:
                cut.append(span)
                continue
            # The narrower part is likely to do with fewer samples.
            below, above = DEGREES[:2] if kink < levels[span.degree // 2] else DEGREES[1::-1]
            cut += [Span(span.origin, span.lower, kink, below), Span(span.origin, kink, span.upper, above)]
        return cut

    def panel(self, span: Span, tolerance: float) -> Panel:
        return Panel(span, self.samples(span.levels, tolerance), self._ripples)

    def samples(self, levels: list[float], tolerance: float) -> list[Sample]:
        tolerance = max(tolerance, MIN_TOLERANCE)
        wanted = [level for level in levels if self._can_improve(level, tolerance)]
        if wanted:
            resumes = [self._samples[level].plan if level in self._samples else None for level in wanted]
            self.solved += len(wanted)
            found = self._sampler.sample(replace(self.job.at_tolerance(tolerance), resumes=resumes), wanted)
            for level, sample in zip(wanted, found, strict=True):
                known = self._samples.get(level, sample)
                self._samples[level] = (
                    known._replace(tolerance=tolerance) if known.error < sample.error else sample
                )
        return [self._samples[level] for level in levels]

    def refined(self, law: Law, aims: Real, end: float) -> list[Panel]:
        """The law's panels after one step towards each piece's aim, with none beyond the level `end`."""
        head, *inner, tail = aims.tolist()
        first, last = law.panels[0], law.panels[-1]
        # What an end piece lacks is either the accuracy of the sample that bounds it, or a further panel.
        if first.samples[0].error > 0.5 * head:
            inner[0] = min(inner[0], head)
        if last.samples[-1].error > 0.5 * tail:
            inner[-1] = min(inner[-1], tail)
        below, above = self._below(law, head), self._above(law, tail, end)
        panels = list(below)
        for panel, aim in zip(law.panels, inner, strict=True):
            try:
                panels += self._improved(panel, aim)
            except (OverLimit, Unsolved):
                panels.append(panel)
        return panels + above

    def _below(self, law: Law, aim: float) -> list[Panel]:
        """A panel to narrow the head, if it needs one."""
        first = law.panels[0]
        if 1 - first.first <= max(0.5 * aim, first.samples[0].error):
            return []
        lower = law.start + (first.span.lower - law.start) / _head_ratio(first, law.start, 0.3 * aim)
        if lower - law.start < _NARROWEST * max(law.start, 1e-3):
            return []
        span = Span(first.span.origin, lower, first.span.lower, DEGREES[0])
        return [self.panel(span, min(0.5 * aim, LOOSEST))]

    def _above(self, law: Law, aim: float, end: float) -> list[Panel]:
        """A panel to push back the tail, if it needs one."""
        last = law.panels[-1]
        if last.last <= max(0.5 * aim, last.samples[-1].error) or law.end >= end:
            return []
        growth = 0.5 if last.last < 30 * aim else 1 if last.last < 1e-3 else 2
        length = min((law.end - last.span.origin) * growth, _fading_length(last, 0.1 * aim))
        upper = min(law.end + length, end)
        return [self.panel(Span(last.span.origin, law.end, upper, DEGREES[0]), min(0.5 * aim, LOOSEST))]

    def _improved(self, panel: Panel, aim: float) -> list[Panel]:
        """The panel with finer samples, with more of them, or split, as its errors suggest."""
        if panel.error <= aim:
            return [panel]
        span, tolerance = panel.span, min(0.5 * aim, LOOSEST)
        errors = [sample.error for sample in panel.samples]
        is_noisy, levels = panel.noise > 0.6 * aim, span.levels
        kinks = [level for level in self._kinks if levels[1] < level < levels[-2]]
        if span.degree == CHORD:
            return [self.panel(replace(span, degree=DEGREES[0]), tolerance)]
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
        drops = [high.value - low.value for high, low in pairwise(panel.samples)]
        if not kinks and max(drops) > _STEP * sum(map(abs, drops)):
            step = drops.index(max(drops))
            parts = pairwise(sorted({span.lower, levels[step], levels[step + 1], span.upper}))
            return [
                self.panel(
                    Span(span.origin, *ends, DEGREES[0] if ends[0] == levels[step] else CHORD), tolerance
                )
                for ends in parts
            ]
        middle = min(kinks or levels, key=lambda level: abs(level - levels[span.degree // 2]))
        halves = (span.lower, middle), (middle, span.upper)
        return [self.panel(Span(span.origin, *half, DEGREES[0]), tolerance) for half in halves]

    def _can_improve(self, level: float, tolerance: float) -> bool:
        """A sample that missed a looser tolerance would miss this one too."""
        known = self._samples.get(level)
        return known is None or max(tolerance, MIN_TOLERANCE) < known.error <= known.tolerance


def _fading_length(last: Panel, aim: float) -> float:
    """How much further the probability takes to fall to `aim`, with room to spare, at its latest rate."""
    inner = last.span.degree * 3 // 4
    before, width = last.samples[inner].value, last.span.upper - last.span.levels[inner]
    if before < 3 * last.last or last.last < 10 * last.noise:
        return math.inf
    return 1.1 * width * math.log(last.last / aim) / math.log(before / last.last)


def _head_ratio(first: Panel, start: float, aim: float) -> float:
    """How many times narrower the head must be, if 1 − P(M ≥ a) goes on falling as a power of its width."""
    inner = max(first.span.degree // 4, 1)
    lack, growth = 1 - first.first, (1 - first.samples[inner].value) / (1 - first.first)
    widening = (first.span.levels[inner] - start) / (first.span.lower - start)
    power = math.log(max(growth, 1.0)) / math.log(widening)
    return math.exp(min(max(math.log(lack / aim) / max(power, 0.1), 0.1), 5.0))
