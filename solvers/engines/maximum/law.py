"""Reads probabilities, means and quantiles from the panels, each with its error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from solvers.arrays import Indices, Real
from solvers.engines.maximum.exceedance import Batch, in_batches
from solvers.engines.maximum.panel import Panel
from solvers.inputs import has_reached
from solvers.lazy import cached_property
from solvers.results import Method


@dataclass(frozen=True)
class Statistics:
    """Numbers read from a law. `contributions` is (numbers, pieces): the error that each piece causes."""

    values: Real
    contributions: Real

    @property
    def errors(self) -> Real:
        return self.contributions.sum(axis=1)

    @property
    def excess(self) -> Real:
        """The errors as the tolerance measures them."""
        return self.errors / np.maximum(self.values, 1.0)

    def judged_by(self, truth: "Statistics") -> "Statistics":
        """These values, with their distance from better ones as the error."""
        return Statistics(self.values, (np.abs(self.values - truth.values) + truth.errors)[:, None])

    @classmethod
    def joined(cls, parts: Sequence["Statistics"]) -> "Statistics":
        return cls(
            np.concatenate([part.values for part in parts]), np.vstack([part.contributions for part in parts])
        )


@dataclass(frozen=True)
class Law:
    """P(M ≥ a) for levels above `start`, in pieces: a head, the panels, and a tail.

    The head runs up to the first panel, and is flat. It holds any atom at today's drawdown. The tail beyond
    the last panel counts as 0, and falls off over no more than `tail_length`.
    """

    start: float
    panels: tuple[Panel, ...]
    tail_length: float

    @cached_property
    def edges(self) -> Real:
        return np.array([self.start, *(panel.span.lower for panel in self.panels), self.end, math.inf])

    @property
    def end(self) -> float:
        return self.panels[-1].span.upper

    @cached_property
    def errors(self) -> Real:
        """Each piece's largest error."""
        first, last = self.panels[0], self.panels[-1]
        head, tail = 1 - first.first + first.samples[0].error, last.last + last.samples[-1].error
        return np.minimum([head, *(panel.error for panel in self.panels), tail], 1.0)

    @cached_property
    def batches(self) -> tuple[list[Batch], list[Indices]]:
        """The samples in batches, and each panel's places among those, one batch after another."""
        pairs = (zip(panel.span.levels, panel.samples, strict=True) for panel in self.panels)
        batches = in_batches(dict(chain(*pairs)))
        places = {level: place for place, level in enumerate(chain(*(each.levels for each in batches)))}
        return batches, [np.array([places[level] for level in panel.span.levels]) for panel in self.panels]

    @property
    def method(self) -> Method:
        inner = self.panels[len(self.panels) // 2].samples[1].method
        levels = 1 + sum(panel.span.degree for panel in self.panels)
        return Method(inner.name, {**inner.details, "drawdown_levels": levels})

    def known(self, values: Real) -> Statistics:
        return Statistics(values, np.zeros((values.size, self.errors.size)))

    def probabilities(self, levels: Real) -> Statistics:
        """P(M ≥ level), if `start` is today's drawdown."""
        pieces = np.searchsorted(self.edges[1:], levels, side="left")
        values = np.where(pieces == 0, self.panels[0].first, 0.0)
        for index, panel in enumerate(self.panels, 1):
            here = pieces == index
            inside = panel.probabilities(levels[here])
            values[here] = np.minimum(np.maximum(inside, panel.last), panel.first)
        is_certain = np.array([has_reached(self.start, level) for level in levels.tolist()], bool)
        contributions = np.eye(self.errors.size)[pieces] * self.errors * ~is_certain[:, None]
        return Statistics(np.where(is_certain, 1.0, values), contributions)

    def areas(self, lowers: Real, uppers: Real) -> tuple[Statistics, Real]:
        """∫ P(M ≥ d) dd over the fractions d between each pair of levels, and its lower-order estimate."""
        remaining = np.exp(-np.minimum(np.maximum(self.edges, lowers[:, None]), uppers[:, None]))
        widths = remaining[:, :-1] - remaining[:, 1:]
        areas = widths[:, :1] * self.panels[0].at_lower
        for panel in self.panels:
            areas += panel.integrals(lowers, uppers, 1.0)
        widths[:, -1] *= min(self.tail_length, 1.0)
        return Statistics(areas[:, 0], widths * self.errors), areas[:, 1]

    def mean_level(self) -> Statistics:
        widths = np.append(np.diff(self.edges[:-1]), self.tail_length)
        mean = self.start + widths[0] * self.panels[0].first
        for panel in self.panels:
            mean += panel.integrals(self.edges[:1], self.edges[-1:], 0.0).item(0)
        return Statistics(np.array([max(mean, self.start)]), (widths * self.errors)[None])

    def quantiles(self, confidence: Real) -> tuple[Statistics, Statistics]:
        """The quantiles as fractions, and the means of the quantiles above them."""
        tails = 1 - confidence
        levels, lowest, highest = (
            np.array([self.level_at(tail, side) for tail in tails.tolist()]) for side in (0, -1, 1)
        )
        fractions = -np.expm1(-levels)
        errors = np.maximum(np.exp(-lowest) - np.exp(-levels), np.exp(-levels) - np.exp(-highest))
        blame = self.errors * ((self.edges[:-1] <= highest[:, None]) & (self.edges[1:] >= lowest[:, None]))
        contributions = blame * (errors / (blame.sum(axis=1) + 1e-300))[:, None]
        # q + ∫ P(M ≥ d) dd / tail from q is least at the quantile, so an error in q matters only through P's.
        endless = np.full(tails.size, math.inf)
        beyond, doubt = self.areas(levels, endless)[0].values, self.areas(lowest, endless)[0].contributions
        means = np.clip(fractions + beyond / tails, fractions, 1.0)
        return Statistics(fractions, contributions), Statistics(means, doubt / tails[:, None])

    def level_at(self, probability: float, side: int = 0) -> float:
        """The level where the law falls to `probability`, if every error is on this side: −1, 0 or 1."""
        pairs = [(panel, probability - side * panel.error) for panel in self.panels]
        if side < 0:
            # A low bound holds for every level before it too, so the last crossing is the tightest.
            above = [panel.level_at(aim) for panel, aim in pairs[::-1] if panel.first > aim]
            return above[0] if above else self.start
        if side == 0 and self.panels[0].first <= probability:
            return self.start
        for panel, aim in pairs:
            if panel.last <= aim:
                return panel.level_at(aim)
        return self.end if side == 0 or self.errors[-1] <= probability else math.inf
