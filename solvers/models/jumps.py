"""Jump measures that do not depend on the state."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complex, Real
from solvers.features import Feature

#: In deviations of the jumps' size. Empirical.
_SHARP = 12.0


@dataclass(frozen=True)
class Exponentials:
    """Jumps as exponential phases and a Brownian rest.

    The exponent is z² · (variance / 2 + Σ weights / (1 − z · sizes)). A phase with intensity λ and signed
    mean jump t has size t and weight λ · t². Both may be complex, in conjugate pairs.
    """

    sizes: Complex
    weights: Complex
    variance: float = 0.0


class JumpLaw(ABC):
    """A Lévy measure ν of jumps in log price."""

    #: Whether `exponentials` is this very law, whatever the resolution.
    is_rational = False

    @property
    def features(self) -> Feature:
        """A law has infinitely many jumps, as far as engines know, unless it says otherwise."""
        return Feature.JUMPS | Feature.INFINITE_ACTIVITY

    @property
    def spike(self) -> tuple[float, float] | None:
        """The size near which the jumps crowd, and their deviation from it, if there is such a size."""
        return None

    @property
    def panels(self) -> Real | None:
        """Ascending sizes that span the jumps, between which eight Gauss points integrate `density`.

        None if there are infinitely many jumps, or no density is given.
        """
        return None

    def density(self, y: Real) -> Real:
        """ν(dy) / dy, for a law with `panels`."""
        raise NotImplementedError

    @property
    def is_sharp(self) -> bool:
        """Whether the spike is so thin that a fit by exponentials is slow, and converges erratically."""
        return self.spike is not None and abs(self.spike[0]) > _SHARP * self.spike[1]

    @abstractmethod
    def exponent(self, z: Complex) -> Complex:
        """∫ (exp(z·y) − 1 − z·y) ν(dy), for Re z inside `strip`."""

    @property
    @abstractmethod
    def strip(self) -> tuple[float, float]:
        """The open range of real z where the exponent is finite."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """∫ y² ν(dy)."""

    @abstractmethod
    def tail(self, y: Real, power: int) -> Real:
        """∫ w^power ν(dw) over the w beyond y, on y's side of zero. y is not 0, and power is 0, 1 or 2."""

    def beyond(self, size: float, power: int) -> float:
        """∫ y^power ν(dy) over the jumps longer than `size`, either way."""
        return float(self.tail(np.array([-size, size]), power).sum())

    def exponentials(self, accuracy: float, length: float) -> Exponentials | None:
        """Phases that give first-passage laws over distances of `length` or more to about `accuracy`.

        None leaves the law to the Markov chain.
        """
        return None


def exponential_tail(y: Real, power: int, rates: Real, amplitudes: Real) -> Real:
    """∫ w^power · Σ amplitudes · exp(−rates · w) dw from y ≥ 0 to infinity."""
    decay = np.exp(-y[..., None] * rates)
    mass = decay @ (amplitudes / rates)
    if power == 0:
        return mass
    excess = decay @ (amplitudes / rates**2)
    if power == 1:
        return y * mass + excess
    return y * y * mass + 2 * y * excess + 2 * (decay @ (amplitudes / rates**3))
