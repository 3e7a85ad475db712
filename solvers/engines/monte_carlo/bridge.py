"""Exact draws of what a Brownian motion did between two known points. `variance` is the whole step's."""

import math

from solvers.compiled import inlined, kernel
from solvers.engines.monte_carlo.random_numbers import Stream, exponential, normal, uniform


@inlined
def overshoot(stream: Stream, move: float, variance: float) -> float:
    """How far it went above both its ends, or below both: P(> y) = exp(−2y · (y + |move|) / variance)."""
    return (math.sqrt(move * move + 2 * variance * exponential(stream)) - abs(move)) / 2


@kernel
def hitting_share(stream: Stream, before: float, after: float, variance: float) -> float:
    """The share s of the step until it first touches a level, given that it does.

    Its ends are `before` and `after` away from the level. The odds s / (1 − s) are inverse Gaussian, with
    mean before / after and shape before² / variance, and are drawn by Michael, Schucany and Haas's method.
    """
    if before <= 0:
        return 0.0
    product, noise = before * after, variance * normal(stream) ** 2 / 2
    root = product + noise + math.sqrt(noise * (noise + 2 * product))
    if uniform(stream) * (root + product) <= root:
        return before * before / (before * before + root)
    return root / (root + after * after)


@kernel
def summit_share(stream: Stream, before: float, after: float, variance: float) -> float:
    """The share of the step until its maximum, given that its ends are `before` and `after` below that.

    Its density is a mixture of that of a first touch from each end, with weights 1 / before and 1 / after.
    """
    if uniform(stream) * (before + after) < after:
        return hitting_share(stream, before, after, variance)
    return 1 - hitting_share(stream, after, before, variance)


@kernel
def share_below(stream: Stream, start: float, end: float, variance: float) -> float:
    """The share of the step spent below 0, given that it touches 0.

    Between its first and last touch it is a bridge from 0 to 0, whose share below is uniform (Lévy).
    """
    first = hitting_share(stream, abs(start), abs(end), variance)
    last = (1 - first) * hitting_share(stream, abs(end), 0.0, (1 - first) * variance)
    return first * (start < 0) + (1 - first - last) * uniform(stream) + last * (end < 0)
