"""The characteristic function E[exp(z·Y)] for Y = ln(S / forward), under Lévy models that may take turns."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Real
from solvers.models.merton import NormalJumps
from solvers.models.process import Levy, Process
from solvers.numerics.exponential import exponential_rows


@dataclass(frozen=True)
class CharacteristicFunction:
    regimes: tuple[Levy, ...]
    switching: Real
    start: int
    growth: float
    strip: tuple[float, float]

    @classmethod
    def of(cls, process: Process, growth: float) -> "CharacteristicFunction":
        regimes = process.levy_regimes
        assert regimes is not None
        return cls(regimes, np.array(process.switching, dtype=float), process.start, growth, process.strip)

    def exponents(self, z: Complex) -> Complex:
        """Each regime's ln E[exp(z·Y(1))], along a new first axis."""
        return np.array([regime.exponent(z) - self.growth * z for regime in self.regimes])

    def log_bound(self, abscissa: float, heights: Real) -> Real:
        """A bound on ln |E[exp(z·Y(T))]| / T at z = abscissa + i·u, for every u past each of `heights`."""
        bounds = self.exponents(abscissa + 1j * np.append(0.0, heights)).real
        for bound, regime in zip(bounds, self.regimes, strict=True):
            if _revives(regime):
                bound[1:] = bound[0] - regime.variance * heights**2 / 2
            if isinstance(jumps := regime.jumps, NormalJumps):
                rate = jumps.intensity * np.exp(abscissa * (jumps.mean + abscissa * jumps.std**2 / 2))
                bound[1:] += rate * np.expm1(-((jumps.std * heights) ** 2) / 2)
        return np.minimum(bounds[:, 1:], bounds[:, :1]).max(axis=0)

    def revival_curvature(self, abscissa: float) -> float:
        """A revival of the transform is a peak in u, no narrower than 1 / √(this · T)."""
        z, laws = abscissa + np.array([0, 1e-2j]), [each.jumps for each in self.regimes if _revives(each)]
        return max((-2e4 * float(np.diff(law.exponent(z).real)[0]) for law in laws if law), default=0.0)

    def revival_share(self, abscissa: float, heights: Real, maturities: Real) -> Real:
        """[maturity, height]: the most that paths with a reviving jump add to the transform past each height,
        as a share of its peak. Diffusion damps them only while their regime lasts, which may be briefly.
        """
        share = np.zeros((maturities.size, heights.size))
        for regime in filter(_revives, self.regimes):
            if not isinstance(jumps := regime.jumps, NormalJumps):
                return np.ones(share.shape)
            log_rates = abscissa * jumps.mean + (abscissa**2 - heights**2) * jumps.std**2 / 2
            times = np.minimum(maturities[:, None], 1 / (regime.variance * heights**2 + 1e-300))
            share += jumps.intensity * np.exp(np.minimum(log_rates, 300.0)) * times
        return share

    def on_panels(self, z: Complex, maturities: Real, level: float) -> tuple[Complex, Real]:
        """exp(−level·T) · E[exp(z·Y(T))] as amplitude · exp(i · frequency · (u − the panel's centre)).

        z = a + i·u has a row for each panel, and `level` is the log_bound at u = 0. Both results have the
        maturities along their first axis.
        """
        exponents = self.exponents(z) - level
        np.minimum(exponents.real, 0.0, out=exponents.real)
        offsets = z.imag - (z.imag[:, :1] + z.imag[:, -1:]) / 2
        slopes = (exponents.imag[..., -1] - exponents.imag[..., 0]) / (2 * offsets[:, -1])
        times = maturities[:, None, None]
        if len(self.regimes) == 1:
            return np.exp(times * (exponents[0] - 1j * slopes.T * offsets)), times[..., 0] * slopes
        diagonals = np.ascontiguousarray(exponents.reshape(len(self.regimes), -1).T)
        by_last_regime = exponential_rows(self.switching, diagonals, maturities, np.array([self.start]))
        by_last_regime = by_last_regime.reshape(maturities.size, *z.shape, -1)
        leading = np.abs(by_last_regime[:, :, z.shape[1] // 2]).argmax(axis=-1)
        frequencies = times[..., 0] * slopes[leading, np.arange(z.shape[0])]
        return by_last_regime.sum(axis=-1) * np.exp(-1j * frequencies[..., None] * offsets), frequencies

    @property
    def speed(self) -> float:
        """The size of the annual drifts that cancel in an exponent, which sets its rounding error."""
        return abs(self.growth) + max(abs(regime.mean) + regime.total_variance for regime in self.regimes)


def _revives(regime: Levy) -> bool:
    """Jumps with short tails may be nearly all of one size, and then their transform keeps coming back."""
    return regime.jumps is not None and regime.jumps.strip == (-math.inf, math.inf)
