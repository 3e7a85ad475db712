"""The paper's convergence study: its chain at each N_x, and one step of extrapolation."""

import math
from dataclasses import dataclass
from itertools import pairwise

import solvers
from benchmarks import baseline
from benchmarks.direct import answer
from benchmarks.paper import Case, extrapolated


@dataclass(frozen=True)
class Column:
    """A case's prices at the paper's N_x. None stands where the chain is refused."""

    case: Case
    label: str
    prices: list[float | None]

    @property
    def extrapolations(self) -> list[float | None]:
        pairs = pairwise([None, *self.prices])
        return [
            None if coarse is None or fine is None else extrapolated(coarse, fine) for coarse, fine in pairs
        ]

    def errors(self, values: list[float | None]) -> list[float | None]:
        return [None if value is None else abs(value - self.case.reference) for value in values]


def chain_price(case: Case, size: int) -> float | None:
    """The price with `grid_points`, or None if the chain has negative rates.

    `grid_points` interpolates nothing, so Table 1 is priced at the troughs on either side of the paper's.
    """
    try:
        if case.table != 1:
            return answer(case.request(grid_points=size))["price"]
        return sum(
            weight * answer(case.request(math.exp(level * case.drawdown / size), grid_points=size))["price"]
            for level, weight in case.troughs(size).items()
        )
    except solvers.Unpriceable as refusal:
        if "negative rates" in refusal.message:
            return None
        raise


def columns(case: Case) -> list[Column]:
    """Appendix A's chain and, under VG, also the upwind chain that the paper's figures come from."""
    ours = Column(case, case.model, [chain_price(case, size) for size in case.grids])
    if case.model != "VG":
        return [ours]
    return [ours, Column(case, "VG, upwind", [baseline.price(case, size) for size in case.grids])]
