"""The maximum drawdown under jumps of nearly one size, against the independent spectral reference."""

import pytest

import solvers
from tests.stored import reference_price

DRAWDOWNS = (0.2, 0.35, 0.6)


@pytest.mark.parametrize(
    ("jumps", "peak", "horizon"),
    [
        ((0.14045, 0.0379, -3.0, 0.005), 100, 1.0),  # the fit to SPX options
        ((0.0807, 4.56, -0.271, 0.0176), 100, 0.5),
        ((0.2497, 0.3955, -0.4359, 0.0), 112.4, 1.09),  # a level next to the kink that the atom leaves
        ((0.12, 2.0, 0.27, 0.01), 105, 0.5),
    ],
)
def test_risk_converges_to_the_references_digitals(jumps, peak, horizon):
    market = {"spot": 100, "peak": peak, "drift": 0.05}
    model = dict(zip(("sigma", "intensity", "jump_mean", "jump_std"), jumps, strict=True))
    report = solvers.risk(solvers.Market(**market), solvers.Merton(**model), horizon, drawdowns=DRAWDOWNS)
    assert report.converged and report.method.name == "scale_functions"
    for point in report.exceedance:
        digital = {"type": "drawdown_digital", "drawdown": point.drawdown, "maturity": horizon}
        expected = reference_price(
            {"market": market, "model": model | {"type": "merton"}, "product": digital}
        )
        assert expected.uncertainty < 1e-5
        assert abs(point.probability - expected.value) <= report.error_estimate + expected.uncertainty


@pytest.mark.parametrize("jump_mean", [-0.2844, 0.2])
def test_an_option_and_its_delta_agree_with_simulation(jump_mean):
    market, model = solvers.Market(spot=100, peak=104, rate=0.03), solvers.Merton(0.1, 0.8, jump_mean, 0.004)
    option = solvers.MaxDrawdownOption(kind="call", strike=0.1, maturity=0.5)
    solved = solvers.price(market, model, option, greeks=True)
    simulated = solvers.price(market, model, option, solvers.Numerics(1e-3, method="simulation"), greeks=True)
    assert solved.converged and solved.method.name == "scale_functions"
    assert abs(solved.price - simulated.price) <= simulated.error_estimate <= 1e-3
    assert abs(solved.greeks.delta - simulated.greeks.delta) <= simulated.greek_errors.delta <= 2e-3
