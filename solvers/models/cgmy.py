"""Carr, Geman, Madan and Yor (2002): jumps with density c · exp(−g·|x|) / |x|^(1+y) down, and m for g up."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log1p

from solvers.arrays import Complex, Real
from solvers.errors import require, require_between
from solvers.models.base import LevyModel
from solvers.models.jumps import JumpLaw
from solvers.models.monotone import MonotoneJumps
from solvers.models.search_space import TOTAL_VOLATILITY, Axis, SearchSpace, down_decay, tail_starts, up_decay


@dataclass(frozen=True)
class TemperedStableJumps(MonotoneJumps):
    c: float
    g: float
    m: float
    y: float

    def exponent(self, z: Complex) -> Complex:
        z = np.asarray(z)[()]  # arithmetic on a lone number is quicker outside an array
        return self._one_side(z / self.m, self.m) + self._one_side(-z / self.g, self.g)

    def _one_side(self, ratio: Complex, edge: float) -> Complex:
        """c · Γ(−y) · edge^y · ((1 − ratio)^y − 1 + y · ratio), in forms that hold at y = 0 and 1."""
        y, log = self.y, log1p(-ratio)
        scale = self.c * math.gamma(2 - y) * edge**y
        if y < 0.5:
            return scale * (_relative_expm1(y, log) + ratio) / (y - 1)
        return scale * ((1 - ratio) * _relative_expm1(y - 1, log) + ratio) / y

    @property
    def strip(self) -> tuple[float, float]:
        return -self.g, self.m

    @property
    def variance(self) -> float:
        return self.c * math.gamma(2 - self.y) * (self.m ** (self.y - 2) + self.g ** (self.y - 2))

    def spectrum(self, excess: Real) -> Real:
        return self.c * excess**self.y / math.gamma(1 + self.y)


def _relative_expm1(power: float, log: Complex) -> Complex:
    return log if abs(power) < 1e-100 else np.expm1(power * log) / power


@dataclass(frozen=True)
class CGMY(LevyModel):
    c: float
    g: float
    m: float
    y: float

    def __post_init__(self) -> None:
        require_between(self.c, 1e-10, 1e6, "model.c")
        require_between(self.g, 1e-3, 1e6, "model.g")
        require(self.m > 1, "model.m", "The price has no finite mean unless m > 1. Raise m.")
        require_between(self.m, 1, 1e6, "model.m")
        require(
            0 <= self.y < 2,
            "model.y",
            "Must be at least 0 and below 2: below 0 the paths are piecewise monotone, "
            "and from 2 the jumps have no finite variance.",
        )

    def jump_law(self) -> JumpLaw:
        return TemperedStableJumps(self.c, self.g, self.m, self.y)

    @classmethod
    def search_space(cls) -> SearchSpace:
        axes = (TOTAL_VOLATILITY, down_decay("g"), up_decay("m"), Axis("y", 0.0, 1.9, is_logarithmic=False))
        return SearchSpace("cgmy", _from_volatility, axes, _starts)


def _from_volatility(volatility: float, g: float, m: float, y: float) -> CGMY:
    return CGMY(volatility**2 / (math.gamma(2 - y) * (g ** (y - 2) + m ** (y - 2))), g, m, y)


def _starts(vol: float) -> list[tuple[float, ...]]:
    return [(vol, *tails, y) for tails in tail_starts(vol) for y in (0.4, 1.3)]
