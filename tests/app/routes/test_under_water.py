"""Time under water over HTTP, from a model or from a track record."""

import csv
import io
import math

import numpy as np
import pytest
from scipy.special import ndtr

from app.schemas.history import HistoryResult
from app.schemas.results import RiskResult
from tests.app.support import field_errors

FUND = {"market": {"spot": 100, "drift": 0.05}, "model": {"type": "black_scholes", "sigma": 0.1}}
MONTHLY = {"horizon": 10, "observations_per_year": 12}
BELOW_PEAK = FUND | {
    "market": FUND["market"] | {"peak": 105},
    "horizon": 1,
    "drawdowns": [0.1],
    "confidence": [],
}
CEV = {"type": "cev", "sigma": 0.1, "beta": -0.3}
LOOSE = {"numerics": {"tolerance": 0.01}}


def risk(service, request):
    response = service.post("/v1/risk", json=request)
    assert response.status_code == 200, response.text
    RiskResult.model_validate(response.json())
    return response.json()


def codes(body):
    return [warning["code"] for warning in body["warnings"]]


@pytest.mark.parametrize(
    ("request_", "duration", "expected"),
    [
        (FUND | MONTHLY, 2.9583333333333335, 0.556956486),
        (
            {
                "market": {"spot": 100, "drift": 0.08},
                "model": {
                    "type": "merton",
                    "sigma": 0.12,
                    "intensity": 0.4,
                    "jump_mean": -0.12,
                    "jump_std": 0.18,
                },
                "horizon": 5,
                "observations_per_year": 252,
            },
            0.998015873015873,
            0.83303324,
        ),
        (
            {
                "market": {"spot": 100, "drift": 0.02},
                "model": {"type": "black_scholes", "sigma": 0.2},
                "horizon": 1,
            },
            0.6,
            0.519797867,
        ),
    ],
)
def test_the_known_values(service, request_, duration, expected):
    body = risk(service, request_ | {"under_water": [duration]})
    [spell] = body["under_water"]
    assert body["converged"]
    assert spell["duration"] == duration
    assert abs(spell["probability"] - expected) <= spell["error_estimate"] + 1e-8
    assert spell["error_estimate"] <= body["error_estimate"] <= 1e-5
    assert "recovery_probability" not in body


def test_van_hemerts_drawdown_probabilities(service):
    """Van Hemert and others (2020), as reported: ten years of months, 10% vol, a Sharpe ratio of 0.5."""
    body = risk(service, FUND | MONTHLY | {"drawdowns": [0.1, 0.2, 0.3, 0.4]})
    found = [100 * point["probability"] for point in body["exceedance"]]
    assert found == pytest.approx([97.1, 43.0, 9.9, 1.5], abs=0.3)
    assert "under_water" not in body


def test_a_peak_above_spot_brings_the_recovery_and_a_tenor_is_a_duration(service):
    body = risk(service, BELOW_PEAK | {"under_water": ["6M", 0.5, "1Y"]})
    half, same, whole = body["under_water"]
    assert half == same
    assert whole["probability"] == pytest.approx(1 - body["recovery_probability"], abs=1e-6)
    assert risk(service, BELOW_PEAK)["recovery_probability"] == body["recovery_probability"]


def test_a_recovery_is_simulated_only_if_asked_for_and_then_counts_in_the_error(service):
    request = BELOW_PEAK | LOOSE | {"model": CEV, "observations_per_year": 1}
    alone, asked = risk(service, request), risk(service, request | {"under_water": []})
    assert "recovery_probability" not in alone
    assert (codes(alone)[0], codes(asked)[0]) == ("recovery_left_out", "simulated")
    assert asked["recovery_probability"] == pytest.approx(ndtr((0.045 - math.log(1.05)) / 0.1), abs=0.02)
    assert 0.003 < asked["error_estimate"] <= 0.01


def test_a_dividend_and_a_curve_move_a_simulated_recovery(service):
    market = {"spot": 100, "peak": 105, "dividends": [{"time": 0.5, "fraction": 0.1}]}
    market["rate"] = {"times": [0.5, 1], "values": [0.0, 0.1]}
    body = risk(
        service, BELOW_PEAK | LOOSE | {"market": market, "observations_per_year": 1, "under_water": [1]}
    )
    expected = ndtr((0.095 + math.log(0.9 / 1.05)) / 0.1)
    assert abs(body["recovery_probability"] - expected) <= body["error_estimate"] <= 0.01
    assert abs(body["under_water"][0]["probability"] - (1 - expected)) <= body["error_estimate"]


@pytest.mark.parametrize(("start", "years"), [({}, 1.0), ({"start": "2026-07-02"}, 184 / 365)])
def test_on_fixings_a_spell_runs_from_today_or_from_a_forward_start(service, start, years):
    fixings = {"dates": [*start.values(), "2027-01-02"]} | start
    request = FUND | LOOSE | {"market": FUND["market"] | {"date": "2026-01-02"}, "fixings": fixings}
    fits, too_long = risk(service, request | {"under_water": [years, years + 0.01]})["under_water"]
    assert abs(fits["probability"] - ndtr(-0.45 * math.sqrt(years))) <= fits["error_estimate"] <= 0.01
    assert too_long["probability"] == 0


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"under_water": [1, 0]}, "under_water.1"),
        ({"under_water": ["2027-01-01"]}, "under_water.0"),
        ({"under_water": ["soon"]}, "under_water.0"),
        ({"under_water": [1] * 101}, "under_water"),
        ({"under_water": [1], "numerics": {"grid_points": 20}}, "numerics.grid_points"),
        ({"under_water": [1], "horizon": 100, "observations_per_year": 1e5}, "observations_per_year"),
    ],
)
def test_bad_requests_are_refused_at_their_field(service, changes, field):
    assert list(field_errors(service.post("/v1/risk", json=BELOW_PEAK | changes))) == [field]


@pytest.mark.anyio
async def test_a_flat_request_has_them_as_columns(client):
    query = "market.spot=100&market.peak=105&market.drift=0.05&model.type=black_scholes&model.sigma=0.1"
    text = (await client.get(f"/v1/risk?{query}&horizon=1&under_water=3M,6M&format=csv")).text
    row = next(csv.DictReader(io.StringIO(text)))
    body = (await client.post("/v1/risk", json=BELOW_PEAK | {"under_water": [0.5]})).json()
    assert float(row["under_water.1.probability"]) == pytest.approx(body["under_water"][0]["probability"])
    assert float(row["recovery_probability"]) == pytest.approx(body["recovery_probability"])


def longest_runs(log_returns):
    """The most months in a row below the peak, for each row of returns."""
    depth = run = longest = np.zeros(len(log_returns))
    for month in log_returns.T:
        depth = np.maximum(depth - month, 0)
        run = (run + 1) * (depth > 0)
        longest = np.maximum(longest, run)
    return longest


def test_a_file_of_monthly_returns_leads_to_both_answers(service):
    random = np.random.default_rng(4)
    returns = random.normal(0.005, 0.03, 120).round(5)
    days = np.arange("2015-02", "2025-02", dtype="datetime64[M]").astype("datetime64[D]") - 1
    file = "Date,Return\n" + "".join(f"{day},{each}\n" for day, each in zip(days, returns, strict=True))
    history = service.post("/v1/history?fit=black_scholes", content=file).json()
    HistoryResult.model_validate(history)
    months, spell = longest_runs(np.log1p(returns)[None])[0], history["longest_under_water"]
    assert spell["duration"] == pytest.approx(months / 12, rel=2e-3)

    sigma, percentile = history["fit"]["model"]["sigma"], history["fit"]["under_water_percentile"]
    paths = random.normal((history["market"]["drift"] - sigma**2 / 2) / 12, sigma / 12**0.5, (40_000, 120))
    assert percentile == pytest.approx((longest_runs(paths) < months).mean(), abs=0.01)

    fitted = {"market": history["market"], "model": history["fit"]["model"]}
    body = risk(service, fitted | MONTHLY | {"under_water": [months / 12]})
    assert body["under_water"][0]["probability"] == pytest.approx(1 - percentile, abs=1e-3)
    stop = {
        "type": "trailing_stop",
        "trail": 0.1,
        "target": 1.2 * history["market"]["spot"],
        "pays": "target",
    }
    assert service.post("/v1/price", json=fitted | {"product": stop}).json()["converged"]
