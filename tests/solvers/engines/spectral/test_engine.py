"""Spectral elements and phases share no discretisation, so each checks the other."""

import numpy as np
import pytest

import solvers
from solvers import DrawdownDigital, DrawdownInsurance, Kou, Market, Merton, Numerics, OccupationDigital
from solvers.engines.phase_type.engine import PhaseTypeEngine
from solvers.engines.spectral.engine import SpectralEngine
from solvers.job import Job

RUNNING = Market(100, 0.04, 0.01, peak=106)
KOU = Kou(0.2, 3, 0.4, 20, 12)
MODELS = {
    "black_scholes": solvers.BlackScholes(0.3),
    "kou": KOU,
    "crash": Merton(0.12, 1.5, -0.15, 0.015),
    "rally": Merton(0.15, 2, 0.1, 0.01),
    "regimes": solvers.RegimeSwitching([Merton(0.15, 1, -0.12, 0.02), KOU], [[-1, 1], [3, -3]], 1),
}
PRODUCTS = {
    "third loss": DrawdownDigital(drawdown=0.1, maturity=1.5, count=3, payout="loss"),
    "capped": DrawdownInsurance(drawdown=0.2, maturity=2, max_claims=2),
    "recovery": DrawdownInsurance(drawdown=0.1, maturity=2, recovery=True, payout="loss"),
    "awaiting": DrawdownDigital(drawdown=0.05, maturity=1, recovery=True, awaiting_recovery=True),
    "occupation": OccupationDigital(drawdown=0.25, region="drawdown_above", level=0.08, time_limit=0.2),
}


@pytest.mark.parametrize("product", PRODUCTS)
@pytest.mark.parametrize("model", MODELS)
def test_spectral_elements_agree_with_phases(model, product):
    job, claim = (
        Job(RUNNING, MODELS[model].process(RUNNING), Numerics()),
        PRODUCTS[product].terms(RUNNING).claim,
    )
    [elements], [phases] = SpectralEngine().solve(job, [claim]), PhaseTypeEngine().solve(job, [claim])
    assert max(elements.relative_error, phases.relative_error) <= 1e-5
    assert (np.abs(elements.values - phases.values) <= elements.errors + phases.errors).all()


@pytest.mark.parametrize("jump_std", [0, 1e-9, 0.02])
def test_a_jump_past_the_trigger_is_only_a_hazard(jump_std):
    """Between jumps the price is lognormal, and a path survives if it has no jump and no drawdown."""
    digital = DrawdownDigital(drawdown=0.1, maturity=0.5, payment="undiscounted")
    between = 0.03 - 2 * np.expm1(-0.6 + jump_std**2 / 2)
    diffusion = solvers.price(Market(100, drift=between), solvers.BlackScholes(0.4), digital)
    found = solvers.price(Market(100, 0.03), Merton(0.4, 2, -0.6, jump_std), digital)
    assert (found.method.name, found.converged) == ("spectral_elements", True)
    exact = 1 - (1 - diffusion.price) * np.exp(-1)
    assert abs(found.price - exact) <= found.error_estimate + diffusion.error_estimate


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("ratio", [14, 15.5, 17])
def test_a_tighter_tolerance_does_not_spoil_a_fit_by_exponentials(ratio, tolerance):
    market, model = Market(100, 0.04), Merton(0.1, 2, -0.33, 0.33 / ratio)
    claim = DrawdownInsurance(drawdown=0.05, maturity=0.5).terms(market).claim
    [elements] = SpectralEngine().solve(Job(market, model.process(market), Numerics(1e-8)), [claim])
    [phases] = PhaseTypeEngine().solve(Job(market, model.process(market), Numerics(tolerance)), [claim])
    assert phases.relative_error <= max(tolerance, 1e-6)
    assert abs(phases.values[0] - elements.values[0]) <= phases.errors[0] + elements.errors[0]
