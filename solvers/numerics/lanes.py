"""Complex linear systems of one shape, solved side by side so that each step is a vector instruction."""

from solvers.arrays import Real
from solvers.compiled import inlined, kernel

LANES = 24


@kernel
def eliminate(real: Real, imag: Real, first: int, end: int, lower: int, upper: int) -> None:
    """Gaussian elimination of the rows and columns from `first` to before `end`, within a band.

    The arrays are (rows, columns, LANES), and the columns past the square part become their solutions. There
    is no pivoting, so the leading minors must be sound, as they are if the Hermitian part is positive.
    """
    square, width = real.shape[0], real.shape[1]
    for i in range(first, end):
        for k in range(max(i - lower, first), i):
            _subtract(real, imag, i, k, k + 1, min(k + upper + 1, end))
            _subtract(real, imag, i, k, square, width)
        for lane in range(LANES):
            norm = 1 / (real[i, i, lane] ** 2 + imag[i, i, lane] ** 2)
            real[i, i, lane], imag[i, i, lane] = real[i, i, lane] * norm, -imag[i, i, lane] * norm
        _scale(real, imag, i, i + 1, min(i + upper + 1, end))
        _scale(real, imag, i, square, width)
    for i in range(end - 2, first - 1, -1):
        for k in range(i + 1, min(i + upper + 1, end)):
            _subtract(real, imag, i, k, square, width)


@inlined
def _subtract(real: Real, imag: Real, i: int, k: int, start: int, stop: int) -> None:
    """Row i loses its entry k times row k."""
    for j in range(start, stop):
        for lane in range(LANES):
            a, b, c, d = real[i, k, lane], imag[i, k, lane], real[k, j, lane], imag[k, j, lane]
            real[i, j, lane] -= a * c - b * d
            imag[i, j, lane] -= a * d + b * c


@inlined
def _scale(real: Real, imag: Real, i: int, start: int, stop: int) -> None:
    """Row i is multiplied by its diagonal entry."""
    for j in range(start, stop):
        for lane in range(LANES):
            a, b, c, d = real[i, i, lane], imag[i, i, lane], real[i, j, lane], imag[i, j, lane]
            real[i, j, lane], imag[i, j, lane] = a * c - b * d, a * d + b * c
