"""One period of a state-dependent process, by continuous finite elements in the log price."""

import numpy as np
from scipy.special import roots_laguerre

from solvers.arrays import Real
from solvers.engines.time_stepping.local_coefficients import LocalCoefficients
from solvers.numerics.distribution import Distribution
from solvers.numerics.elements import Quadrature, Space, lagrange_basis, to_series, to_values
from solvers.numerics.exponential import one_pole_weights

#: With the pole at this root of Laguerre's L₅, five stages are of fifth order and damp every stiff mode.
_POLE = float(roots_laguerre(5)[0][2])
_WEIGHTS = one_pole_weights(1 / _POLE, 5)
_UNIT = np.array([-1.0, 1.0])


def transition(
    local: LocalCoefficients, peak: float, space: Space, rule: Quadrature, steepest: float, starts: Real
) -> Real:
    """[start, point]: E[g(x after a period)] from a start is this matrix times g at the rule's points.

    Each row of `starts` is a mixture of nodes. Places are relative to `peak`, and both ends absorb. The
    backward equation is divided by the variance, so that its weak form needs no derivative of a coefficient.
    """
    x = rule.points + peak
    drift, variance = local.coefficients(x, steepest)
    values, slopes = lagrange_basis(space.edges, space.pattern, rule.points)
    load = values.T * (rule.weights / variance)
    ends = slice(None, None, space.size - 1)
    load[ends] = 0.0
    generator = (load * drift - slopes.T * (rule.weights / 2)) @ slopes
    if local.jump_sizes is not None:
        generator += (load * local.jump_rate(x)) @ (_after_jump(local.jump_sizes, space, rule) - values)
    generator[ends] = 0.0
    load[0, 0] = load[-1, -1] = 1.0
    mass = load @ values

    halvings = 4 + space.degree // 3
    system = mass - local.period / 2**halvings / _POLE * generator
    scales = 1 / np.abs(system).max(axis=1, keepdims=True)
    inverse = np.linalg.inv(scales * system) * scales.T
    resolvent = inverse @ mass
    diagonal = slice(None, None, space.size + 1)
    series = _WEIGHTS[-1] * resolvent
    for weight in _WEIGHTS[-2:0:-1]:
        series.flat[diagonal] += weight
        series = series @ resolvent
    series.flat[diagonal] += _WEIGHTS[0]
    # A substep is series · inverse · mass. The last starts from the load, so the mass is never inverted.
    power = series @ resolvent
    rows = starts @ power
    for _ in range(halvings - 1):
        power = power @ power
        rows = rows @ power
    return rows @ series @ inverse @ load


def _after_jump(sizes: Distribution, space: Space, rule: Quadrature) -> Real:
    """[point, node]: the mean of each basis function after a jump, projected on each cell's polynomials."""
    degree, cells = space.degree, space.edges.size - 1
    margin = sizes.reach + space.edges[-1] - space.edges[0]
    edges = np.concatenate([[space.edges[0] - margin], space.edges, [space.edges[-1] + margin]])
    moves = sizes.from_cells(space.edges, edges, degree)[0]
    by_cell = moves[:, :, 1:-1] @ to_series(degree)
    by_node = np.zeros((cells, degree + 1, space.size))
    by_node[..., :-1] = by_cell[..., :-1].reshape(cells, degree + 1, -1)
    by_node[..., degree::degree] += by_cell[..., -1]
    by_node[..., 0] += moves[:, :, 0, 0]
    by_node[..., -1] += moves[:, :, -1, 0]
    cell = np.clip(np.searchsorted(space.edges, rule.points) - 1, 0, cells - 1)
    in_cell = 2 * (rule.points - space.edges[cell]) / np.diff(space.edges)[cell] - 1
    terms = np.zeros((cell.size, cells, degree + 1))
    terms[np.arange(cell.size), cell] = lagrange_basis(_UNIT, space.pattern, in_cell)[0] @ to_values(degree)
    return terms.reshape(cell.size, -1) @ by_node.reshape(-1, space.size)
