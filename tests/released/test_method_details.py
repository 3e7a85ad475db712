"""The sizes that release 1.0.0 gave in `method`, for requests that other methods solve now."""

import pytest

from benchmarks.direct import answer

CEV = {"type": "cev", "sigma": 0.3, "beta": -0.5}
ELASTIC_KOU = CEV | {"type": "kou", "intensity": 1, "p_up": 0.3, "eta_up": 20, "eta_down": 10}
NARROW_JUMPS = {"type": "merton", "sigma": 0.2, "intensity": 1, "jump_mean": -0.1, "jump_std": 0.002}
DIGITAL = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1}
RACE = DIGITAL | {"type": "drawdown_before_drawup", "drawup": 0.3}
PUT = {"type": "european", "kind": "put", "strike": 100, "maturity": 1}
ON_MAXIMUM = {"type": "max_drawdown_option", "kind": "call", "strike": 0.02, "maturity": 1}


@pytest.mark.parametrize(
    ("model", "product", "sizes"),
    [
        (CEV, DIGITAL, {"grid_points", "laplace_nodes"}),
        (CEV, PUT, {"grids"}),
        (ELASTIC_KOU, PUT, {"grids"}),
        (NARROW_JUMPS, DIGITAL, {"phases", "laplace_nodes"}),
        (NARROW_JUMPS, RACE, {"phases", "laplace_nodes"}),
        (NARROW_JUMPS, ON_MAXIMUM, {"phases", "laplace_nodes", "drawdown_levels"}),
    ],
)
def test_a_request_keeps_its_sizes(model, product, sizes):
    request = {"market": {"spot": 100}, "model": model, "product": product, "numerics": {"tolerance": 1e-3}}
    assert sizes <= answer(request)["method"].keys()
