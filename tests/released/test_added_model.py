"""A model written by the released docs/adding-a-model.md keeps its prices."""

import json
import subprocess
import sys
from statistics import NormalDist

import pytest

from tests.released.interface import ROOT

#: As released. The last two are Black's formula: with no rates, S + 20 is lognormal.
PRICES = {
    "digital": 0.6643911,
    "daily digital": 0.0937443,
    "insurance": 0.5206645,
    "race": 0.5333970,
    "occupation": 0.5265240,
    "call": 120 * (2 * NormalDist().cdf(0.1) - 1),
    "delta": NormalDist().cdf(0.1),
}
RELEASED_ERROR = 4e-6


@pytest.fixture(scope="module")
def results():
    """From another process, so that the model joins no list in this one."""
    return json.loads(subprocess.check_output([sys.executable, "-m", "tests.released.added_model"], cwd=ROOT))


@pytest.mark.parametrize(("name", "pinned"), PRICES.items(), ids=PRICES)
def test_it_prices_as_it_did(results, name, pinned):
    value, error_estimate, converged = results[name]
    assert converged
    assert abs(value - pinned) <= error_estimate + RELEASED_ERROR
    assert error_estimate <= 1e-4
