"""Complex linear systems of one shape, solved side by side so that each step is a vector instruction."""

from solvers.arrays import Indices, Real
from solvers.compiled import inlined, kernel

LANES = 24


@kernel
def eliminate(real: Real, imag: Real, first: int, end: int, starts: Indices, stops: Indices) -> None:
    """Gaussian elimination of the rows and columns from `first` to before `end`.

    The arrays are (rows, columns, LANES), and the columns past the square part become their solutions. Row i
    has entries from `starts[i]` to before `stops[i]`, which never falls. There is no pivoting, so the leading
    minors must be sound, as they are if the Hermitian part is positive.
    """
    square, width = real.shape[0], real.shape[1]
    for i in range(first, end):
        for k in range(max(starts[i], first), i):
            _subtract(real, imag, i, k, k + 1, min(stops[k], end))
            _subtract(real, imag, i, k, square, width)
        for lane in range(LANES):
            norm = 1 / (real[i, i, lane] ** 2 + imag[i, i, lane] ** 2)
            real[i, i, lane], imag[i, i, lane] = real[i, i, lane] * norm, -imag[i, i, lane] * norm
        _scale(real, imag, i, i + 1, min(stops[i], end))
        _scale(real, imag, i, square, width)
    for i in range(end - 2, first - 1, -1):
        for k in range(i + 1, min(stops[i], end)):
            _subtract(real, imag, i, k, square, width)


@inlined
def find_profile(matrix: Real, size: int, starts: Indices, stops: Indices) -> None:
    """The `starts` and `stops` that hold the diagonal and each entry that is not 0."""
    stop = 0
    for i in range(size):
        starts[i] = i
        for j in range(size):
            if matrix[i, j] != 0 or i == j:
                starts[i], stop = min(starts[i], j), max(stop, j + 1)
        stops[i] = stop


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
