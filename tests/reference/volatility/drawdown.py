"""Operators in the log drawdown, by Galerkin elements with a lumped mass."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.special import eval_legendre

from tests.reference.mesh import Panels, distinct, lagrange, lobatto, subdivided

#: Edges as shares of the trigger. They crowd towards it, where the value is singular at a variance of 0.
_SHARES = np.array([0, 0.015, 0.13, 0.5, 0.84, 0.965, 0.994, 0.9992, 1])


@dataclass(frozen=True)
class Region:
    """The clock runs while the log drawdown is above `level` (`side` 1), or below it (−1)."""

    level: float
    side: int


class Drawdown:
    """The unknowns are values while armed, and then while awaiting a recovery, which climbs at most `climb`.

    A row weighs the unknowns, those after one more claim, and a payment.
    """

    def __init__(self, claims, jumps, climb, degree, region=None, breaks=()):
        self.claims, self._jumps, self._region, a = claims, jumps, region, claims.drawdown
        if region:
            room = min(region.level, a - region.level)
            breaks = region.level + room * np.array([-0.3, -0.05, 0, 0.05, 0.3])
        self.armed, self.waiting = Panels(distinct([*a * _SHARES, *breaks]), lobatto(degree)), None
        self.size = self._first_waiting = self.armed.nodes.size - 1
        parts = [(self.armed, self.while_armed, slice(None, -1))]
        if claims.awaiting or (claims.recovery and claims.last != 1):
            depth = max(a, claims.peak) + climb
            deep = np.geomspace(0.16 * a, depth, 4 + int(math.log(depth / a, 2.2)))
            self.waiting = Panels([0, 0.004 * a, 0.03 * a, *deep], lobatto(degree))
            self.size += self.waiting.nodes.size - 1
            parts.append((self.waiting, self.while_waiting, slice(1, None)))
        self._parts = parts
        blocks = [
            [operator[unknown] for operator in self._operators(panels, values)]
            for panels, values, unknown in parts
        ]
        self.clock, self.first, self.second, self.jumps, self.rising, self.falling = map(
            np.concatenate, zip(*blocks, strict=True)
        )

    def after_drop(self, drop):
        """The values just after the log price falls by `drop`, from each unknown's place."""
        return np.concatenate([values(panels.nodes[own] + drop) for panels, values, own in self._parts])

    def today(self):
        return (self.while_waiting if self.claims.awaiting else self.while_armed)(
            np.array([self.claims.peak])
        )

    def while_armed(self, d):
        rows, fallen = np.zeros((d.size, 2 * self.size + 1)), d >= self.claims.drawdown * (1 - 1e-14)
        inside = self.armed.at(d[~fallen])
        rows[~fallen, : self._first_waiting] = inside[:, :-1]
        rows[~fallen] += inside[:, -1:] * self._claim(np.array([self.claims.drawdown]))
        rows[fallen] = self._claim(d[fallen])
        return rows

    def while_waiting(self, d):
        rows, weights = np.zeros((d.size, 2 * self.size + 1)), self.waiting.at(d)
        rows[:, 0], rows[:, self._first_waiting : self.size] = weights[:, 0], weights[:, 1:]
        return rows

    def _claim(self, d):
        rows = np.zeros((d.size, 2 * self.size + 1))
        if self.claims.recovery and self.waiting:
            rows[:, self.size : -1] = self.while_waiting(d)[:, : self.size]
        else:
            rows[:, self.size] = 1
        rows[:, -1] = -np.expm1(-d) if self.claims.loss else 1
        return rows

    def _operators(self, panels, values):
        clock, first, second = _galerkin(panels, self._region)
        here = values(panels.nodes)
        rising, falling = (_upwind(panels, first, is_rising) @ here for is_rising in (True, False))
        first[[0, -1]] = 0  # an end is either given, or has no slope
        return clock, first @ here, second @ here, self._jump_rows(panels, values), rising, falling

    def _jump_rows(self, panels, values):
        jumps, d = self._jumps, panels.nodes
        if jumps is None:
            return np.zeros((d.size, 2 * self.size + 1))
        if jumps.smooth < 1e-9:  # they have one size
            rate, size, _ = jumps.normal
            return rate * (values(d - size) - values(d))
        low, high = -jumps.table.reach[1], d[-1] + jumps.table.reach[-1]
        # Kou's density has a step at 0, and so at each node.
        breaks = [low, high, *(panels.edges if jumps.normal else d), *(self.waiting or panels).edges]
        edges = subdivided(distinct(np.minimum(breaks, high)), 3 * jumps.smooth)
        points, weights = np.polynomial.legendre.leggauss(12)
        half = np.diff(edges)[:, None] / 2
        landed, weights = (edges[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()
        rates = weights * jumps.density(d[:, None] - landed)
        return rates @ values(landed) - rates.sum(axis=1)[:, None] * values(d)


def _galerkin(panels, region):
    """The share of each node's mass inside `region`, and the weak first and second derivatives."""
    points, size = panels.pattern, panels.nodes.size
    degree = points.size - 1
    weights = 2 / (degree * (degree + 1) * eval_legendre(degree, points) ** 2)
    slope = BarycentricInterpolator(points, np.eye(points.size)).derivative(points)
    (mass, clock), (first, second) = np.zeros((2, size)), np.zeros((2, size, size))
    for index, (low, high) in enumerate(pairwise(panels.edges)):
        own, half = slice(index * degree, (index + 1) * degree + 1), (high - low) / 2
        mass[own] += half * weights
        clock[own] += half * weights * (region is None or region.side * (low + half - region.level) > 0)
        first[own, own] += weights[:, None] * slope
        second[own, own] -= slope.T @ (weights[:, None] * slope) / half
    return clock / mass, first / mass[:, None], second / mass[:, None]


def _upwind(panels, first, is_rising):
    """The first derivative where there is no variance. Upwind, so one end has no condition."""
    degree, transport = panels.pattern.size - 1, first + (-1 if is_rising else 1) * _damping(panels)
    transport[0 if is_rising else -1] = 0
    end, others = (-1, slice(-degree - 1, -1)) if is_rising else (0, slice(1, degree + 1))
    extrapolated = np.eye(len(first))
    extrapolated[end] = 0
    extrapolated[end, others] = lagrange(panels.nodes[others], panels.nodes[[end]])[0]
    return transport @ extrapolated


def _damping(panels):
    """Wears down each panel's highest Legendre mode: the sawtooth that a drift with no diffusion leaves."""
    points, size = panels.pattern, panels.nodes.size
    degree = points.size - 1
    highest = eval_legendre(degree, points)
    weights = 2 / (degree * (degree + 1) * highest**2)
    mass, damping = np.zeros(size), np.zeros((size, size))
    for index, (low, high) in enumerate(pairwise(panels.edges)):
        own = slice(index * degree, (index + 1) * degree + 1)
        mass[own] += (high - low) / 2 * weights
        damping[own, own] -= degree**2 / 2 * np.outer(weights * highest, weights * highest)
    return damping / mass[:, None]
