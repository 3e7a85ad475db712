"""The log price x = ln(S / spot) as a Markov process: what every numerical method works from."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from solvers.arrays import Complex, Real
from solvers.features import Feature
from solvers.lazy import cached_property
from solvers.models.jumps import JumpLaw
from solvers.models.term_structure import FLAT, Segment, TermStructure
from solvers.models.variance import SquareRootVariance

#: A state-dependent price is absorbed at a millionth of spot.
FLOOR = math.log(1e-6)
#: Today's x, as a `StateFunction` takes it.
SPOT = np.zeros(1)

StateFunction = Callable[[Real], Real]


class StateJumps(Protocol):
    """A jump measure ν(x, dy)."""

    @property
    def features(self) -> Feature: ...

    @property
    def strip(self) -> tuple[float, float]:
        """The open range of z where exp(z·y) is integrable far from 0."""

    @property
    def panels(self) -> Real | None:
        """As `JumpLaw.panels`, at any x."""

    def density(self, x: Real, y: Real) -> Real:
        """ν(x, dy) / dy, as (states, sizes)."""

    def variance(self, x: Real) -> Real:
        """∫ y² ν(x, dy)."""

    def tail(self, x: Real, y: Real, power: int) -> Real:
        """As `JumpLaw.tail`, as (states, sizes). The rows of y repeat if there are fewer than states."""


@dataclass(frozen=True)
class ScaledJumps:
    """ν(x, dy) = activity(x) · law(dy)."""

    law: JumpLaw
    activity: StateFunction

    @property
    def features(self) -> Feature:
        return self.law.features

    @property
    def strip(self) -> tuple[float, float]:
        return self.law.strip

    @property
    def panels(self) -> Real | None:
        return self.law.panels

    def density(self, x: Real, y: Real) -> Real:
        return self.activity(x)[:, None] * self.law.density(y)

    def variance(self, x: Real) -> Real:
        return self.activity(x) * self.law.variance

    def tail(self, x: Real, y: Real, power: int) -> Real:
        return self.activity(x)[:, None] * self.law.tail(y, power)[np.arange(x.size) % len(y)]


@dataclass(frozen=True)
class Levy:
    """Independent, stationary increments: E[X(1)], the Brownian variance and the jumps."""

    mean: float
    variance: float
    jumps: JumpLaw | None

    def exponent(self, z: Complex) -> Complex:
        """ψ(z) = ln E[exp(z · X(1))]."""
        diffusive = z * (self.mean + 0.5 * self.variance * z)
        return diffusive if self.jumps is None else diffusive + self.jumps.exponent(z)

    @property
    def total_variance(self) -> float:
        return self.variance + (self.jumps.variance if self.jumps else 0.0)

    def during(self, segment: Segment) -> "Levy":
        variance = self.variance * segment.variance_scale
        return Levy(self.mean + segment.extra_growth - (variance - self.variance) / 2, variance, self.jumps)


@dataclass(frozen=True)
class StochasticVolatility:
    """dX = −v/2 dt + √v dB + d(rest), where `rest` is the growth and any jumps, and has no diffusion."""

    variance: SquareRootVariance
    rest: Levy

    def at(self, variance: float) -> Levy:
        """The Lévy process that X would be if the variance stayed at this."""
        return Levy(self.rest.mean - variance / 2, variance, self.rest.jumps)


@dataclass(frozen=True)
class Dynamics:
    """One regime, with generator mean·g′ + variance·g″/2 + ∫ (g(x+y) − g(x) − y·g′) ν(x, dy).

    `levy` is set when nothing depends on x. `kinks` are the x where a coefficient is not smooth.
    """

    mean: StateFunction
    variance: StateFunction
    jumps: StateJumps | None = None
    levy: Levy | None = None
    kinks: tuple[float, ...] = ()

    @classmethod
    def of_levy(cls, growth: float, variance: float, law: JumpLaw | None) -> "Dynamics":
        """The Lévy process under which the price grows at `growth` on average."""
        return cls.of_increments(Levy(growth - variance / 2 - _convexity(law), variance, law))

    @classmethod
    def of_increments(cls, levy: Levy) -> "Dynamics":
        return cls(
            lambda x: np.full(np.shape(x), levy.mean),
            lambda x: np.full(np.shape(x), levy.variance),
            None if levy.jumps is None else ScaledJumps(levy.jumps, np.ones_like),
            levy,
        )

    @classmethod
    def of_price(
        cls, growth: float, variance: StateFunction, jumps: ScaledJumps | None, kinks: tuple[float, ...] = ()
    ) -> "Dynamics":
        """The state-dependent process under which the price grows at `growth` on average."""
        convexity = _convexity(jumps.law if jumps else None)

        def mean(x: Real) -> Real:
            diffusive = growth - variance(x) / 2
            return diffusive - convexity * jumps.activity(x) if jumps else diffusive

        return cls(mean, variance, jumps, kinks=kinks)

    def during(self, segment: Segment) -> "Dynamics":
        scale = segment.variance_scale
        return replace(
            self,
            mean=lambda x: self.mean(x) + segment.extra_growth - (scale - 1) * self.variance(x) / 2,
            variance=lambda x: scale * self.variance(x),
            levy=self.levy and self.levy.during(segment),
        )

    @property
    def spike(self) -> tuple[float, float] | None:
        """As `JumpLaw.spike`."""
        return self.jumps.law.spike if isinstance(self.jumps, ScaledJumps) else None

    def jumps_beyond(self, size: float, power: int) -> float:
        """∫ y^power ν(0, dy) over the jumps that are larger than `size`, either way."""
        if self.jumps is None or size == math.inf:
            return 0.0
        return float(self.jumps.tail(SPOT, max(size, 1e-12) * np.array([[-1.0, 1.0]]), power).sum())

    def grows_at(self, growth: float) -> bool:
        x = np.linspace(-2.0, 2.0, 9)
        convexity = self.variance(x) / 2
        if isinstance(self.jumps, ScaledJumps):
            convexity = convexity + self.jumps.activity(x) * _convexity(self.jumps.law)
        elif self.jumps is not None:
            return False
        return np.allclose(self.mean(x), growth - convexity, rtol=1e-12, atol=1e-12)

    def total_variance(self, x: Real) -> Real:
        return self.variance(x) + (self.jumps.variance(x) if self.jumps else 0.0)


@dataclass(frozen=True)
class Process:
    """Regimes, the generator that switches between them, and the one in force today.

    `floor` is the x at which the price is absorbed. `reaches_zero` says that without a floor the log price
    could fall without end in a finite time. `bubble_field` names the parameter, if any, that makes the price
    a strict local martingale, whose mean falls short of its forward.

    With `stochastic_volatility`, the one regime is only how the price moves today, and has no `levy`.
    """

    regimes: tuple[Dynamics, ...]
    switching: tuple[tuple[float, ...], ...] = ((0.0,),)
    start: int = 0
    floor: float = -math.inf
    reaches_zero: bool = False
    bubble_field: str | None = None
    term_structure: TermStructure = FLAT
    stochastic_volatility: StochasticVolatility | None = None

    @classmethod
    def of_variance(cls, growth: float, variance: SquareRootVariance, law: JumpLaw | None) -> "Process":
        """The process with a stochastic variance under which the price grows at `growth` on average."""
        today = replace(Dynamics.of_levy(growth, variance.v0, law), levy=None)
        rest = Levy(growth - _convexity(law), 0.0, law)
        return cls((today,), stochastic_volatility=StochasticVolatility(variance, rest))

    @cached_property
    def features(self) -> Feature:
        features = Feature.REGIMES if len(self.regimes) > 1 else Feature.NONE
        if self.term_structure is not FLAT:
            features |= self.term_structure.features
        for regime in self.regimes:
            if self.stochastic_volatility is not None:
                features |= Feature.STOCHASTIC_VOLATILITY
            elif regime.levy is None:
                features |= Feature.LOCAL_COEFFICIENTS
            if regime.jumps is not None:
                features |= regime.jumps.features
        return features

    @cached_property
    def levy_regimes(self) -> tuple[Levy, ...] | None:
        """Each regime as a Lévy process, or None if anything depends on the price or on a variance."""
        regimes = tuple(regime.levy for regime in self.regimes if regime.levy is not None)
        return regimes if len(regimes) == len(self.regimes) else None

    def grows_at(self, growth: float) -> bool:
        """Whether the price is known to grow at this rate, so that the usual bounds and parity hold."""
        return all(regime.grows_at(growth) for regime in self.regimes)

    def during(self, segment: Segment) -> "Process":
        """The flat process that moves at all times as this one does in the segment."""
        if self.term_structure is FLAT:
            return self
        stochastic = self.stochastic_volatility
        return replace(
            self,
            regimes=tuple(regime.during(segment) for regime in self.regimes),
            term_structure=FLAT,
            stochastic_volatility=stochastic and replace(stochastic, rest=stochastic.rest.during(segment)),
        )

    def averaged(self, horizon: float) -> "Process":
        """A flat process with this one's scales until the horizon, for choosing steps and ranges."""
        if self.term_structure is FLAT or horizon == math.inf:
            return self
        return self.during(self.term_structure.averaged(horizon))

    def with_mean_variance(self, horizon: float) -> "Process":
        """For scales only: this process, with any stochastic variance held at its mean until the horizon."""
        if (stochastic := self.stochastic_volatility) is None:
            return self
        regime = Dynamics.of_increments(stochastic.at(stochastic.variance.average(horizon)))
        return replace(self, regimes=(regime,), stochastic_volatility=None)

    def far_out(self, side: int) -> "Process":
        """The Brownian motion that a diffusion becomes past its last kink on `side`, or else this process.

        A mean that is infinite out there is infinite from any start, though no chain goes far enough to tell.
        """
        regime = self.regimes[0]
        if len(self.regimes) > 1 or regime.jumps is not None or not regime.kinks:
            return self
        x = side * (max(side * kink for kink in regime.kinks) + np.array([1.0, 2.0, 4.0]))
        means, variances = regime.mean(x), regime.variance(x)
        if np.ptp(means) or np.ptp(variances):
            return self
        return Process((Dynamics.of_levy(float(means[0] + variances[0] / 2), float(variances[0]), None),))

    @property
    def has_jumps(self) -> bool:
        return any(regime.jumps is not None for regime in self.regimes)

    @cached_property
    def has_diffusion(self) -> bool:
        return all(regime.variance(SPOT)[0] > 0 for regime in self.regimes)

    @property
    def is_smooth(self) -> bool:
        """Whether there is diffusion and no kink, which makes a chain's error a series in its step."""
        return self.has_diffusion and not any(regime.kinks for regime in self.regimes)

    @property
    def strip(self) -> tuple[float, float]:
        """The open range of z where no jump gives exp(z·x) an infinite mean."""
        strips = [regime.jumps.strip for regime in self.regimes if regime.jumps is not None]
        return max((s[0] for s in strips), default=-math.inf), min((s[1] for s in strips), default=math.inf)


def _convexity(law: JumpLaw | None) -> float:
    return 0.0 if law is None else float(law.exponent(np.array(1.0)).real)
