"""The chain of the paper's Appendix A on a uniform grid, for its four models."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import exp1, gammainc

from benchmarks.paper import DIVIDEND_YIELD, MODELS, RATE

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

#: The paper's grids run from −4 to 4 in log price. That would cut 1e-4 from its Table 2 under VG.
EDGE = {"BS": 4.0, "CEV": 4.0, "DEJD": 4.0, "VG": 6.0}


def steps_to(level: float, step: float) -> float:
    """A level in steps of the grid, rounded so that one which should be on the grid is."""
    return round(level / step, 9)


@dataclass(frozen=True)
class BirthDeath:
    """A diffusion's rates to its neighbours. The two end states absorb, and spot is the middle state."""

    up: Real
    down: Real

    @property
    def spot(self) -> int:
        return self.up.size // 2


@dataclass(frozen=True)
class Walk:
    """A Lévy model's chain. A move of m steps has the rate `rates[reach + m]`; m = 0 holds the diagonal."""

    rates: Real

    @property
    def reach(self) -> int:
        return self.rates.size // 2

    def block(self, origins: NDArray[np.int_], targets: NDArray[np.int_]) -> Real:
        """The generator's entries from each of `origins` to each of `targets`."""
        return self.rates[self.reach + targets - origins[:, None]]

    def falls(self, size: int) -> Real:
        """The rate of leaving a window of `size` states downwards, from each of them, lowest first."""
        return np.cumsum(self.rates)[self.reach - 1 - np.arange(size)]

    def rises(self, size: int) -> Real:
        """The same, upwards."""
        return np.cumsum(self.rates[::-1])[self.reach - size + np.arange(size)]


@dataclass(frozen=True)
class _Side:
    """Jumps one way: the rate of those longer than y, and the first two moments of those shorter."""

    tail: Callable[[Real], Real]
    moment: Callable[[float, int], float]


def birth_death(model: str, step: float) -> BirthDeath:
    parameters = MODELS[model]
    count = math.ceil(steps_to(EDGE[model], step))
    levels = step * np.arange(-count, count + 1)
    variance = (parameters["sigma"] * np.exp(parameters.get("beta", 0.0) * levels)) ** 2
    drift = RATE - DIVIDEND_YIELD - variance / 2
    up, down = (variance + drift * step) / (2 * step**2), (variance - drift * step) / (2 * step**2)
    up[[0, -1]] = down[[0, -1]] = 0
    return BirthDeath(up, down)


def walk(model: str, step: float, is_upwind: bool = False, has_small_jumps: bool = True) -> Walk:
    """Appendix A's chain by default. The options give the variants behind some of the printed columns."""
    variance, drift, up, down = _LEVY[model](**{k: v for k, v in MODELS[model].items() if k != "type"})
    reach = 2 * math.ceil(steps_to(EDGE[model], step))
    edges = step * (np.arange(reach) + 0.5)
    rates = np.zeros(2 * reach + 1)
    rates[reach + 1 :] = -np.diff(up.tail(edges), append=0.0)
    rates[:reach] = -np.diff(down.tail(edges), append=0.0)[::-1]
    drift += RATE - DIVIDEND_YIELD
    # Jumps within half a step count as variance and, in a central difference, as drift.
    if has_small_jumps:
        variance += up.moment(step / 2, 2) + down.moment(step / 2, 2)
    if is_upwind:
        variance += abs(drift) * step
    else:
        drift += up.moment(step / 2, 1) - down.moment(step / 2, 1)
    rates[reach + 1] += (variance + drift * step) / (2 * step**2)
    rates[reach - 1] += (variance - drift * step) / (2 * step**2)
    rates[reach] = -rates.sum()
    return Walk(rates)


#: The diffusion's variance, the drift that makes the price a martingale, and the jumps up and down.
_Triplet = tuple[float, float, _Side, _Side]


def _black_scholes(sigma: float) -> _Triplet:
    return _kou(sigma, intensity=0, p_up=0.5, eta_up=2, eta_down=2)


def _kou(sigma: float, intensity: float, p_up: float, eta_up: float, eta_down: float) -> _Triplet:
    def side(rate: float, eta: float) -> _Side:
        return _Side(
            lambda y: rate * np.exp(-eta * y),
            lambda y, power: rate * math.factorial(power) * gammainc(power + 1, eta * y) / eta**power,
        )

    mean_jump = p_up * eta_up / (eta_up - 1) + (1 - p_up) * eta_down / (eta_down + 1) - 1
    drift = -(sigma**2) / 2 - intensity * mean_jump
    return sigma**2, drift, side(intensity * p_up, eta_up), side(intensity * (1 - p_up), eta_down)


def _variance_gamma(sigma: float, nu: float, theta: float) -> _Triplet:
    def side(decay: float) -> _Side:
        return _Side(
            lambda y: exp1(decay * y) / nu, lambda y, power: gammainc(power, decay * y) / (nu * decay**power)
        )

    middle, skew = math.sqrt(theta**2 + 2 * sigma**2 / nu) / sigma**2, theta / sigma**2
    return 0.0, math.log(1 - theta * nu - sigma**2 * nu / 2) / nu, side(middle - skew), side(middle + skew)


_LEVY: dict[str, Callable[..., _Triplet]] = {"BS": _black_scholes, "DEJD": _kou, "VG": _variance_gamma}
