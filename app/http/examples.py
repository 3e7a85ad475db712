"""The requests that the OpenAPI page offers to run, by their captions."""

import math
from typing import Any

_PAPER = {
    "market": {"spot": 1, "rate": 0.05, "dividend_yield": 0.02},
    "model": {"type": "black_scholes", "sigma": 0.3},
}
_DESK = {
    "market": {"spot": 100, "rate": 0.05, "dividend_yield": 0.02},
    "model": {"type": "kou", "sigma": 0.2, "intensity": 3, "p_up": 0.3, "eta_up": 25, "eta_down": 15},
}
_INSURANCE = {"type": "drawdown_insurance", "drawdown": 0.25, "maturity": 1}
_DIGITAL = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 1}
_OCCUPATION = {"type": "occupation_digital", "drawdown": {"log": 0.2}}

Examples = dict[str, dict[str, Any]]

PRICE: Examples = {
    "Table 1: a drawdown before a drawup": {
        **_PAPER,
        "market": {"spot": 1, "rate": 0.05, "dividend_yield": 0.02, "trough": 0.9},
        "product": {
            "type": "drawdown_before_drawup",
            "drawdown": {"log": 0.2},
            "drawup": {"log": 0.3},
            "maturity": 0.5,
            "payment": "undiscounted",
        },
    },
    "Table 2: time below a price": {
        **_PAPER,
        "product": {**_OCCUPATION, "region": "price_below", "barrier": math.exp(0.1), "time_limit": 0.5},
    },
    "Table 3: time in a drawdown": {
        **_PAPER,
        "product": {**_OCCUPATION, "region": "drawdown_above", "level": {"log": 0.1}, "time_limit": 0.1},
    },
    "Table 4: insurance": {**_PAPER, "product": _INSURANCE},
    "Table 5: insurance with recovery": {**_PAPER, "product": {**_INSURANCE, "recovery": True}},
    "A running contract with jumps, and its Greeks": {
        **_DESK,
        "market": {"spot": 100, "rate": 0.05, "peak": 108},
        "product": {**_DIGITAL, "notional": 1_000_000},
        "greeks": True,
    },
    "A digital on daily closes": {**_DESK, "product": {**_DIGITAL, "observations_per_year": 252}},
}

QUANTITY: Examples = {
    "Q: the time of a drawdown": {
        **_PAPER,
        "quantity": {"type": "drawdown_time", "drawdown": 0.2, "q": {"re": 1, "im": 2}},
    },
    "C: time in a drawdown": {
        **_PAPER,
        "quantity": {
            "type": "drawdown_occupation",
            "drawdown": 0.2,
            "killing": {"breaks": [0.1], "rates": [0.05, 1.05]},
        },
    },
}

BATCH: Examples = {
    "Two contracts": {"requests": [{**_DESK, "product": _DIGITAL}, {**_DESK, "product": _INSURANCE}]}
}

GRID: Examples = {
    "Drawdown by maturity": {
        "request": {**_DESK, "product": _DIGITAL},
        "axes": [
            {"field": "product.drawdown", "values": [0.1, 0.2, 0.3]},
            {"field": "product.maturity", "values": [0.25, 0.5, 1]},
        ],
    }
}

RISK: Examples = {
    "The worst fall in a year": {
        **_DESK,
        "market": {"spot": 100, "drift": 0.07},
        "horizon": 1,
        "drawdowns": [0.1, 0.2, 0.3],
    }
}
