"""European options under Heston's and Bates's models: the integral of `fourier`, as one compiled kernel.

The exponent is not linear in time, so each maturity has panels of its own. Its strikes share them, and so do
the derivatives to the parameters, which calibration needs.
"""

import math
from collections.abc import Sequence

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.budget import spend
from solvers.compiled import kernel
from solvers.engines.european.filon import ORDER, POINTS, SPARE_TERMS, TO_SERIES
from solvers.engines.european.option import EPSILON, Option
from solvers.job import Job, Solution
from solvers.models.affine import (
    AffineLaw,
    exponential,
    inverse,
    log_envelope,
    log_moment,
    revival_curvature,
    strip_width,
)
from solvers.models.process import StochasticVolatility
from solvers.numerics.fourier import spherical_bessel
from solvers.results import Method

#: The columns of `time_values`. Those of `fourier.TimeValues` come first, and then the slopes.
LOG_UNIT, VALUE, ERROR, LOWER_ORDER, NODES, SLOPES = range(6)

_MAX_PANELS = 20_000
_FINEST_ACCURACY = 1e-14
# Far inside the tolerance, so that differences of prices are smooth with no plan to repeat.
_SAFETY = 1e-3
_WORK_OF_AN_OPTION = 5e4
_TO_SERIES = np.ascontiguousarray(TO_SERIES.real.T)
_POWERS_OF_I = np.array([1, 1j, -1, -1j] * (ORDER // 4))
_GOLDEN = (math.sqrt(5) - 1) / 2


def heston_values(job: Job, volatility: StochasticVolatility, options: Sequence[Option]) -> list[Solution]:
    spend(_WORK_OF_AN_OPTION * len(options))
    terms = np.array(
        [(option.sign, option.log_strike, option.maturity) for option in options], float
    ).T.copy()
    allowed = min(option.negligible for option in options), job.numerics.tolerance
    law = AffineLaw.of(volatility.variance, volatility.rest.jumps)
    rows = mean_payoffs(law, job.market.growth, terms[0], terms[1], terms[2], *allowed)
    return [Solution(row[:1], row[1:2], row[2:3], Method("fourier", {"nodes": int(row[3])})) for row in rows]


@kernel
def mean_payoffs(
    law: AffineLaw,
    growth: float,
    signs: Real,
    log_strikes: Real,
    maturities: Real,
    negligible: float,
    tolerance: float,
) -> Real:
    """A row for each `Option`: its value, error and lower-order estimate in units of spot, and its nodes."""
    count, accuracy = signs.size, _SAFETY * tolerance
    moneyness, intrinsics, allowed = np.empty(count), np.empty(count), np.empty(count)
    for index in range(count):
        log_forward = growth * maturities[index]
        moneyness[index] = log_strikes[index] - log_forward
        intrinsics[index] = max(-signs[index] * math.expm1(moneyness[index]), 0.0)
        allowed[index] = _SAFETY * max(negligible * math.exp(-log_forward), tolerance * intrinsics[index])
        accuracy = min(accuracy, allowed[index])
    table = time_values(law, maturities, moneyness, allowed, accuracy, _SAFETY * tolerance, _MAX_PANELS, 0)
    rows = np.empty((count, 4))
    for index in range(count):
        found, intrinsic, log_forward = table[index], intrinsics[index], growth * maturities[index]
        forward, unit = math.exp(log_forward), math.exp(found[LOG_UNIT])
        sizes = 1 + abs(log_strikes[index]) + abs(log_forward)
        rounding = 4 * EPSILON * sizes * (intrinsic + (intrinsic > 0))
        rows[index, 0] = forward * (unit * found[VALUE] + intrinsic)
        rows[index, 1] = forward * (unit * found[ERROR] + rounding)
        rows[index, 2] = forward * (unit * found[LOWER_ORDER] + intrinsic)
        rows[index, 3] = found[NODES]
    return rows


@kernel
def time_values(
    law: AffineLaw,
    maturities: Real,
    moneyness: Real,
    negligible: Real,
    accuracy: float,
    relative: float,
    most_panels: int,
    slopes: int,
) -> Real:
    """As `fourier.time_values`, with a row for each option, and its slopes to the law's first fields."""
    count = maturities.size
    table = np.empty((count, SLOPES + slopes))
    table[:, LOG_UNIT], table[:, ERROR] = 0.0, math.inf
    is_pending, chosen = np.ones(count, np.bool_), np.empty(count, np.int64)
    for first in range(count):
        if not is_pending[first]:
            continue
        # The first line serves every strike of the maturity. Each later one goes through the saddle point of
        # the furthest strike that is still inaccurate, and serves its wing.
        maturity, abscissa, side, furthest = maturities[first], 0.5, 0.0, -1
        while True:
            size = 0
            for index in range(first, count):
                if is_pending[index] and maturities[index] == maturity and side * moneyness[index] >= 0:
                    chosen[size], size = index, size + 1
            _improve(table, chosen[:size], law, maturity, moneyness, abscissa, accuracy, most_panels)
            served, furthest = furthest, -1
            for index in range(first, count):
                if is_pending[index] and maturities[index] == maturity:
                    value, error = table[index, VALUE], table[index, ERROR]
                    is_small = error * math.exp(table[index, LOG_UNIT]) < negligible[index]
                    if is_small or error <= relative * value or index == served:
                        is_pending[index] = False
                    elif furthest < 0 or abs(moneyness[index]) > abs(moneyness[furthest]):
                        furthest = index
            if furthest < 0:
                break
            side = math.copysign(1.0, moneyness[furthest])
            abscissa = _saddle_point(law, maturity, moneyness[furthest], side)
    return table


@kernel
def _improve(
    table: Real,
    chosen: Indices,
    law: AffineLaw,
    maturity: float,
    moneyness: Real,
    abscissa: float,
    accuracy: float,
    most_panels: int,
) -> None:
    """Integrates along one line, and writes the chosen options that it gives better than the table has."""
    level = log_moment(law, complex(abscissa), maturity, np.empty(0, np.complex128)).real
    sums = np.zeros((chosen.size, 2 + table.shape[1] - SLOPES))
    truncation, mass, panels = _integrate(
        sums, law, maturity, moneyness[chosen], abscissa, level, accuracy, most_panels
    )
    for place in range(chosen.size):
        row, k = table[chosen[place]], moneyness[chosen[place]]
        # The poles at 0 and 1 that lie between the line and the out-of-the-money side leave their residues.
        if k >= 0:
            residue = (abscissa < 1) - math.exp(k) * (abscissa < 0)
        else:
            residue = math.exp(k) * (abscissa > 0) - (abscissa > 1)
        exponent = level + k * (1 - abscissa)
        log_unit = min(exponent, 0.0) if residue == 0 else 0.0
        scale = math.exp(min(exponent - log_unit, 600.0)) / math.pi
        most = math.exp(min(min(k, 0.0) - log_unit, 600.0))
        rounding = 8 * EPSILON * (1 + abs(abscissa)) * (1 + abs(k)) * mass
        error = scale * (truncation + rounding) + 4 * EPSILON * abs(residue)
        raw = scale * sums[place, 0] + residue
        value = min(raw, most) if raw > 0 else 0.0
        # A value further outside its bounds than its error allows is wrong, by as much as they are apart.
        error = min(error, most) if abs(raw - value) <= error else most
        if log_unit + math.log(error) < row[LOG_UNIT] + math.log(row[ERROR]):
            row[LOG_UNIT], row[VALUE], row[ERROR], row[NODES] = log_unit, value, error, ORDER * panels
            lower_order = raw - scale * sums[place, -1]
            row[LOWER_ORDER] = min(lower_order, most) if lower_order > 0 else 0.0
            for slope in range(row.size - SLOPES):
                row[SLOPES + slope] = scale * sums[place, 1 + slope]


@kernel
def _integrate(
    sums: Real,
    law: AffineLaw,
    maturity: float,
    moneyness: Real,
    abscissa: float,
    level: float,
    accuracy: float,
    most_panels: int,
) -> tuple[float, float, int]:
    """Marches up the line on panels that grow while they are accurate, until the rest is negligible.

    A row of `sums` gets a strike's integral, its slopes, and last the spare terms' part. Returns a bound on
    the error, the integrand's mass and the number of panels.
    """
    reach = max(abs(abscissa), abs(abscissa - 1))
    target, clearance = max(accuracy, _FINEST_ACCURACY) / (2 * reach), min(abs(abscissa), abs(abscissa - 1))
    if reach > 1:
        clearance = min(clearance, strip_width(law, maturity, math.copysign(1.0, abscissa)) - clearance)
    amplitudes = np.empty((sums.shape[1] - 1, ORDER), np.complex128)
    series, slopes = np.empty_like(amplitudes), np.empty(sums.shape[1] - 2, np.complex128)
    bessel, start, radius, error, mass, panels = np.empty(ORDER), 0.0, clearance, 0.0, 0.0, 0
    while True:
        foot = complex(abscissa, start)
        tail = math.exp(log_envelope(law, foot, maturity, slopes[:0]) - level) / start if start else math.inf
        if not tail > target / 4 or panels >= most_panels:
            return error + tail, mass, panels
        # A revival could hide between the nodes of a longer panel.
        radius = min(radius, ORDER / math.sqrt(revival_curvature(law, foot, maturity)))
        while True:
            panels += 1
            centre = complex(abscissa, start + radius)
            frequency, peak, rounding = _sample(amplitudes, slopes, law, maturity, centre, radius, level)
            _expand(amplitudes[0], series[0])
            truncation = 2 * radius * (abs(series[0, -1]) + abs(series[0, -2]))
            noise = 32 * EPSILON * radius * (rounding + peak * (1 + abs(level) + law.intensity * maturity))
            if not truncation > target / 8 + noise or panels >= most_panels:
                break
            radius /= 2
        for function in range(1, series.shape[0]):
            _expand(amplitudes[function], series[function])
        for strike in range(moneyness.size):
            # ∫ Pₙ(s) · exp(i·ω·s) ds = 2 · iⁿ · jₙ(ω) over [−1, 1].
            spherical_bessel((frequency - moneyness[strike]) * radius, bessel)
            weight = 2 * radius * exponential(complex(0.0, -moneyness[strike] * centre.imag))
            for function in range(series.shape[0]):
                sums[strike, function] += (weight * _dot(series[function], bessel)).real
            sums[strike, -1] += (weight * _dot(series[0, -SPARE_TERMS:], bessel[-SPARE_TERMS:])).real
        start, error, mass = start + 2 * radius, error + 2 * truncation + noise, mass + 2 * radius * peak
        radius = min(1.5 * start, radius * (4 if truncation < target / 100 + noise else 2))


@kernel
def _sample(
    amplitudes: Complex,
    slopes: Complex,
    law: AffineLaw,
    maturity: float,
    centre: complex,
    radius: float,
    level: float,
) -> tuple[float, float, float]:
    """The integrand and its slopes on a panel, less a wave. Returns that wave's frequency, the largest
    amplitude, and the largest amplitude · |its logarithm|, which sets the rounding error.
    """
    for node in range(ORDER):
        amplitudes[0, node] = log_moment(law, centre + 1j * radius * POINTS[node], maturity, slopes)
        for slope in range(slopes.size):
            amplitudes[1 + slope, node] = slopes[slope]
    frequency = (amplitudes[0, -1].imag - amplitudes[0, 0].imag) / (2 * radius * POINTS[-1])
    peak, rounding = 0.0, 0.0
    for node in range(ORDER):
        offset, logarithm = radius * POINTS[node], amplitudes[0, node]
        z = centre + 1j * offset
        amplitude = exponential(logarithm - complex(level, frequency * offset)) * inverse(z * (z - 1))
        amplitudes[0, node] = amplitude
        for slope in range(slopes.size):
            amplitudes[1 + slope, node] *= amplitude
        size = abs(amplitude.real) + abs(amplitude.imag)
        peak = max(peak, size)
        rounding = max(rounding, size * (abs(logarithm.real) + abs(logarithm.imag)))
    return frequency, peak, rounding


@kernel
def _expand(values: Complex, series: Complex) -> None:
    """The Legendre coefficients, each times iⁿ."""
    for n in range(ORDER):
        series[n] = _POWERS_OF_I[n] * _dot(values, _TO_SERIES[n])


@kernel
def _dot(values: Complex, weights: Real) -> complex:
    real, imaginary = 0.0, 0.0
    for index in range(weights.size):
        real += values[index].real * weights[index]
        imaginary += values[index].imag * weights[index]
    return complex(real, imaginary)


@kernel
def _saddle_point(law: AffineLaw, maturity: float, moneyness: float, side: float) -> float:
    """The abscissa at which the integrand is least: beyond the wing's pole or, where the moments explode too
    soon for that, between the poles. Its logarithm is convex on each stretch, so golden sections find it.
    """
    pole, no_slopes = 0.5 + side / 2, np.empty(0, np.complex128)
    best, least = 0.5, math.inf
    for stretch in (-side, side * strip_width(law, maturity, side)):
        # As logits of the way along the stretch.
        near, far = -20.0, 9.0
        sizes = np.empty(2)
        for _ in range(16 if abs(stretch) > 1e-6 else 0):
            inner = far - _GOLDEN * (far - near), near + _GOLDEN * (far - near)
            for which in range(2):
                a = pole + stretch / (1 + math.exp(-inner[which]))
                level = log_moment(law, complex(a), maturity, no_slopes).real
                sizes[which] = level + moneyness * (1 - a) - math.log(abs(a * (a - 1)))
                if sizes[which] < least:
                    best, least = a, sizes[which]
            near, far = (inner[0], far) if sizes[1] < sizes[0] else (near, inner[1])
    return best
