"""Observed continuously, by excursion theory.

Spells longer than t come at the rate n(t) in the local time at the peak. Its transform is κ(q) / q, where κ
is Fristedt's (1974) exponent of the times of new peaks. With x = exp(−q·d), the probability that a spell from
a fresh peak has lasted d has the transform

    x · n(d) / (q · (κ(q) + x · R(q))),    R(q) = −∫ exp(−q·s) dn(d + s), over s > 0.

A first spell below a higher peak has its survival function in the place of n, and so an R of its own.
"""

import math
from collections.abc import Sequence

import numpy as np

from solvers.arrays import Complex
from solvers.budget import spend
from solvers.engines.wiener_hopf.quadrature import Bromwich, Frequencies
from solvers.lazy import cached_property
from solvers.models.process import Levy

#: The probability has a kink at each multiple of d, and each is smoother than the last. With up to this many
#: before the horizon, each power of x is inverted by itself, which leaves no kink.
_SEPARATE_KINKS = 4
#: Times within this ratio share their Laplace nodes, so that many durations cost little more than a few.
_SHARED = 1.3


def long_spells(
    levy: Levy, peak: float, horizon: float, durations: Sequence[float], resolution: float
) -> Complex:
    """Its real part is the probability of a spell of each duration. None is above the horizon."""
    # A spell as long as the horizon is the limit of those just shorter, which refinement approaches.
    # Each instant is as far short of its reach, so that the imaginary parts can be compared.
    instant = horizon / _SHARED ** (0.1 + round(26 * math.log(resolution)))
    kinks = [_since_kinks(horizon, duration, instant) for duration in durations]
    maximum = _Maximum(levy, peak, horizon, min(*durations, *map(min, kinks)), resolution)
    return np.array([_long_spell(maximum, *each) for each in zip(durations, kinks, strict=True)])


def stays_below(levy: Levy, peak: float, horizon: float, resolution: float) -> complex:
    """Its real part is the probability that the peak is not regained by the horizon."""
    inversion, (_, unrecovered) = _Maximum(levy, peak, horizon, horizon, resolution).around(horizon)
    return complex(inversion.weights @ (unrecovered / inversion.nodes))


def _has_few_kinks(horizon: float, duration: float) -> bool:
    return horizon <= (_SEPARATE_KINKS + 1) * duration


def _since_kinks(horizon: float, duration: float, instant: float) -> list[float]:
    """The time to invert at, for each power of x that is taken by itself, or else for them all."""
    powers = range(2, _SEPARATE_KINKS + 1) if _has_few_kinks(horizon, duration) else ()
    later = (horizon - power * duration for power in powers)
    return [max(horizon - duration, instant), *(time for time in later if time > instant)]


def _long_spell(maximum: "_Maximum", duration: float, times: Sequence[float]) -> complex:
    # The half step keeps the two inversions' nodes apart, as `_remainders` divides by their distances.
    spells, at_spells = maximum.around(duration, offset=0.5)
    rate, probability = at_spells @ (spells.weights / spells.nodes)
    for power, time in enumerate(times):
        inversion, at_time = maximum.around(time)
        q, (kappa, unrecovered) = inversion.nodes, at_time
        rest, first_rest = _remainders(spells, at_spells, q, at_time)
        if not _has_few_kinks(maximum.horizon, duration):
            x = np.exp(-q * duration)
            new_peaks = (1 - unrecovered - x * first_rest) / (kappa + x * rest)
        elif power == 0:
            new_peaks = (1 - unrecovered) / kappa
        else:
            ratio = -rest / kappa
            new_peaks = ((1 - unrecovered) * ratio - first_rest) * ratio ** (power - 1) / kappa
        probability += rate.real * (inversion.weights @ (new_peaks / q))
    return complex(probability)


def _remainders(spells: Bromwich, at_spells: Complex, q: Complex, at_q: Complex) -> Complex:
    """R(q) for survival functions with transforms K(q) / q, from K at `spells.nodes` and at q.

    As a function of d, R has the transform (K(p) − K(q)) / (p − q).
    """
    both = spells.two_sided()
    spend(20 * both.nodes.size * q.size)
    weights = both.weights[:, None] / (both.nodes[:, None] - q)
    return np.asarray(np.hstack([at_spells, at_spells.conj()]) @ weights - at_q * weights.sum(axis=0))


class _Maximum:
    """The running maximum until an exponential time of rate q, for times from `shortest` to `horizon`."""

    def __init__(self, levy: Levy, peak: float, horizon: float, shortest: float, resolution: float) -> None:
        self.levy, self.peak, self.horizon = levy, peak, horizon
        self._shortest, self._resolution = shortest, resolution
        self._by_reach: dict[float, Complex] = {}

    def around(self, time: float, offset: float = 0.0) -> tuple[Bromwich, Complex]:
        """An inversion at this time, and `_transforms` at its nodes."""
        reach = self.horizon * _SHARED ** (
            math.ceil(math.log(time / self.horizon, _SHARED) - offset) + offset
        )
        inversion = Bromwich.at(time, self._resolution, reach)
        if reach not in self._by_reach:
            self._by_reach[reach] = np.stack(self._transforms(inversion.nodes))
        return inversion, self._by_reach[reach]

    def _transforms(self, q: Complex) -> tuple[Complex, Complex]:
        """κ(q), up to a constant factor, and the probability that the maximum is below the peak.

        With L = ln(q / (q − ψ(iu))), ln κ is ½·ln q − ∫ L / iu du / 2π, and ln E[exp(z · maximum)] is L's
        integral against the kernel of a positive part.
        """
        levy = self.levy
        if levy.jumps is None:
            root = np.sqrt(levy.mean**2 + 2 * levy.variance * q)
            kappa = 2 * q / (root + levy.mean) if levy.mean > 0 else (root - levy.mean) / levy.variance
            return kappa, -np.expm1(-self.peak * kappa)
        rule = self._frequencies
        spend(q.size * rule.nodes.size * (60 + (self._resolution if self.peak else 0)))
        ahead, behind = (-_log(1 - np.outer(1 / q, psi)) for psi in (rule.exponents, rule.exponents.conj()))
        kappa = np.sqrt(q) * np.exp(1j * ((ahead - behind) @ (rule.weights / rule.nodes)))
        if not self.peak:
            return kappa, np.zeros_like(q)
        plus, minus, weights = self._to_level
        return kappa, np.exp(ahead @ plus + behind @ minus) @ weights

    @cached_property
    def _frequencies(self) -> Frequencies:
        return Frequencies.of(self.levy, self.horizon, self._shortest, self.peak, 3 / self._resolution)

    @cached_property
    def _to_level(self) -> tuple[Complex, Complex, Complex]:
        """The transform of P(maximum < level) in the level is E[exp(−s · maximum)] / s."""
        levels = Bromwich.at(self.peak, self._resolution).two_sided()
        return *self._frequencies.positive_part(-levels.nodes), levels.weights / levels.nodes


def _log(z: Complex) -> Complex:
    """As `np.log`, in a third of the time."""
    return np.asarray(np.log(z.real**2 + z.imag**2) / 2 + 1j * np.arctan2(z.imag, z.real))
