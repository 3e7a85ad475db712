"""Lévy models that take turns, as a Markov chain of regimes dictates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.errors import require, require_between
from solvers.inputs import Market
from solvers.models.base import Model
from solvers.models.process import Process
from solvers.models.term_structure import FLAT

MAX_REGIMES = 6
MAX_SWITCHING_RATE = 1e5


@dataclass(frozen=True)
class RegimeSwitching(Model):
    regimes: Sequence[Model]
    generator: Sequence[Sequence[float]]
    start: int = 0

    def __post_init__(self) -> None:
        count = len(self.regimes)
        require_between(count, 1, MAX_REGIMES, "model.regimes", "regimes")
        require_between(self.start, 0, count - 1, "model.start", "an index from 0")
        require(
            len(self.generator) == count and all(len(row) == count for row in self.generator),
            "model.generator",
            f"Give {count} rows of {count} rates, one row and one column for each regime.",
        )
        for index, row in enumerate(self.generator):
            for column, rate in enumerate(row):
                if column != index:
                    field = f"model.generator.{index}.{column}"
                    require_between(rate, 0, MAX_SWITCHING_RATE, field, "switches a year")
            leaving = sum(row) - row[index]
            require(
                abs(sum(row)) <= 1e-9 * max(1.0, leaving),
                f"model.generator.{index}",
                f"Each row must sum to 0, and this sums to {sum(row):g}. Set its diagonal to {-leaving:g}.",
            )

    def parameters(self) -> dict[str, float]:
        return {}

    def percentages(self, market: Market) -> dict[str, float]:
        return {
            f"regimes.{index}.{name}": value
            for index, regime in enumerate(self.regimes)
            for name, value in regime.percentages(market).items()
        }

    def process(self, market: Market) -> Process:
        parts = [model.process(market) for model in self.regimes]
        for index, part in enumerate(parts):
            require(
                len(part.regimes) == 1 and part.levy_regimes is not None,
                f"model.regimes.{index}",
                "A regime cannot depend on the price or a variance, or have regimes. Use black_scholes, "
                "variance_gamma, nig, cgmy, or kou or merton with beta and intensity_beta of 0.",
            )
            require(
                part.term_structure is FLAT, f"model.regimes.{index}.sigma", "A regime takes one volatility."
            )
        kept = self._reachable()
        rates = np.array(self.generator, dtype=float)[np.ix_(kept, kept)]
        np.fill_diagonal(rates, 0.0)
        np.fill_diagonal(rates, -rates.sum(axis=1))
        return Process(tuple(parts[index].regimes[0] for index in kept), tuple(map(tuple, rates.tolist())))

    def _reachable(self) -> list[int]:
        """The regimes that can ever be in force, today's first."""
        found = [self.start]
        for index in found:
            found += [to for to, rate in enumerate(self.generator[index]) if rate > 0 and to not in found]
        return found
