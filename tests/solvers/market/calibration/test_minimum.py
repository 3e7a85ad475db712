"""A converged fit is a minimum by an independent pricer and optimiser, however far its quotes are."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

from solvers import Market
from solvers.budget import SECOND, metered
from solvers.market.calibration import FAMILIES, Quote, calibrate, search
from solvers.market.calibration.levenberg_marquardt import descend, minimise
from tests.solvers.market.calibration import wings
from tests.solvers.market.calibration.surfaces import smile
from tests.support import codes

#: The furthest of these is worth less than 1e-20 of spot.
QUOTES = smile([0.28, 0.25, 0.22, 0.2, 0.21], 0.02, [0.72, 0.8, 0.9, 1.01, 1.3]) + smile(
    [0.23, 0.2, 0.19], 0.25, [0.8, 1.01, 1.2]
)


@pytest.mark.parametrize("objective", ["implied_vol", "price"])
@pytest.mark.parametrize("model_type", FAMILIES)
def test_no_other_search_improves_on_it(model_type, objective):
    found = calibrate(Market(1.0), model_type, QUOTES, objective)
    names = [name for name in found.parameters if name != "reference"]

    def residuals(logs):
        moved = {name: found.parameters[name] * np.exp(log) for name, log in zip(names, logs, strict=True)}
        return wings.residuals(model_type, moved, QUOTES, objective) / found.rmse

    assert found.converged
    if found.rmse < 1e-9:  # enough parameters to pass through every quote
        assert wings.residuals(model_type, found.parameters, QUOTES, objective) == pytest.approx(0, abs=3e-9)
        return
    assert residuals(np.zeros(len(names))) == pytest.approx(np.array(found.residuals) / found.rmse, abs=1e-3)
    # A fit on a bound of its search may gain a little by crossing it.
    reach = 1e-4 if any(notice.code == "parameter_on_bound" for notice in found.warnings) else 0.02
    other = optimize.least_squares(residuals, np.zeros(len(names)), bounds=(-reach, reach), max_nfev=8)
    assert np.sqrt(np.mean(other.fun**2)) > 0.999


def test_tiny_prices_are_fitted_like_any_others():
    quotes = [Quote(maturity=0.02, strike=0.75, implied_vol=vol) for vol in (0.2, 0.22)]
    found = calibrate(Market(1.0), "black_scholes", quotes, "price")
    low, high = wings.residuals("black_scholes", found.parameters, quotes, "price")
    assert found.converged and low / high == pytest.approx(-1, rel=1e-4)


@pytest.mark.parametrize("is_exact", [False, True])
def test_a_plateau_is_no_minimum(is_exact):
    plateau = SimpleNamespace(
        residuals=lambda position: np.maximum(position, 0.4) - 0.7,
        jacobian=lambda position, residuals: np.diag(position > 0.4).astype(float),
        has_exact_jacobian=is_exact,
    )
    assert descend(plateau, np.array([0.3]), 20)[0].position == [0.3]
    point, is_minimum = minimise(plateau, np.array([0.3]), 20)
    assert is_minimum and point.position == pytest.approx([0.7])


def test_a_search_that_runs_out_of_work_gives_its_best_and_says_so(monkeypatch):
    for stage in ("_FIRST_WORK", "_FURTHER_WORK", "_LAST_WORK"):
        monkeypatch.setattr(search, stage, 0.03 * SECOND)
    with metered() as meter:
        found = calibrate(Market(1.0), "merton", QUOTES)
    # Each descent's first point comes on top of its share.
    assert 0.03 * SECOND < meter.spent < 0.2 * SECOND
    assert not found.converged and "not_converged" in codes(found)
    true = wings.residuals("merton", found.parameters, QUOTES, "implied_vol")
    assert found.residuals == pytest.approx(true, abs=1e-6)
