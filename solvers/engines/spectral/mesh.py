"""Cells in the distance below the peak, graded towards the points where the value is not smooth."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solvers.arrays import Real
from solvers.features import Feature
from solvers.models.jumps import JumpLaw
from solvers.models.process import Levy, StochasticVolatility
from solvers.numerics.elements import Space, lobatto
from solvers.numerics.grading import graded, joined

#: How often a narrow jump's copy of a kink is followed. Each is smoother than the one before.
_COPIES = 4
#: A cell is about this many times its distance from a kink, plus the kink's own thickness.
_GRADING = 1.3
#: The thinnest boundary layer that is resolved, as a share of the drawdown.
THINNEST = 1e-8
_MOST_CELLS = 60
#: A variance's nodes at each level.
VARIANCE_NODES = (10, 13, 16, 20, 25, 32, 40, 50)
#: Of infinitely many jumps, those shorter than this count as part of the drift.
_SHORTEST_JUMP = 1e-6


@dataclass(frozen=True)
class Region:
    """What a mesh must hold: the trigger at −`drawdown`, the killing's `breaks`, and anything that is deeper.

    `depth` is as far down as the value matters. `waits` says that it is unknown there, and not just a payoff.
    `kinks` are further places where it is not smooth, each with the thickness over which it is.
    """

    drawdown: float
    breaks: tuple[float, ...]
    depth: float
    waits: bool
    kinks: tuple[tuple[float, float], ...] = ()


def drift_between_jumps(levy: Levy) -> float:
    return levy.mean - _jump_total(levy.jumps, 1)


def jump_rate(levy: Levy) -> float:
    return _jump_total(levy.jumps, 0)


def deepest_fall(regimes: tuple[Levy, ...], rarity: float) -> float:
    """The longest jump down, but for those that come at a rate below exp(−rarity)."""
    sizes = np.geomspace(1e-6, 40.0, 120)
    rates = sum(levy.jumps.tail(-sizes, 0) for levy in regimes if levy.jumps is not None)
    return 1.2 * float(sizes[rates + np.zeros(sizes.size) > math.exp(-rarity)].max(initial=0.0))


def mesh(regimes: tuple[Levy, ...], region: Region, time: float, level: int) -> Space:
    """Each level has a higher degree and narrower cells. `time` is the shortest that must be resolved."""
    layer = min(boundary_layer(levy, time) for levy in regimes)
    return Space(
        graded_edges(regimes, region, time, level, layer, 0.85**level), lobatto(5 + level + level // 2)
    )


def variance_mesh(
    stochastic: StochasticVolatility, calmest: Levy, region: Region, time: float, level: int
) -> Space:
    """As `mesh`, where the lowest of a variance's nodes is `calmest`. Cells are few, since each is dear."""
    variance = stochastic.variance
    # The variance leaves its lowest node before the price has moved further than this.
    thinnest = min(boundary_layer(calmest, time), calmest.variance / (variance.vol_of_vol + 1e-300))
    usual = stochastic.at(variance.average(time))
    layer = min(10 * 0.95**level * thinnest, 0.5 * boundary_layer(usual, time), 0.1 * region.drawdown)
    # A correlation near 1 carries the corner at the trigger right across the window.
    shrink = (1.2 - 0.6 * max(variance.rho, 0.0) ** 4) * 0.97**level
    return Space(
        graded_edges((usual,), region, time, level, layer, shrink), lobatto(4 + min(level, 2 + level // 2))
    )


def graded_edges(
    regimes: tuple[Levy, ...], region: Region, time: float, level: int, layer: float, shrink: float
) -> Real:
    """Graded down to the thickness `layer`. `shrink` scales every cell."""
    drawdown = region.drawdown
    layer = max(layer, THINNEST * drawdown)
    # Inside the window a kink is mild, and an edge on it does most of the work.
    mild = max(layer, 0.01 * drawdown / 4**level)
    kinks = dict(region.kinks) | {0.0: max(layer, mild / 100), -drawdown: layer}
    kinks |= dict.fromkeys(region.breaks, max(layer, mild / 100))
    for levy in regimes:
        if levy.jumps is not None and (spike := levy.jumps.spike) is not None:
            for origin in (0.0, -drawdown, *region.breaks):
                for count in range(1, _COPIES + 1):
                    place, thickness = (
                        origin - count * spike[0],
                        math.hypot(mild * 2**count, spike[1] * count**0.5),
                    )
                    lowest = -region.depth if region.waits and origin == 0 else -drawdown
                    if lowest - 5 * thickness < place < 5 * thickness:
                        kinks.setdefault(place, thickness)
    places, thicknesses = np.array(list(kinks.items())).T[:, :, None, None]
    # A drift carries a front across the window, and only diffusion blurs it.
    travel = max(abs(drift_between_jumps(levy)) for levy in regimes) * time
    front = max(2 * math.sqrt(min(levy.variance for levy in regimes) * time), min(travel, drawdown) / 8)

    def size(x: Real) -> Real:
        distances = np.abs(x - places)
        wanted = (_GRADING * (distances + thicknesses)).min(axis=0)
        wanted = np.minimum(wanted, front + np.maximum(distances.min(axis=0) - travel, 0.0))
        if not region.waits:
            wanted = np.where(x < -drawdown, 1 - x / 2, wanted)
        return shrink * wanted

    inner = [place for place, thickness in kinks.items() if thickness < 0.1 * drawdown]
    fixed = joined((-region.depth, -drawdown, 0.0, *region.breaks), inner, mild / 10)
    return graded(fixed, size, _MOST_CELLS)


def boundary_layer(levy: Levy, time: float) -> float:
    """The distance over which diffusion outweighs the drift, the jumps and the passing of time."""
    rate = jump_rate(levy) + 8 / time
    return min(levy.variance / (abs(drift_between_jumps(levy)) + 1e-300), math.sqrt(levy.variance / rate))


@lru_cache(maxsize=64)
def _jump_total(law: JumpLaw | None, power: int) -> float:
    """Infinitely many jumps have no rate that could be split off from their arrivals."""
    if law is None:
        return 0.0
    if Feature.INFINITE_ACTIVITY in law.features:
        return law.beyond(_SHORTEST_JUMP, 1) if power else 0.0
    return law.beyond(1e-300, power)


def with_resolvable_layer(levy: Levy, drawdown: float) -> Levy:
    """A thinner boundary layer moves no price, and would take many more cells."""
    least = abs(drift_between_jumps(levy)) * THINNEST * drawdown
    return levy if levy.variance >= least else replace(levy, variance=least)
