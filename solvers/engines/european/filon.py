"""Filon quadrature: a smooth amplitude times a wave of any frequency, by Legendre series on panels."""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Complex, Indices, Real
from solvers.compiled import kernel
from solvers.numerics.fourier import spherical_bessel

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
