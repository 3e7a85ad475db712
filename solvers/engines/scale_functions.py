"""The law of the maximum drawdown when all jumps go one way, from the scale functions W and Z.

The formulas are those of Avram, Kyprianou and Pistorius (2004) and Pistorius (2004). Both functions grow as
exp(Φ·x), which cancels, so they are written in the resolvent density u, which decays:
W(x) = u(0)·exp(Φ·x) − u(x) and Z(x) = q·u(0)/Φ·exp(Φ·x) + q·∫ₓ^∞ u. One Fourier series serves every level.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.arrays import Complex, Real
from solvers.budget import spend
from solvers.claims.maximum import ExceedanceClaim
from solvers.claims.transforms import ExceedanceTransform
from solvers.engines.laplace.attempt import Attempt
from solvers.engines.laplace.engine import LaplaceEngine
from solvers.engines.laplace.inversion import Inversion
from solvers.engines.laplace.levels import Level, attempts_by_level
from solvers.features import Feature
from solvers.job import Job, Solution
from solvers.models.process import Levy, Process
from solvers.models.reach import reach
from solvers.results import Method
from solvers.reuse import recalled

_LEVELS, _MOST_FREQUENCIES = 9, 60_000
#: At the first level: moves with a probability below exp(−this) wrap around the series' period, and the
#: series ends at this many times the inverse of the jumps' deviation or, if sooner, of the diffusion's layer.
_RARITY, _DEVIATIONS, _LAYERS = 19.0, 5.0, 12.0


class ScaleFunctionEngine(LaplaceEngine):
    name = "scale_functions"
    claims = (ExceedanceClaim, ExceedanceTransform)
    handles = Feature.AUTO | Feature.CONTINUOUS | Feature.JUMPS | Feature.NARROW_JUMPS

    def favours(self, job: Job, claim: Any) -> bool:
        return Feature.NARROW_JUMPS in job.process.features

    def is_worth_trying(self, job: Job, claim: Any, best: Solution | None) -> bool:
        return Feature.NARROW_JUMPS in job.process.features and best is None

    def attempts(
        self, process: Process, transform: Any, inversion: Inversion, tolerance: float, plan: int | None
    ) -> Iterator[Attempt]:
        levy, horizon = process.regimes[0].levy, inversion.horizon
        assert levy is not None and horizon is not None
        one_sided, q = _OneSided.of(levy), transform.steps.rates[:, :1]
        levels = (
            transform.levels if isinstance(transform, ExceedanceTransform) else np.array([transform.window])
        )

        def solve(level: int) -> Level | None:
            above, below = (
                reach((levy,), horizon, side * one_sided.sign, _RARITY + level) for side in (1, -1)
            )
            below = max(below, float(levels.max()))
            highest = one_sided.highest_frequency(horizon, level)
            count = highest * (above + below) / (2 * math.pi)
            if not count < _MOST_FREQUENCIES:
                return None
            spend(2e5 + count * (q.size * (60 + 8 * levels.size) + 100 * levels.size))
            resolvent = _Resolvent(one_sided, q, above + below, below, math.ceil(count))
            method = Method(self.name, {"frequencies": math.ceil(count), "phases": 0})
            values = (_falls if one_sided.sign > 0 else _rises)(resolvent, levels, transform.peak)
            return Level(values, method, misfit=one_sided.stray_rate * horizon)

        return attempts_by_level(process, solve, range(_LEVELS), inversion, tolerance, plan)


@dataclass(frozen=True)
class _OneSided:
    """Y = sign·X jumps down only, but for jumps at `stray_rate`. `drift` is Y's between jumps."""

    levy: Levy
    sign: int
    rate: float
    stray_rate: float
    drift: float
    deviation: float

    @classmethod
    def of(cls, levy: Levy) -> "_OneSided":
        assert levy.jumps is not None and levy.jumps.spike is not None
        size, deviation = levy.jumps.spike
        sign = 1 if size < 0 else -1
        rate, stray_rate = levy.jumps.tail(np.array([size, -size]) * 1e-12, 0).tolist()
        drift = sign * (levy.mean - (rate + stray_rate) * size)
        return cls(levy, sign, rate + stray_rate, stray_rate, drift, deviation)

    def highest_frequency(self, horizon: float, level: int) -> float:
        variance = self.levy.variance + 1e-300
        layer = min(
            variance / (2 * abs(self.drift) + 1e-300), math.sqrt(variance / (self.rate + 20 / horizon))
        )
        return min(
            (_DEVIATIONS + level / 2) / (self.deviation + 1e-300), _LAYERS * 2**level / (layer + 1e-300)
        )


class _Resolvent:
    """u(x) = ∫ exp(−q·t) · (the density of Y(t) at −x) dt, for x from 0 to `end`, beyond which it is 0.

    The paths with no jump give an exponential, and the rest a Fourier series.
    """

    def __init__(self, process: _OneSided, q: Complex, period: float, end: float, count: int) -> None:
        variance, drift, killing = process.levy.variance, process.drift, q + process.rate
        self.q, self._end = q, end
        self._root = np.sqrt(drift**2 + 2 * variance * killing)
        self._decay = (drift + self._root) / variance if drift > 0 else 2 * killing / (self._root - drift)
        # Half steps leave out the frequency 0, whose integral would need a term of its own.
        self._z = z = 2j * math.pi * (np.arange(-count, count) + 0.5) / period

        def coefficients() -> Complex:
            without_jumps = 1 / (killing - z * (drift + variance * z / 2))
            return (1 / (q - process.levy.exponent(process.sign * z)) - without_jumps) / period

        # A law is refined a few levels at a time, each from the same series.
        self._coefficients = recalled((process, q.tobytes(), period, count), coefficients)

    def __call__(self, x: Real) -> tuple[Complex, Complex, Complex]:
        """u, its slope, and its integral from x up, each as (nodes, places)."""
        places, z = np.append(x, self._end), self._z
        waves = np.tile(np.exp(2 * z[z.size // 2] * places)[:, None], z.size)
        waves[:, 0] = np.exp(z[0] * places)
        np.cumprod(waves, axis=1, out=waves)
        value, slope, integral = (self._coefficients @ each.T for each in (waves, waves * z, waves * (1 / z)))
        plain = np.exp(-self._decay * x) / self._root
        beyond = integral[:, -1:] - integral[:, :-1] + plain / self._decay
        return value[:, :-1] + plain, slope[:, :-1] - self._decay * plain, beyond

    def growth(self, at_zero: Complex, beyond_zero: Complex) -> Complex:
        """Φ(q), from Z(0) = 1."""
        return np.asarray(self.q * at_zero / (1 - self.q * beyond_zero))


def _falls(resolvent: _Resolvent, levels: Real, today: float) -> Complex:
    """E[exp(−q·τ)] = Z(a − today) − q·W(a − today)·W(a)/W′(a), where the price jumps down."""
    count = levels.size
    u, slope, beyond = resolvent(
        np.concatenate([[0.0], levels, levels - today] if today else [[0.0], levels])
    )
    at_zero, phi = u[:, :1], resolvent.growth(u[:, :1], beyond[:, :1])
    at_level, slope, decayed = u[:, 1 : count + 1], slope[:, 1 : count + 1], np.exp(-phi * levels)
    # W(a)/W′(a) = 1/Φ + excess·exp(−Φ·a).
    excess = (slope / phi - at_level) / (at_zero * phi - slope * decayed)
    from_today = beyond[:, -count:] + u[:, -count:] * (1 / phi + excess * decayed)
    return np.asarray(resolvent.q * (from_today - at_zero * np.exp(-phi * today) * excess))


def _rises(resolvent: _Resolvent, levels: Real, today: float) -> Complex:
    """E[exp(−q·τ)] = Z(today)/Z(a), where the price jumps up."""
    places = np.concatenate([[0.0, today], levels])
    u, _, beyond = resolvent(places)
    phi = resolvent.growth(u[:, :1], beyond[:, :1])
    scaled = u[:, :1] / phi + beyond * np.exp(-phi * places)
    return np.asarray(scaled[:, 1:2] / scaled[:, 2:] * np.exp(-phi * (levels - today)))
