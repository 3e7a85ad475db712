"""Races and occupation times under jumps of nearly one size, against the independent reference."""

import pytest

from benchmarks.direct import answer
from tests.stored import reference_price
from tests.support import estimate

RACE = {"drawdown": 0.2, "drawup": 0.15, "maturity": 0.5}
OCCUPATION = {"type": "occupation_digital", "drawdown": 0.25, "time_limit": 0.4}


@pytest.mark.parametrize(
    ("jump_mean", "jump_std", "product"),
    [
        (-0.12, 0.0, RACE | {"type": "drawup_before_drawdown"}),
        (-0.21, 0.005, RACE | {"type": "drawdown_before_drawup"}),
        (-0.27, 0.005, OCCUPATION | {"region": "drawup_above", "level": 0.08}),
        (0.1, 0.005, OCCUPATION | {"region": "price_below", "barrier": 97}),
    ],
)
def test_ranges_converge_to_the_reference(jump_mean, jump_std, product):
    model = {"type": "merton", "sigma": 0.15, "intensity": 0.8, "jump_mean": jump_mean, "jump_std": jump_std}
    request = {"market": {"spot": 100, "rate": 0.03, "peak": 103}, "model": model, "product": product}
    found, expected = answer(request), reference_price(request)
    assert found["converged"] and found["method"]["name"] == "spectral_elements"
    assert abs(found["price"] - expected.value) <= found["error_estimate"] + expected.uncertainty < 2e-5


def regimes(*models):
    return {"type": "regime_switching", "regimes": models, "generator": [[-2, 2], [3, -3]], "start": 0}


CRASHES = {"type": "merton", "sigma": 0.05, "intensity": 7.75, "jump_mean": -2.5, "jump_std": 0.005}
ATOMS = {"type": "merton", "sigma": 0.15, "intensity": 0.8, "jump_mean": -0.12, "jump_std": 0.0}
KOU = {"type": "kou", "sigma": 0.2, "intensity": 2, "p_up": 0.4, "eta_up": 20, "eta_down": 12}


@pytest.mark.parametrize(
    ("model", "terms", "expected"),
    [
        (CRASHES, {"drawdown": 0.037, "drawup": 0.066}, 0.93294105),  # a layer of 1% of the drawdown
        (regimes(ATOMS, KOU), {}, 0.52669985),
    ],
)
def test_races_under_a_steep_drift_or_regimes(model, terms, expected):
    """The values are the reference's, to 1e-7."""
    product = RACE | {"type": "drawup_before_drawdown"} | terms
    found = answer({"market": {"spot": 100, "rate": 0.03}, "model": model, "product": product})
    assert abs(found["price"] - expected) <= found["error_estimate"] + 1e-7 < 1e-5


def test_narrow_jumps_beside_infinitely_many():
    """0.8918932 is the reference's value, to 1e-6. Phases stop at an estimate of 5e-4."""
    crashes = {"type": "merton", "sigma": 0.23531, "intensity": 0.25269, "jump_mean": -2.5411}
    cgmy = {"type": "cgmy", "c": 0.3209, "g": 12.448, "m": 16.974, "y": 1.1398}
    switching = {"generator": [[-0.34039, 0.34039], [0.31278, -0.31278]], "start": 1}
    terms = {"drawdown": 0.87799, "time_limit": 3.2167, "level": 0.5815184, "payment": "undiscounted"}
    found = answer(
        {
            "market": {"spot": 100, "rate": 0.047952, "drift": 0.039517},
            "model": regimes(crashes | {"jump_std": 0.005}, cgmy) | switching,
            "product": OCCUPATION | {"region": "drawdown_above"} | terms,
        }
    )
    assert abs(found["price"] - 0.8918932) <= found["error_estimate"] + 1e-6 < 1.1e-5


def test_phases_go_first_where_jumps_are_barely_narrow(monkeypatch):
    request = {
        "market": {"spot": 100, "rate": 0.03},
        "model": {"type": "merton", "sigma": 0.15, "intensity": 1, "jump_mean": -0.1, "jump_std": 0.01},
        "product": {"type": "drawdown_before_drawup", "drawdown": 0.1, "drawup": 0.2, "maturity": 1},
    }
    phases = answer(request)
    monkeypatch.setattr("solvers.models.jumps._SHARP", 0.0)
    elements = answer(request)
    assert (phases["method"]["name"], elements["method"]["name"]) == ("phases", "spectral_elements")
    assert abs(phases["price"] - elements["price"]) <= estimate(phases) + estimate(elements)


def test_a_locked_stop_with_no_target_follows_a_price_that_rises_far():
    """0.568269 is the value of the reference for stops, and of the simulation to its error."""
    model = {"type": "merton", "sigma": 0.66712, "intensity": 148.47, "jump_mean": -0.10704}
    stop = {"trail": 0.8406722, "lock": 100, "maturity": 7.4439, "payment": "at_maturity"}
    found = answer(
        {
            "market": {"spot": 100, "rate": 0.075189, "peak": 109.01431291760433},
            "model": model | {"jump_std": 0.00041797},
            "product": {"type": "trailing_stop", **stop},
            "numerics": {"tolerance": 1e-4},
        }
    )
    assert abs(found["price"] - 0.5682693) <= found["error_estimate"] + 1e-6 < 1.1e-4
