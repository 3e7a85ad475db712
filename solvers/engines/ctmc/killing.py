"""A killing rate, laid out on the windows of a chain."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import spend
from solvers.claims.killing import FunctionKilling, Rate, StepKilling
from solvers.engines.ctmc.chain import STENCIL, Chain


@dataclass(frozen=True)
class LaidOut:
    """The rate at a level is table[kind], one column a node.

    `kinds` is (levels,) if the rate depends on the level alone. Otherwise it is (variants, windows, levels
    from the bottom), and the variants' exit laws are added up with `weights`, as (variants, windows).
    """

    table: Complex
    kinds: Indices
    weights: Real = field(default_factory=lambda: np.ones((1, 1)))

    @property
    def nodes(self) -> int:
        return self.table.shape[1]


def lay_out(
    chain: Chain, killing: Rate, lower: Indices, upper: Indices, start: Indices, peaks: Real
) -> LaidOut:
    """Lays out a killing that depends on the price, or on its distance from each window's peak."""
    if killing.anchor == "price":
        return _exact(chain, killing, np.arange(chain.size), np.zeros(1))
    spend(20 * lower.size * int((upper - lower).max()))
    levels = np.minimum(lower[:, None] + np.arange((upper - lower).max()), chain.size - 1)
    if isinstance(killing, FunctionKilling) or chain.is_papers or not killing.breaks.size:
        return replace(_exact(chain, killing, levels[None], peaks[:, None]), weights=np.ones((1, lower.size)))
    breaks = peaks[:, None] + killing.breaks
    # The exit law has a kink where the break passes the start, so stencils stay on the break's side of it.
    is_below = breaks <= chain.level(start)[:, None]
    lowest = np.where(is_below, lower[:, None] - 1, start[:, None])
    highest = np.where(is_below, start[:, None], upper[:, None])
    inside = np.clip(breaks, chain.level(lower - 1)[:, None], chain.level(upper)[:, None])
    return _interpolated(chain, killing, levels, inside, lowest, highest)


def lay_out_above(chain: Chain, killing: Rate, trough: float) -> tuple[LaidOut, Real]:
    """Layouts of a killing measured from one trough, side by side as more nodes, and their weights."""
    levels = np.arange(chain.size)
    if isinstance(killing, FunctionKilling) or chain.is_papers:
        return _exact(chain, killing, levels, np.array([trough])), np.ones(1)
    beyond = chain.level(np.array(chain.size + STENCIL))
    breaks = np.minimum(trough + killing.breaks[None], beyond)
    lowest = np.full(breaks.shape, chain.at_or_above(trough))
    highest = np.full(breaks.shape, chain.size + 2 * STENCIL)
    variants = _interpolated(chain, killing, levels[None], breaks, lowest, highest)
    table = np.ascontiguousarray(variants.table[variants.kinds[:, 0].T].reshape(chain.size, -1))
    return LaidOut(table, levels), variants.weights[:, 0]


def _exact(chain: Chain, killing: Rate, levels: Indices, anchors: Real) -> LaidOut:
    """The layout where nothing is interpolated."""
    x = chain.padded_levels[levels + chain.reach]
    if isinstance(killing, FunctionKilling):
        return LaidOut(killing.at(x, anchors).reshape(-1, 1), np.arange(x.size).reshape(x.shape))
    if chain.is_papers or not killing.breaks.size:
        kinds = killing.pieces((x - anchors)[..., None] - killing.breaks, chain.grid.snap)
        return LaidOut(np.ascontiguousarray(killing.rates.T), kinds)
    places = np.array([chain.at_or_below(level) for level in killing.breaks])
    return LaidOut(_table(chain, killing), _kinds(chain, levels, places))


def _interpolated(
    chain: Chain, killing: StepKilling, levels: Indices, breaks: Real, lowest: Indices, highest: Indices
) -> LaidOut:
    """Variants with a break moved to each level around it, weighted to interpolate its true place.

    Several breaks move one at a time. The others are meanwhile blurred by their own weights, which keeps
    the place of each to high order.
    """
    stencils = [chain.stencils(breaks[:, b], lowest[:, b], highest[:, b]) for b in range(breaks.shape[1])]
    if len(stencils) == 1:
        ((places, weights),) = stencils
        kinds = _kinds(chain, levels, np.ascontiguousarray(places.T)[:, :, None])
        return LaidOut(_table(chain, killing), kinds, np.ascontiguousarray(weights.T))
    spend(30 * STENCIL * len(stencils) * levels.size * killing.nodes)
    blurred, changes, fractions = killing.rates[:, 0], [], [np.full((1, len(breaks)), 1.0 - len(stencils))]
    for (places, weights), step in zip(stencils, np.diff(killing.rates).T, strict=True):
        place = places.T[:, :, None]
        above = np.where(
            levels == place, 1 - _fractions_below(chain)[place % chain.grid.cells], levels > place
        )
        mean = (weights.T[:, :, None] * above).sum(axis=0)
        blurred = blurred + mean[..., None] * step
        changes.append((above - mean)[..., None] * step)
        fractions.append(weights.T)
    rates = np.concatenate([blurred[None], *(blurred + change for change in changes)])
    kinds = np.arange(rates.size // killing.nodes).reshape(rates.shape[:3])
    return LaidOut(
        np.ascontiguousarray(rates.reshape(-1, killing.nodes)),
        kinds,
        np.ascontiguousarray(np.concatenate(fractions)),
    )


def _fractions_below(chain: Chain) -> Real:
    """For each place in the period, the fraction of its cell that lies below it."""
    around = chain.level(np.arange(-1, chain.grid.cells + 1))
    return (around[1:-1] - around[:-2]) / (around[2:] - around[:-2])


def _table(chain: Chain, killing: StepKilling) -> Complex:
    """The pieces' rates, then for each break and place in the period, the mean over a cell that it cuts."""
    rates = killing.rates.T
    mixes = rates[1:, None] + _fractions_below(chain)[:, None] * (rates[:-1] - rates[1:])[:, None]
    return np.ascontiguousarray(np.concatenate([rates, mixes.reshape(-1, rates.shape[1])]))


def _kinds(chain: Chain, levels: Indices, places: Indices) -> Indices:
    """Rows of `_table` for `levels`, with the breaks at the levels `places`."""
    count, cells = places.shape[-1], chain.grid.cells
    kinds = (levels[..., None] > places[..., None, :]).sum(axis=-1)
    for index in range(count):
        place = places[..., index, None]
        np.copyto(kinds, count + 1 + index * cells + place % cells, where=levels == place)
    return kinds
