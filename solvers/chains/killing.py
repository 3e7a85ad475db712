"""A killing rate, laid out on the windows of a chain."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import spend
from solvers.chains.chain import Chain
from solvers.killing import FunctionKilling, Rate, StepKilling


@dataclass(frozen=True)
class LaidOut:
    """The rate at a level is table[kind], one column a node.

    `kinds` is (levels,) if the rate depends on the level alone, and otherwise (windows, levels from the bottom).
    Exit laws under several layouts are added up with `weights`, one for each window.
    """

    table: Complex
    kinds: Indices
    weights: Real | None = None


def lay_out(
    chain: Chain, killing: Rate, lower: Indices, upper: Indices, start: Indices, anchors: Real
) -> Iterator[LaidOut]:
    """`anchors` are the windows' running extremes, which a killing may be measured from."""
    is_relative = killing.anchor != "price"
    if is_relative:
        spend(20 * lower.size * int((upper - lower).max()))
        levels = np.minimum(lower[:, None] + np.arange((upper - lower).max()), chain.size - 1)
    else:
        levels, anchors = np.arange(chain.size)[None], np.zeros(1)
    x = chain.padded_levels[levels + chain.reach]
    if isinstance(killing, FunctionKilling):
        table = killing.at(x, anchors[:, None]).reshape(-1, 1)
        kinds = np.arange(x.size).reshape(x.shape)
        yield LaidOut(table, kinds if is_relative else kinds[0])
        return
    breaks = anchors[:, None] + killing.breaks
    if chain.is_papers or not killing.breaks.size:
        kinds = killing.pieces(x[:, :, None] - breaks[:, None], chain.grid.snap)
        yield LaidOut(np.ascontiguousarray(killing.rates.T), kinds if is_relative else kinds[0])
    elif is_relative:
        yield from _interpolated(chain, killing, levels, breaks, lower, upper, start)
    else:
        places = np.array([[chain.at_or_below(level) for level in killing.breaks]])
        yield LaidOut(_table(chain, killing), _kinds(chain, levels, places)[0])


def _interpolated(
    chain: Chain,
    killing: StepKilling,
    levels: Indices,
    breaks: Real,
    lower: Indices,
    upper: Indices,
    start: Indices,
) -> Iterator[LaidOut]:
    """Layouts with each break moved to the levels around it, weighted to interpolate its true place."""
    table = _table(chain, killing)
    # The exit law has a kink where the break passes the start, so stencils stay on the break's side of it.
    is_below = breaks <= chain.level(start)[:, None]
    lowest = np.where(is_below, lower[:, None] - 1, start[:, None])
    highest = np.where(is_below, start[:, None], upper[:, None])
    inside = np.clip(breaks, chain.level(lower - 1)[:, None], chain.level(upper)[:, None])
    stencils = [chain.stencils(inside[:, b], lowest[:, b], highest[:, b]) for b in range(breaks.shape[1])]
    windows = np.arange(lower.size)
    nearest = np.stack([places[windows, weights.argmax(axis=1)] for places, weights in stencils], axis=1)
    moving = [index for index, (places, _) in enumerate(stencils) if places.shape[1] > 1]
    if len(moving) != 1:
        yield LaidOut(table, _kinds(chain, levels, nearest), np.full(lower.size, 1.0 - len(moving)))
    for index in moving:
        for places, weights in zip(stencils[index][0].T, stencils[index][1].T, strict=True):
            moved = nearest.copy()
            moved[:, index] = places
            yield LaidOut(table, _kinds(chain, levels, moved), weights)


def _table(chain: Chain, killing: StepKilling) -> Complex:
    """The pieces' rates, then for each break and each place in the period, the mean over a cell that it cuts."""
    around = chain.level(np.arange(-1, chain.grid.cells + 1))
    share_below = ((around[1:-1] - around[:-2]) / (around[2:] - around[:-2]))[:, None]
    rates = killing.rates.T
    mixes = rates[1:, None] + share_below * (rates[:-1] - rates[1:])[:, None]
    return np.ascontiguousarray(np.concatenate([rates, mixes.reshape(-1, rates.shape[1])]))


def _kinds(chain: Chain, levels: Indices, places: Indices) -> Indices:
    """Rows of `_table` for `levels`, with the breaks at the levels `places`."""
    count, cells = places.shape[1], chain.grid.cells
    kinds = np.zeros(levels.shape, np.int64)
    for index in range(count):
        kinds += levels > places[:, index, None]
    for index in range(count):
        on_break = count + 1 + index * cells + places[:, index, None] % cells
        kinds = np.where(levels == places[:, index, None], on_break, kinds)
    return kinds
