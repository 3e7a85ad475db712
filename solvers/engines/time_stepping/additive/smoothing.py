"""The scales of a Lévy step's law, from how fast its characteristic function falls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.arrays import Real
from solvers.lazy import cached_property
from solvers.models.process import Levy

_FREQUENCIES = np.geomspace(1e-3, 1e11, 200)
_MULTIPLES = np.unique(np.geomspace(1, 1e9, 130).round())


def jump_layers(regimes: Sequence[Levy], trigger: float, width: float) -> list[tuple[float, float]]:
    """Where a jump of the usual size lands on a barrier, and how wide a layer that leaves in the value."""
    spikes = [levy.jumps.spike for levy in regimes if levy.jumps is not None and levy.jumps.spike is not None]
    return [((trigger if size < 0 else 0.0) - size, 1.5 * math.hypot(width, blur)) for size, blur in spikes]


@dataclass(frozen=True)
class Smoothing:
    """How fast one regime's moves blur detail: a period damps each frequency by exp(−damping)."""

    frequencies: Real
    damping: Real
    drifts: Real

    @classmethod
    @lru_cache(maxsize=16)
    def of(cls, levy: Levy, period: float) -> "Smoothing":
        frequencies = _FREQUENCIES / math.sqrt(levy.total_variance * period)
        if levy.jumps is not None and levy.jumps.spike is not None and levy.jumps.spike[0]:
            # With many jumps a period, a revival is so thin that it must be looked for where it is.
            revivals = 2 * math.pi / abs(levy.jumps.spike[0]) * _MULTIPLES
            frequencies = np.union1d(frequencies, revivals[revivals < frequencies[-1]])
        exponents = period * levy.exponent(1j * frequencies)
        # Jumps of one size let high frequencies revive, so one counts as damped only if all above are.
        damping = np.minimum.accumulate(-exponents.real[::-1])[::-1]
        return cls(frequencies, np.maximum(damping, 1e-300), exponents.imag / frequencies)

    @cached_property
    def _logarithms(self) -> tuple[Real, Real]:
        return np.log(self.damping), np.log(self.frequencies)

    @cached_property
    def step(self) -> float:
        """How far the sharpest feature moves in a period."""
        return self.drift(0.3)

    def width(self, periods: float) -> float:
        """The width of the narrowest feature in the law of this many periods: a normal law's deviation."""
        return 3 / self.cutoff(4.5 / periods)

    def cutoff(self, rarity: float) -> float:
        """The frequency past which one period damps by exp(−rarity)."""
        return math.exp(np.interp(math.log(rarity), *self._logarithms))

    def drift(self, periods: float) -> float:
        """How far that feature moves in a period."""
        return float(np.interp(3 / self.width(periods), self.frequencies, self.drifts))

    def discontinuity(self, periods: float) -> float:
        """How much of a pattern one drift step long is left after this many periods."""
        frequency = 2 * math.pi / max(abs(self.step), 1e-300)
        return math.exp(-periods * np.interp(frequency, self.frequencies, self.damping))
