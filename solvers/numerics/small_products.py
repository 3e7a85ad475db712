"""Products that are too small for BLAS, to be merged into kernels."""

from solvers.arrays import Real
from solvers.compiled import inlined


@inlined
def accumulate(factor: float, source: Real, target: Real) -> None:
    """Adds to the first entries of `target`."""
    for j in range(source.size):
        target[j] += factor * source[j]


@inlined
def multiply(row: Real, matrix: Real, product: Real) -> None:
    """product = row · matrix. An offset keeps it from becoming subnormal, which is a hundred times slower."""
    for j in range(product.size):
        product[j] = 1e-100
    for i in range(row.size % 4):
        accumulate(row[i], matrix[i], product)
    for i in range(row.size % 4, row.size, 4):
        a, b, c, d, rows = row[i], row[i + 1], row[i + 2], row[i + 3], matrix[i : i + 4]
        for j in range(product.size):
            product[j] += a * rows[0, j] + b * rows[1, j] + c * rows[2, j] + d * rows[3, j]
