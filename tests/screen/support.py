"""Requests and checks that these tests share."""

import csv
import io
import math
from pathlib import Path
from statistics import NormalDist

ROOT = Path(__file__).parents[2]
KEY = "desk-key"

REQUEST = {
    "market": {"spot": 100, "rate": 0.05, "dividend_yield": 0.02},
    "model": {"type": "black_scholes", "sigma": 0.3},
    "product": {"type": "drawdown_insurance", "drawdown": 0.25, "maturity": 1},
}
#: The limit of the paper's Table 4, which `REQUEST` asks for.
PRICE = 0.924753
QUERY = {f"{part}.{name}": str(value) for part, fields in REQUEST.items() for name, value in fields.items()}
SETTING = {name: text for name, text in QUERY.items() if not name.startswith("product.")}


def answer_of(response):
    assert response.status_code == 200, response.text
    return response.json()


def field_errors(response):
    assert response.status_code == 422, response.text
    assert response.headers["content-type"] == "application/problem+json"
    return {error["field"]: error["message"] for error in response.json()["errors"]}


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def black_scholes_call(strike, sigma, maturity):
    """The price and delta in `REQUEST`'s market."""
    spread, normal = sigma * math.sqrt(maturity), NormalDist().cdf
    d1 = (math.log(100 / strike) + 0.03 * maturity) / spread + spread / 2
    delta = math.exp(-0.02 * maturity) * normal(d1)
    return 100 * delta - strike * math.exp(-0.05 * maturity) * normal(d1 - spread), delta
