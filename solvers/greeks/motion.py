"""How the price moves over the shortest distances, which decides what delta and gamma do at a landmark."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.models.process import SPOT, Process

_SMALL_JUMPS = np.array([[-1e-10, 1e-10, -1e-9, 1e-9]])


@dataclass(frozen=True)
class Motion:
    """Today's regime at spot. A stochastic variance, which may be 0 today, is averaged until the horizon.

    `index` is Blumenthal and Getoor's: 2 with diffusion, 1 for NIG, y for CGMY and 0 for VG. Below 1 the
    path has bounded variation, and follows `drift` between jumps. `rate` is that of jumps and switches.
    """

    volatility: float
    total_volatility: float
    drift: float
    rate: float
    index: float

    @classmethod
    def of(cls, process: Process, horizon: float) -> "Motion":
        regime = process.regimes[process.start]
        variance, drift = float(regime.variance(SPOT)[0]), float(regime.mean(SPOT)[0])
        if process.stochastic_volatility is not None:
            variance = process.stochastic_volatility.variance.average(horizon)
        total, rate, index = variance, -process.switching[process.start][process.start], 2.0
        if regime.jumps is not None:
            total += float(regime.jumps.variance(SPOT)[0])
            sizes = _SMALL_JUMPS if variance == 0 else 0.01 * math.sqrt(variance) * np.sign(_SMALL_JUMPS)
            rates, means = (regime.jumps.tail(SPOT, sizes, power)[0] for power in (0, 1))
            drift, rate = drift - float(means[:2].sum()), rate + float(rates[:2].sum())
            if variance == 0:
                index = _index(regime.jumps.tail(SPOT, 10 * sizes, 0)[0, 2:].sum(), rates)
        return cls(math.sqrt(variance), math.sqrt(total), drift, rate, index)

    def creeps(self, side: int) -> bool:
        """Whether a price at an extreme on this side passes it at once, so that the extreme has no slope."""
        return self.index >= 1 or side * self.drift > 0

    def layer(self, period: float | None) -> float:
        """The thickness of the layer at a landmark, within which the value is smooth."""
        if period is not None:
            return max(self.volatility, 0.03 * self.total_volatility) * math.sqrt(period)
        return self.volatility**2 / (abs(self.drift) + self.volatility * math.sqrt(self.rate) + 1e-100)


def _index(coarsest: float, rates: np.ndarray) -> float:
    """From the rates of jumps in two decades of size."""
    finest, middle = rates[:2].sum(), rates[2:].sum()
    return max(round(math.log10((finest - middle + 1e-300) / (middle - coarsest + 1e-300)), 3), 0.0)
