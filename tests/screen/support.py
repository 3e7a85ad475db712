"""Requests and checks that these tests share."""

import csv
import io
import math
from statistics import NormalDist

from tests.service.support import REQUEST

KEY = "desk-key"

QUERY = {f"{part}.{name}": str(value) for part, fields in REQUEST.items() for name, value in fields.items()}
SETTING = {name: text for name, text in QUERY.items() if not name.startswith("product.")}


def answer_of(response):
    assert response.status_code == 200, response.text
    return response.json()


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def black_scholes_call(strike, sigma, maturity):
    """The price and delta in `REQUEST`'s market."""
    spread, normal = sigma * math.sqrt(maturity), NormalDist().cdf
    d1 = (math.log(100 / strike) + 0.03 * maturity) / spread + spread / 2
    delta = math.exp(-0.02 * maturity) * normal(d1)
    return 100 * delta - strike * math.exp(-0.05 * maturity) * normal(d1 - spread), delta
