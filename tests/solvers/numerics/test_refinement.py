import numpy as np

from solvers.budget import OverBudget
from solvers.numerics.refinement import Estimate, error_from_changes, refine


def estimate(value, error):
    return Estimate(np.array([value]), np.array([error]), np.array([value]))


def test_refinement_stops_at_the_tolerance():
    sequence = iter([estimate(0.5, 0.1), estimate(0.52, 1e-4), estimate(0.52, 1e-9)])
    assert refine(sequence, 1e-3).errors == 1e-4
    assert next(sequence).errors == 1e-9


def test_the_best_so_far_outlives_the_budget():
    def sequence():
        yield from (estimate(0.5, 0.01), estimate(0.6, 0.2))
        raise OverBudget

    assert refine(sequence(), 1e-5).values == 0.5


def test_an_estimate_that_a_finer_one_refutes_is_not_kept():
    best = refine([estimate(0.9, 1e-4), estimate(0.5, 1e-2)], 1e-5)
    assert abs(best.values - 0.5) <= best.errors


def test_a_small_change_after_growing_ones_is_no_evidence():
    assert error_from_changes(np.array([[1.0], [1.1], [110.0], [110.0]])) > 100


def test_changes_that_shrink_fast_are_trusted():
    assert 1e-7 < error_from_changes(1 + 10.0 ** -np.array([[3], [5], [7], [9]])) < 1e-5
