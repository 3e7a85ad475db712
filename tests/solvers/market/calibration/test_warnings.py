import pytest

from solvers.market.calibration import Quote, calibrate
from tests.solvers.market.calibration.surfaces import MARKET, black_call, smile


def messages(quotes, code, model_type="black_scholes"):
    found = calibrate(MARKET, model_type, quotes, "price")
    return [notice.message for notice in found.warnings if notice.code == code]


def calls(prices, maturity=1.0):
    return [Quote(maturity=maturity, strike=strike, price=price) for strike, price in prices.items()]


@pytest.mark.parametrize(
    "quotes, rule, places",
    [
        (calls({90: 15, 100: 11, 110: 5}), "butterfly", "(0, 1, 2)"),
        (calls({110: 9.5, 100: 9}), "vertical spread", "(0, 1)"),
        (calls({90: 20, 100: 9}), "vertical spread", "(0, 1)"),
        (calls({100: 9}, 0.5) + calls({100: 6, 110: 3}), "calendar spread", "(0, 1)"),
        (calls({100: 9}) + calls({50: 40}, 2), "intrinsic value", "(1)"),
        ([*calls({100: 9}), Quote(maturity=1, strike=100, kind="put", price=9)], "parity", "(0, 1)"),
    ],
)
def test_arbitrage_is_named_with_its_quotes(quotes, rule, places):
    (message,) = messages(quotes, "arbitrage")
    assert rule in message
    assert message.endswith(f"quotes {places}.")


def test_a_sound_surface_has_no_arbitrage():
    quotes = [
        Quote(maturity=maturity, strike=strike, price=black_call(maturity, strike, 0.2))
        for maturity in (0.02, 0.5, 0.51, 3)
        for strike in range(40, 200, 7 + int(10 * maturity))
    ]
    assert messages(quotes, "arbitrage") == []


def test_a_parameter_on_its_bound_is_named():
    (message,) = messages(smile([0.18, 0.19, 0.2, 0.21, 0.22]), "parameter_on_bound", "cev")
    assert "upper bound of beta" in message
    assert messages(smile([0.22, 0.21, 0.2, 0.19, 0.18]), "parameter_on_bound", "cev") == []
