"""The models and products that are timed. Their parameters are like those fitted to equity markets."""

from benchmarks.paper import Document

MARKET = {"spot": 100, "rate": 0.05, "dividend_yield": 0.02}

_KOU = {"type": "kou", "sigma": 0.2, "intensity": 3, "p_up": 0.3, "eta_up": 25, "eta_down": 15}
_MERTON = {"type": "merton", "sigma": 0.12, "intensity": 0.4, "jump_mean": -0.12, "jump_std": 0.18}
_HESTON = {"type": "heston", "v0": 0.04, "kappa": 2, "theta": 0.04, "vol_of_vol": 0.3, "rho": -0.7}

MODELS: dict[str, Document] = {
    "Black–Scholes": {"type": "black_scholes", "sigma": 0.2},
    "CEV": {"type": "cev", "sigma": 0.3, "beta": -0.25},
    "Local volatility": {"type": "local_vol", "prices": [60, 100, 140], "vols": [0.35, 0.22, 0.18]},
    "Kou": _KOU,
    "Kou, state-dependent": {**_KOU, "beta": -0.25, "intensity_beta": -1},
    "Merton": _MERTON,
    "Merton, state-dependent": {**_MERTON, "beta": -0.25},
    "Variance gamma": {"type": "variance_gamma", "sigma": 0.1213, "nu": 0.1686, "theta": -0.1436},
    "NIG": {"type": "nig", "alpha": 6.1882, "beta": -3.8941, "delta": 0.1622},
    "CGMY": {"type": "cgmy", "c": 0.0244, "g": 0.0765, "m": 7.5515, "y": 1.2945},
    "Regime switching": {
        "type": "regime_switching",
        "regimes": [{"type": "black_scholes", "sigma": 0.2}, {"type": "black_scholes", "sigma": 0.4}],
        "generator": [[-0.75, 0.75], [0.25, -0.25]],
        "start": 0,
    },
    "Heston": _HESTON,
    "Bates": {**_HESTON, "type": "bates", "intensity": 0.2, "jump_mean": -0.15, "jump_std": 0.2},
}

_YEAR = {"drawdown": 0.2, "maturity": 1}
_OCCUPATION = {"type": "occupation_digital", "drawdown": 0.2, "time_limit": 0.25}

PRODUCTS: dict[str, Document] = {
    "digital": {"type": "drawdown_digital", **_YEAR},
    "digital, daily closes": {"type": "drawdown_digital", **_YEAR, "observations_per_year": 252},
    "insurance": {"type": "drawdown_insurance", **_YEAR},
    "insurance with recovery": {"type": "drawdown_insurance", **_YEAR, "recovery": True},
    "drawdown before drawup": {"type": "drawdown_before_drawup", **_YEAR, "drawup": 0.3},
    "drawup before drawdown": {"type": "drawup_before_drawdown", **_YEAR, "drawup": 0.3},
    "time below a price": {**_OCCUPATION, "region": "price_below", "barrier": 95},
    "time in a drawdown": {**_OCCUPATION, "region": "drawdown_above", "level": 0.1},
    "time in a drawup": {**_OCCUPATION, "region": "drawup_above", "level": 0.1},
    "maximum drawdown call": {"type": "max_drawdown_option", "kind": "call", "strike": 0.15, "maturity": 1},
    "trailing stop": {"type": "trailing_stop", "trail": 0.1, "target": 115, "maturity": 1},
    "European call": {"type": "european", "kind": "call", "strike": 100, "maturity": 1},
}


def request(model: str, product: str, **terms: object) -> Document:
    """The body for /v1/price. `terms` replace the product's own."""
    return {"market": MARKET, "model": MODELS[model], "product": {**PRODUCTS[product], **terms}}
