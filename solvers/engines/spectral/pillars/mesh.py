"""One mesh for all the segments, and what holds its ends where there is no diffusion."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from solvers.arrays import Real
from solvers.claims.drawdown import DrawdownClaim
from solvers.engines.spectral.generator import Generator
from solvers.engines.spectral.mesh import (
    Region,
    boundary_layer,
    deepest_fall,
    drift_between_jumps,
    graded_edges,
    variance_mesh,
)
from solvers.models.markov_additive import MarkovAdditive
from solvers.models.process import Levy, Process
from solvers.models.reach import reach
from solvers.models.term_structure import Segment
from solvers.numerics.elements import Space, lobatto

#: Paths with a probability below exp(−this) are left out.
_RARITY = 27.0
#: In a layer under this share of the drawdown, cells shrink by this ratio.
_THIN, _THINNING = 0.02, 0.2
#: Only a cell that was split so is under this share.
_SPLIT = _THIN * _THINNING**2
#: By level, how often they may. Any thinner, and rounding would do more harm than the cell's width.
_THIN_CELLS = (5, 6, 7, 8, 8, 7, 7, 7)
#: By this many dividends, the law of the drawdown is smooth enough to need no edges at their kinks.
_EARLY_DIVIDENDS = 3


def mesh_for(
    claim: DrawdownClaim, process: Process, system: MarkovAdditive, segments: Sequence[Segment], level: int
) -> Space:
    maturity, usual = claim.maturity, process.averaged(claim.maturity)
    paid = [segment.end for segment in segments if segment.drop]
    # A dividend breaks the conditions at both ends, which leaves layers as thin as the time to the next.
    shortest = min(end - start for start, end in pairwise(sorted({0.0, *paid, maturity})))
    if (stochastic := usual.stochastic_volatility) is not None:
        typical = stochastic.at(stochastic.variance.average(shortest))
        region = _region(claim, (system.regimes[0], system.regimes[-1]), (typical,), segments)
        return variance_mesh(stochastic, system.regimes[0], region, min(10 * shortest, maturity), level)
    growths, scales = zip(*((each.extra_growth, each.variance_scale) for each in segments), strict=True)
    calm = tuple(
        levy.during(replace(segments[0], extra_growth=growth, variance_scale=min(scales)))
        for levy in system.regimes
        for growth in {min(growths), max(growths)}
    )
    layer = min(boundary_layer(levy, shortest) for levy in calm)
    assert usual.levy_regimes is not None
    region = _region(claim, usual.levy_regimes, calm, segments)
    # Small jumps blur a front as a diffusion does.
    blurred = tuple(
        replace(levy, variance=max(levy.variance, _spread((levy,), maturity) ** 2 / maturity))
        for levy in usual.levy_regimes
    )
    thin, shrink = _THIN * claim.drawdown, (0.6 if paid else 1.0) * 0.85**level
    edges = graded_edges(blurred, region, maturity, level, max(layer, thin), shrink)
    if layer < thin:
        edges = _with_thin_ends(edges, claim.drawdown, shrink * layer, _THIN_CELLS[level])
    return Space(edges, lobatto(5 + level))


def generator_on(space: Space, claim: DrawdownClaim, process: Process, system: MarkovAdditive) -> Generator:
    """Where a boundary layer is too thin for its cell, or there is none, a viscosity there makes one.

    That reflects a drift at the peak, and lets the value jump at the trigger. It errs by about the cell.
    """
    trigger, widths = space.node_at(-claim.drawdown) // space.degree, np.diff(space.edges)
    generator = Generator.of(system, space, 0 if claim.waits else trigger)
    if process.stochastic_volatility is not None:
        return generator
    growths, scale = (
        process.term_structure.extra_growth.values,
        min(process.term_structure.variance_scale.values),
    )
    for cell in (trigger, widths.size - 1):
        if widths[cell] > _SPLIT * claim.drawdown:
            continue
        wanted = [_viscosity(levy, widths[cell], growths) - scale * levy.variance for levy in system.regimes]
        if max(wanted) > 0:
            generator = generator.with_viscosity(cell, np.maximum(wanted, 0.0))
    return generator


def unresolved_share(space: Space, claim: DrawdownClaim, process: Process) -> float:
    """The relative error from a layer that is thinner than the cell at the trigger."""
    width = float(np.diff(space.edges)[space.node_at(-claim.drawdown) // space.degree])
    is_resolved = all(boundary_layer(levy, claim.maturity) > width for levy in process.levy_regimes or ())
    return 0.0 if is_resolved or width > _SPLIT * claim.drawdown else width / claim.drawdown


def _with_thin_ends(edges: Real, drawdown: float, layer: float, most: int) -> Real:
    """Splits the cells at the trigger and the peak geometrically, until they resolve the layer."""
    splits = []
    for end, inner in ((-drawdown, edges[edges > -drawdown][0]), (0.0, edges[-2])):
        widths = (inner - end) * _THINNING ** np.arange(1, most + 1)
        splits.append(end + widths[np.abs(widths) > _THINNING * layer])
    return np.sort(np.concatenate([edges, *splits]))


def _viscosity(levy: Levy, width: float, growths: Sequence[float]) -> float:
    """A variance that matches the drift and the small jumps over this width."""
    drift = max(abs(drift_between_jumps(levy) + growth) for growth in growths)
    if levy.jumps is None:
        return drift * width / 4
    small = levy.jumps.variance - levy.jumps.beyond(width, 2)
    return drift * width / 4 + max(small, 0.0)


def _region(
    claim: DrawdownClaim, wide: tuple[Levy, ...], calm: tuple[Levy, ...], segments: Sequence[Segment]
) -> Region:
    """`wide` are regimes that reach as far as any, and `calm` those that smooth a kink least."""
    drawdown = depth = claim.drawdown
    if claim.pays_loss:
        depth += deepest_fall(wide, _RARITY)
    if claim.waits:
        gain = sum(max(each.extra_growth, 0.0) * (each.end - each.start) + each.drop for each in segments)
        depth = max(depth, 1.1 * drawdown, 1.1 * claim.peak, gain + reach(wide, claim.maturity, 1, _RARITY))
    early = [segment for segment in segments if segment.drop][:_EARLY_DIVIDENDS]
    kinks = [
        (dropped - drawdown, _spread(calm, segment.end))
        for segment, dropped in zip(early, accumulate(each.drop for each in early), strict=True)
        if dropped < drawdown
    ]
    if early:
        kinks.append((-claim.peak, 2 * _spread(calm, early[0].end)))
    return Region(drawdown, (), depth, claim.waits, tuple(kinks))


def _spread(regimes: tuple[Levy, ...], time: float) -> float:
    """About how far most paths have moved. Rare jumps do not count."""

    def of(levy: Levy) -> float:
        sizes: Real = math.sqrt(levy.total_variance * time) * 0.5 ** np.arange(8)
        if levy.jumps is None:
            return float(sizes[0])
        is_common = time * levy.jumps.tail(np.array([-sizes, sizes]), 0).sum(axis=0) > 1
        return max(math.sqrt(levy.variance * time), float(sizes[is_common].max(initial=sizes[-1])))

    return min(map(of, regimes)) / 2
