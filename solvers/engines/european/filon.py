"""Filon quadrature: a smooth amplitude times a wave of any frequency, by Legendre series on panels."""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.compiled import kernel

ORDER = 24
POINTS = np.polynomial.legendre.leggauss(ORDER)[0]
#: Turns values at `POINTS` into Legendre coefficients.
TO_SERIES = np.linalg.inv(np.polynomial.legendre.legvander(POINTS, ORDER - 1)).T.astype(complex)
#: The last terms of a series stand for its error.
SPARE_TERMS = 2


class Panels(NamedTuple):
    """Functions Σ series[n] · Pₙ(s) · exp(i · frequency · (u − centre)), at u = centre + radius · s.

    `frequencies` and `series` have one row for each function. Every field's next axis is the panel.
    """

    centres: Real
    radii: Real
    frequencies: Real
    series: Complex


def fourier_integrals(panels: Panels, rows: Indices, shifts: Real) -> tuple[Real, Real]:
    """Re ∫ function(u) · exp(−i · shift · u) du for each row and shift, and the spare terms' part."""
    centres, radii, frequencies, series = map(np.ascontiguousarray, panels)
    return _integrate(centres, radii, frequencies, series, rows, shifts)


@kernel
def _integrate(
    centres: Real, radii: Real, frequencies: Real, series: Complex, rows: Indices, shifts: Real
) -> tuple[Real, Real]:
    """Each panel is exact, as ∫ Pₙ(s) · exp(i·ω·s) ds = 2 · iⁿ · jₙ(ω) over [−1, 1]."""
    totals, spares = np.zeros(rows.size), np.zeros(rows.size)
    bessel = np.empty(ORDER)
    for index in range(rows.size):
        row, shift = rows[index], shifts[index]
        for panel in range(centres.size):
            if abs(series[row, panel, 0].real) + abs(series[row, panel, 0].imag) < 1e-100:
                continue
            spherical_bessel((frequencies[row, panel] - shift) * radii[panel], bessel)
            total, spare = 0j, 0j
            for n in range(ORDER - 1, -1, -1):
                total = complex(-total.imag, total.real) + series[row, panel, n] * bessel[n]
                if n == ORDER - SPARE_TERMS:
                    spare = total * 1j**n
            phase = shift * centres[panel]
            weight = 2 * radii[panel] * complex(math.cos(phase), -math.sin(phase))
            totals[index] += (weight * total).real
            spares[index] += (weight * spare).real
    return totals, spares


@kernel
def spherical_bessel(x: float, out: Real) -> None:
    """jₙ(x) for n < ORDER, by jₙ₋₁ + jₙ₊₁ = (2n + 1) · jₙ / x, run in the direction that is stable."""
    first = math.sin(x) / x if x != 0 else 1.0
    second = (first - math.cos(x)) / x if abs(x) > 1e-6 else x / 3
    if not abs(x) < ORDER:
        out[0], out[1], inverse = first, second, 1 / x
        for n in range(1, ORDER - 1):
            out[n + 1] = (2 * n + 1) * inverse * out[n] - out[n - 1]
        return
    # Miller's method, on jₙ / xⁿ so that a small x cannot overflow it.
    above, current = 0.0, 1.0
    for n in range(ORDER + 4 + int(abs(x)), 0, -1):
        above, current = current, (2 * n + 1) * current - x * x * above
        if n <= ORDER:
            out[n - 1] = current
    scale = (first * out[0] + second * x * out[1]) / (out[0] ** 2 + (x * out[1]) ** 2)
    for n in range(ORDER):
        out[n] *= scale
        scale *= x
