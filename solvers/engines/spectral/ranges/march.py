"""All the windows as one linear system, which is solved a panel at a time from the widest range down."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import OverBudget, spend
from solvers.engines.spectral.ranges.panels import Panels
from solvers.engines.spectral.ranges.sequence import WindowSequence
from solvers.engines.spectral.ranges.window import Window, jump_cuts, overshoots
from solvers.models.markov_additive import MarkovAdditive

#: Of the matrices that are kept between solves.
_MOST_ENTRIES = 30_000_000


@dataclass(frozen=True)
class Stage:
    """A window at one range, and how it hangs on the unknowns, which are (columns, 2, points, regimes).

    An end is worth its prize less `integral` @ unknowns. Jumps past it gain one of `arrivals` @ unknowns on
    that, in the regimes that come with it. The value's slope across an open end is the end's own in the
    range, which enters by `diffusion`, as (points, regimes).
    """

    window: Window
    integral: Real
    arrivals: list[tuple[Real, Real]]
    diffusion: Real

    def solve(
        self, prizes: Real | float, source: Complex | float, unknowns: Complex, points: slice
    ) -> tuple[Complex, Complex]:
        """As `Window.solve`. The unknowns are those at these points, and the others are 0."""
        gains = source + np.zeros((len(unknowns), self.window.space.size, unknowns.shape[-1]))
        for matrix, regimes in self.arrivals:
            gains += (matrix[:, :, points] @ unknowns).sum(axis=1) * regimes
        values, residuals = self.window.solve(prizes - self.integral[points] @ unknowns, gains)
        return values, residuals + (self.diffusion[points] * unknowns).sum(axis=2)


class Step:
    """The stages of one panel. Its unknowns are those that leave no residual at the open ends."""

    def __init__(self, stages: Sequence[Stage], points: slice, open_ends: list[int], regimes: int) -> None:
        self.stages, self._points, self._open_ends = stages, points, open_ends
        self._shape = len(open_ends), len(stages), regimes
        count = int(np.prod(self._shape))
        windows = {stage.window for stage in stages}
        self.entries = sum(window.entries for window in windows) + count * regimes * sum(
            stage.window.space.size for stage in stages
        )
        spend(0.2 * count**3)
        if not count:
            return
        units = np.zeros((count, 2, len(stages), regimes))
        units[:, open_ends] = np.eye(count).reshape(count, *self._shape)
        values, residuals = zip(*(stage.solve(0.0, 0.0, units, points) for stage in stages), strict=True)
        self._responses = np.concatenate(values, axis=1).reshape(count, -1)
        self._cancelling = -np.linalg.inv(np.stack(residuals, axis=2)[:, open_ends].reshape(count, count))

    def solve(self, prizes: Real | float, sources: Sequence[Complex], unknowns: Complex) -> Complex:
        """The stages' values in a row, as (nodes, regimes). Fills in the panel's own unknowns."""
        wider = slice(self._points.stop, None)
        found = [
            stage.solve(prizes, source, unknowns[None, :, wider], wider)
            for stage, source in zip(self.stages, sources, strict=True)
        ]
        values = np.concatenate([each[0] for each, _ in found])
        if not self._open_ends:
            return values
        spend(0.5 * self._responses.size)
        own = np.stack([each[0, self._open_ends] for _, each in found], axis=1).ravel() @ self._cancelling
        unknowns[self._open_ends, self._points] = own.reshape(self._shape)
        return np.asarray(values + (own @ self._responses).reshape(values.shape))


class March:
    """A state is every stage's values in a row, as (nodes, regimes), with today's window first.

    After the panels' points comes one more unknown. With endless windows it is the value at a peak past the
    last panel, where nothing changes any more.
    """

    def __init__(
        self,
        system: MarkovAdditive,
        sequence: WindowSequence,
        panels: Panels,
        window_at: Callable[[float], Window],
    ) -> None:
        self._system, self._sequence, self._panels = system, sequence, panels
        spans = [*panels.points.tolist(), float(panels.edges[-1])]
        if panels.points.size and not sequence.is_endless:
            spans.pop()
        self._steps, entries = [], 0
        for first in range(0, len(spans), panels.stages):
            points = range(first, min(first + panels.stages, len(spans)))
            stages = [self._stage(window_at(spans[index]), index, spans[index]) for index in points]
            step = Step(stages, slice(first, points.stop), sequence.open_ends(spans[points[-1]]), system.size)
            self._steps.append(step)
            if (entries := entries + step.entries) > _MOST_ENTRIES:
                raise OverBudget
        self._windows = [stage.window for step in self._steps for stage in step.stages]
        self._weights = np.concatenate([window.weights for window in self._windows])
        self._starts = np.cumsum([window.space.size for window in self._windows])[:-1]
        #: Scaled by these, an inner product of states is that of functions, with every window alike.
        self.norms = np.sqrt(
            np.concatenate([each.space.masses / each.space.masses.sum() for each in self._windows])
        )[:, None]

    def paying(self, prizes: tuple[float, float]) -> Complex:
        """The state for these prizes, at the bottom and at the top."""
        return self._solve(np.outer(prizes, self._system.scales), np.zeros(self._weights.shape))

    def accruing(self, state: Complex) -> Complex:
        """The state for earning `state` times the step function."""
        return self._solve(0.0, self._weights * state)

    def today(self, states: Complex) -> Complex:
        space, top = self._windows[0].space, self._sequence.window(self._sequence.today)[1]
        values = space.basis(np.array([self._sequence.spot - top]))[0] @ states[:, : space.size]
        return np.asarray(values @ (self._system.today / self._system.scales))

    def _solve(self, prizes: Real | float, source: Complex) -> Complex:
        unknowns = np.zeros((2, self._panels.points.size + 1, self._system.size))
        sources, stages, values = np.split(source, self._starts), self._panels.stages, []
        for index, step in reversed(list(enumerate(self._steps))):
            values.append(step.solve(prizes, sources[index * stages : (index + 1) * stages], unknowns))
        return np.concatenate(values[::-1])

    def _stage(self, window: Window, index: int, span: float) -> Stage:
        laws, count = self._system.jump_laws, self._panels.points.size
        cuts = np.array([cut for law in laws for cut in jump_cuts(law)])
        distances, weights = self._panels.beyond(span, cuts)
        arrivals, diffusion = [], np.zeros((count + 1, self._system.size))
        for law, regimes in laws.items():
            matrix = np.zeros((2, window.space.size, count + 1))
            matrix[:, :, :count] = overshoots(law, window.space, distances) @ weights
            arrivals.append((matrix, regimes))
        if index < count:
            diffusion[index] = [levy.variance / 2 for levy in self._system.regimes]
        return Stage(window, np.append(weights.sum(axis=0), 1.0), arrivals, diffusion)
