from dataclasses import replace

import numpy as np
import pytest

import solvers
from solvers import DrawdownDigital, Market, Numerics
from solvers.engines.phase_type.engine import PhaseTypeEngine
from solvers.features import SOURCES, Feature

MARKET, DIGITAL = Market(100, 0.05), DrawdownDigital(drawdown=0.2, maturity=1)


def test_every_feature_can_be_refused_at_a_field():
    assert set(SOURCES) == set(Feature)


def test_a_feature_that_no_engine_lists_is_refused_at_its_field():
    with pytest.raises(solvers.Unpriceable) as refusal:
        solvers.price(
            MARKET,
            solvers.BlackScholes(0.2),
            replace(DIGITAL, observations_per_year=12),
            Numerics(grid_points=8),
        )
    assert refusal.value.field == "numerics.grid_points"


@pytest.mark.parametrize("wrong", [110.0, -0.3])
def test_a_value_out_of_bounds_is_not_clipped_but_solved_again(monkeypatch, wrong):
    right, solve = solvers.price(MARKET, solvers.BlackScholes(0.2), DIGITAL), PhaseTypeEngine.solve

    def failing(self, job, claims):
        return [replace(each, values=np.array([wrong])) for each in solve(self, job, claims)]

    monkeypatch.setattr(PhaseTypeEngine, "solve", failing)
    found = solvers.price(MARKET, solvers.BlackScholes(0.2), DIGITAL)
    assert found.converged
    assert found.method.name != right.method.name
    assert abs(found.price - right.price) <= found.error_estimate + right.error_estimate
