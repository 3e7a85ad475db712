"""A Markov chain on a stretch of a grid, with its generator stored by diagonals."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Indices, Real
from solvers.engines.ctmc.grid import Grid
from solvers.lazy import cached_property
from solvers.models.process import Process
from solvers.numerics.interpolation import lagrange_weights

STENCIL = 6


@dataclass(frozen=True)
class Chain:
    """Levels 0 to size − 1 are live, and state s = level · regimes + regime. A path that leaves them stops.

    rates[s % len(rates), band + z − s] is the rate from s to z, so a Lévy chain stores one row.
    `padded_levels` goes on for `reach` levels past each end, as far as one move can land.
    `is_papers` marks Appendix A's chain as printed: strict regions, and nothing interpolated.
    `sign` is −1 for a chain seen upside down.
    """

    grid: Grid
    first: int
    padded_levels: Real
    reach: int
    regimes: int
    start_regime: int
    rates: Real
    process: Process
    is_papers: bool
    is_levy: bool
    sign: int = 1

    @property
    def size(self) -> int:
        return self.padded_levels.size - 2 * self.reach

    @property
    def band(self) -> int:
        return self.reach * self.regimes

    @property
    def is_birth_death(self) -> bool:
        return self.band == 1

    @property
    def spot(self) -> int:
        return -self.first

    @cached_property
    def landings(self) -> Real:
        """The log price, right way up, on landing at each padded level."""
        return np.maximum(self.sign * self.padded_levels, self.process.floor)

    def level(self, index: Indices) -> Real:
        return self.sign * self.grid.levels(self.sign * (index + self.first))

    def at_or_below(self, x: float) -> int:
        number = self.grid.at_or_below(x) if self.sign > 0 else -self.grid.at_or_above(-x)
        return number - self.first

    def at_or_above(self, x: float) -> int:
        number = self.grid.at_or_above(x) if self.sign > 0 else -self.grid.at_or_below(-x)
        return number - self.first

    def cells_in(self, distance: float) -> int:
        """The fewest steps from spot that cover `distance`."""
        return self.at_or_above(distance) - self.spot

    def states(self, first: int, last: int | None = None) -> slice:
        """Where the levels from `first` to before `last` are, in an array over padded states."""
        start = max(first + self.reach, 0) * self.regimes
        return slice(start, None if last is None else max(last + self.reach, 0) * self.regimes)

    def stencils(self, x: Real, lowest: Indices, highest: Indices) -> tuple[Indices, Real]:
        """Levels and weights that interpolate at each x, from `lowest` to `highest` if there are enough.

        If every x is on a level, the stencils are those levels alone.
        """
        above = self.sign * self.grid.numbers(self.sign * x, upwards=self.sign > 0) - self.first
        is_on_level = np.abs(self.level(above) - x)[:, None] <= self.grid.snap
        if is_on_level.all():
            return above[:, None], np.ones((x.size, 1))
        # Crowded levels would magnify the chain's own unevenness, so they are passed over.
        margin = STENCIL * self.grid.cells
        usable = np.arange(above.min() - margin, max(above.max(), lowest.max()) + margin)
        usable = usable[self.grid.is_spaced[self.sign * (usable + self.first) % self.grid.cells]]
        last = np.minimum(usable.searchsorted(above) + STENCIL // 2, usable.searchsorted(highest, "right"))
        indices = usable[
            np.maximum(last - STENCIL, usable.searchsorted(lowest))[:, None] + np.arange(STENCIL)
        ]
        weights = lagrange_weights(self.level(indices), x)
        return np.where(is_on_level, above[:, None], indices), np.where(is_on_level, 1 / STENCIL, weights)

    def generator(self, lower: int, upper: int) -> Real:
        """The rates among the levels from `lower` to before `upper`, as a plain matrix."""
        states = np.arange(lower * self.regimes, upper * self.regimes)
        near = min(self.band, states.size)
        # Rows of diagonals, read back one entry shorter, shift right by one each.
        skewed = np.zeros((states.size, states.size + 2 * near + 1))
        skewed[:, : 2 * near + 1] = self.rates[
            states % len(self.rates), self.band - near : self.band + near + 1
        ]
        return skewed.ravel()[: -states.size].reshape(states.size, -1)[:, near : near + states.size]

    def part(self, lower: int, upper: int) -> "Chain":
        """The levels from `lower` to before `upper`, as a chain of their own."""
        rows = lower * self.regimes + np.arange(min(len(self.rates), (upper - lower) * self.regimes))
        return replace(
            self,
            first=self.first + lower,
            padded_levels=self.padded_levels[lower : upper + 2 * self.reach],
            rates=self.rates[rows % len(self.rates)],
        )

    def mirrored(self) -> "Chain":
        """The chain of −X. The regimes come in reverse order."""
        last_row = self.size * self.regimes - 1
        rows = (last_row - np.arange(len(self.rates))) % len(self.rates)
        return replace(
            self,
            first=-(self.first + self.size - 1),
            padded_levels=-self.padded_levels[::-1],
            start_regime=self.regimes - 1 - self.start_regime,
            rates=np.ascontiguousarray(self.rates[rows, ::-1]),
            sign=-self.sign,
        )
