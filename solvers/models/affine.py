"""The characteristic function of Heston's and Bates's models, compiled.

With Y = ln(S / forward), q = z·(z − 1), b = kappa − rho·vol_of_vol·z and d² = b² − vol_of_vol²·q,

    ln E[exp(z·Y(T))] = v0 · q·S / (2·(1 + w)) + kappa·theta · r·(T − S·ln(1 + w) / w) + the jumps' part,

where S = (1 − exp(−d·T)) / d, r = q / (b + d) and w = (b − d)·S / 2. The logarithm of this form stays on its
principal branch. Nothing is divided by vol_of_vol, and the differences that cancel are summed as series.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Complex, Real
from solvers.compiled import kernel
from solvers.models.jumps import JumpLaw
from solvers.models.merton import NormalJumps
from solvers.models.variance import SquareRootVariance

#: Too small to move a price, and enough to keep b + d from 0.
LEAST_KAPPA = 1e-30
#: How far from [0, 1] the edge of the strip is sought.
_NEAREST_EDGE, _FURTHEST_EDGE = 1e-13, 1e7
#: The series of (x − 1 + exp(−x)) / x² and of (w − ln(1 + w)) / w², highest power first.
_EXP_SERIES = np.array([(-1) ** n / math.factorial(n + 2) for n in range(11, -1, -1)])
_LOG_SERIES = np.array([(-1) ** n / (n + 2) for n in range(11, -1, -1)])


class AffineLaw(NamedTuple):
    """The parameters of Bates's model, as kernels take them. Heston's has an intensity of 0."""

    v0: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float
    intensity: float
    jump_mean: float
    jump_std: float

    @classmethod
    def of(cls, variance: SquareRootVariance, jumps: JumpLaw | None) -> "AffineLaw":
        assert jumps is None or isinstance(jumps, NormalJumps)
        of_jumps = (0.0, 0.0, 0.0) if jumps is None else (jumps.intensity, jumps.mean, jumps.std)
        kappa = max(variance.kappa, LEAST_KAPPA)
        return cls(variance.v0, kappa, variance.theta, variance.vol_of_vol, variance.rho, *of_jumps)


@kernel
def log_moment(law: AffineLaw, z: complex, maturity: float, slopes: Complex) -> complex:
    """ln E[exp(z·Y)] inside the strip. Fills `slopes` with its derivatives to 0, 5 or 8 fields of the law."""
    of_variance = _variance_part(law, z, maturity, slopes)
    return of_variance + _jump_part(law, z, maturity, slopes) if law.intensity else of_variance


@kernel
def log_envelope(law: AffineLaw, z: complex, maturity: float, no_slopes: Complex) -> float:
    """A bound on the real part of `log_moment` from z upwards. Only the jumps' part can rise again."""
    compensation = z.real * math.expm1(law.jump_mean + law.jump_std**2 / 2)
    of_jumps = maturity * (_jump_swing(law, z) - law.intensity * (1 + compensation))
    return _variance_part(law, z, maturity, no_slopes).real + of_jumps


@kernel
def revival_curvature(law: AffineLaw, z: complex, maturity: float) -> float:
    """From z upwards, a revival of the transform is a peak no narrower than 1 / √this."""
    tilted_mean = law.jump_mean + z.real * law.jump_std**2
    return maturity * _jump_swing(law, z) * tilted_mean**2


@kernel
def strip_width(law: AffineLaw, maturity: float, side: float) -> float:
    """How far above 1, or for a side of −1 below 0, the moments are finite at this maturity."""
    inside, outside = _NEAREST_EDGE, _FURTHEST_EDGE
    for _ in range(32):
        middle = math.sqrt(inside * outside)
        if explosion_time(law, 0.5 + side * (0.5 + middle)) > maturity:
            inside = middle
        else:
            outside = middle
    return inside if inside > _NEAREST_EDGE else 0.0


@kernel
def explosion_time(law: AffineLaw, power: float) -> float:
    """For a power outside [0, 1]: the first zero of cosh(d·T / 2) + b·sinh(d·T / 2) / d."""
    b = law.kappa - law.rho * law.vol_of_vol * power
    square = _discriminant(law, complex(power)).real
    d = math.sqrt(abs(square))
    if square < 0:
        return 2 * math.atan2(d, -b) / d
    if b >= 0:
        return math.inf
    return math.log1p(2 * d * (d - b) / (law.vol_of_vol**2 * power * (power - 1))) / d if d else -2 / b


@kernel
def _variance_part(law: AffineLaw, z: complex, maturity: float, slopes: Complex) -> complex:
    sigma, q = law.vol_of_vol, z * (z - 1)
    b, d = law.kappa - law.rho * sigma * z, _root(_discriminant(law, z))
    # The sum and the difference of b and d multiply to sigma²·q, which gives the one that cancels.
    if (b * d.conjugate()).real >= 0:
        r = q * inverse(b + d)
        total, difference = b + d, sigma**2 * r
    else:
        r = (b - d) * (1 / sigma**2)
        total, difference = q * inverse(r), b - d

    x = d * maturity
    if _norm(x) < 0.25**2:
        lag = maturity * x * _polynomial(_EXP_SERIES, x)
        span = maturity - lag
        decay = 1 - d * span
    else:
        decay = exponential(-x)
        span = (1 - decay) * inverse(d)
        lag = maturity - span

    w, one_plus_w = 0.5 * difference * span, decay + 0.5 * total * span
    if _norm(w) < 0.05**2:
        bend = _polynomial(_LOG_SERIES, w)
        log_ratio = 1 - w * bend
        rest = lag + span * w * bend
    else:
        logarithm = complex(0.5 * math.log(_norm(one_plus_w)), math.atan2(one_plus_w.imag, one_plus_w.real))
        log_ratio = logarithm * inverse(w)
        bend = (1 - log_ratio) * inverse(w)
        rest = maturity - span * log_ratio

    shrink, reversion = inverse(one_plus_w), law.kappa * law.theta
    of_v0, of_reversion = 0.5 * q * span * shrink, r * rest
    if slopes.size:
        # The chain rule, for a move of b and then for one of sigma² / 2.
        over_d, by_b, by_square = inverse(d), 0j, 0j
        for db in (1.0, 0.0):
            ds = 1 - db
            dspan = (b * db - ds * q) * over_d * (maturity * decay - span) * over_d
            dw = 0.5 * ((ds * q - difference * db) * over_d * span + difference * dspan)
            dr = r * (r * ds - db) * over_d
            drest = -dspan * log_ratio - span * dw * (bend - shrink)
            change = law.v0 * shrink * (0.5 * q * dspan - of_v0 * dw) + reversion * (dr * rest + r * drest)
            by_b, by_square = by_b + db * change, by_square + ds * change
        slopes[0] = of_v0
        slopes[1] = by_b + law.theta * of_reversion
        slopes[2] = law.kappa * of_reversion
        slopes[3] = sigma * by_square - law.rho * z * by_b
        slopes[4] = -sigma * z * by_b
    return law.v0 * of_v0 + reversion * of_reversion


@kernel
def _jump_part(law: AffineLaw, z: complex, maturity: float, slopes: Complex) -> complex:
    half_variance, expected = law.jump_std**2 / 2, law.intensity * maturity
    at_z, at_one = (
        exponential(z * (law.jump_mean + half_variance * z)),
        math.exp(law.jump_mean + half_variance),
    )
    of_one_jump = at_z - 1 - z * math.expm1(law.jump_mean + half_variance)
    if slopes.size > 5:
        slopes[5] = maturity * of_one_jump
        slopes[6] = expected * z * (at_z - at_one)
        slopes[7] = expected * law.jump_std * z * (z * at_z - at_one)
    return expected * of_one_jump


@kernel
def _jump_swing(law: AffineLaw, z: complex) -> float:
    """intensity · |E[exp(z · jump)]|."""
    return law.intensity * math.exp(z.real * law.jump_mean + (z * z).real * law.jump_std**2 / 2)


@kernel
def _discriminant(law: AffineLaw, z: complex) -> complex:
    """d², arranged so that nothing cancels as rho nears ±1."""
    sigma, rho = law.vol_of_vol, law.rho
    return law.kappa**2 + sigma * z * (sigma - 2 * law.kappa * rho - sigma * (1 - rho) * (1 + rho) * z)


@kernel
def exponential(z: complex) -> complex:
    """This, `inverse` and `_root` skip the library's care for infinities, which takes most of its time."""
    size = math.exp(z.real)
    return complex(size * math.cos(z.imag), size * math.sin(z.imag))


@kernel
def inverse(z: complex) -> complex:
    return z.conjugate() * (1 / _norm(z))


@kernel
def _root(z: complex) -> complex:
    larger = math.sqrt(0.5 * (math.sqrt(_norm(z)) + abs(z.real))) + 1e-100
    smaller = 0.5 * z.imag / larger
    return complex(larger, smaller) if z.real >= 0 else complex(abs(smaller), math.copysign(larger, z.imag))


@kernel
def _norm(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def _polynomial(coefficients: Real, x: complex) -> complex:
    total = 0j
    for coefficient in coefficients:
        total = total * x + coefficient
    return total
