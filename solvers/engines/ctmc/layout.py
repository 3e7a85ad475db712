"""Where on the price axis a quantity lives, which decides its grid."""

import math
from dataclasses import dataclass

from solvers.errors import Unpriceable


@dataclass(frozen=True)
class Layout:
    """All levels are x = ln(S / spot).

    period: the grid repeats with it. `paper_period` is the distance that `grid_points` divides, if another.
    pinned: levels that must be on the grid.
    lower, upper: levels beyond which nothing matters.
    peak: the domain must go up to it.
    drawdowns: how many drawdowns of one period end the story, if any number does.
    recovers: whether a fall matters only if the price comes back.
    ends_near: whether nothing is paid until the price is at `lower` or `upper`, however far it strays.
    moving: the distances of levels that move with the peak or trough, and so cannot be pinned.
    floor_refusal: raised if the result moves with the price's floor, under a model that can reach zero.
    """

    period: float
    pinned: tuple[float, ...]
    lower: float = -math.inf
    upper: float = math.inf
    peak: float = 0.0
    drawdowns: int | None = None
    recovers: bool = False
    paper_period: float | None = None
    ends_near: bool = False
    moving: tuple[float, ...] = ()
    floor_refusal: Unpriceable | None = None
