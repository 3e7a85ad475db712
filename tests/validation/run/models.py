"""The ranges of market-like markets and models."""

import math
from collections.abc import Callable

from tests.validation.run.draw import Draw, Json, typed

PURE_JUMP = ("variance_gamma", "nig", "cgmy")


def market(draw: Draw) -> Json:
    drawn = {
        "spot": draw.one_of(100.0, 100.0, draw.spanning(0.5, 5000)),
        "rate": 0.0 if draw.chance(0.1) else draw.uniform(-0.02, 0.1),
        "dividend_yield": 0.0 if draw.chance(0.4) else draw.uniform(0, 0.06),
    }
    return drawn | {"drift": draw.uniform(-0.15, 0.25)} if draw.chance(0.12) else drawn


def _black_scholes(draw: Draw) -> Json:
    return {"type": "black_scholes", "sigma": draw.spanning(0.03, 1.2)}


def _kou(draw: Draw) -> Json:
    return {
        "type": "kou",
        "sigma": draw.spanning(0.05, 0.6),
        "intensity": draw.spanning(0.1, 25),
        "p_up": draw.uniform(0.05, 0.7),
        "eta_up": draw.spanning(5, 80),
        "eta_down": draw.spanning(3, 60),
    }


def _merton(draw: Draw) -> Json:
    return {
        "type": "merton",
        "sigma": draw.spanning(0.05, 0.6),
        "intensity": draw.spanning(0.05, 15),
        "jump_mean": draw.uniform(-0.3, 0.1),
        "jump_std": draw.spanning(0.02, 0.4),
    }


def _variance_gamma(draw: Draw) -> Json:
    return {
        "type": "variance_gamma",
        "sigma": draw.spanning(0.08, 0.6),
        "nu": draw.spanning(0.01, 1.2),
        "theta": draw.uniform(-0.5, 0.15),
    }


def _nig(draw: Draw) -> Json:
    alpha, skew, volatility = draw.spanning(3, 60), draw.uniform(-0.8, 0.3), draw.spanning(0.1, 0.7)
    delta = volatility**2 * alpha * (1 - skew**2) ** 1.5
    return {"type": "nig", "alpha": alpha, "beta": typed(skew * alpha), "delta": typed(delta)}


def _cgmy(draw: Draw) -> Json:
    if draw.chance(0.06):  # a published fit to index options, with a very heavy left tail
        return {"type": "cgmy", "c": 0.0244, "g": 0.0765, "m": 7.5515, "y": 1.2945}
    g, m, y = draw.spanning(1.5, 25), draw.spanning(4, 50), draw.uniform(0.05, 1.8)
    c = draw.spanning(0.1, 0.7) ** 2 / (math.gamma(2 - y) * (g ** (y - 2) + m ** (y - 2)))
    return {"type": "cgmy", "c": typed(c), "g": g, "m": m, "y": y}


LEVY: dict[str, Callable[[Draw], Json]] = {
    "black_scholes": _black_scholes,
    "kou": _kou,
    "merton": _merton,
    "variance_gamma": _variance_gamma,
    "nig": _nig,
    "cgmy": _cgmy,
}


def _cev(draw: Draw, spot: float, maturity: float) -> Json:
    beta = draw.uniform(0.05, 0.5) if draw.chance(0.15) else draw.uniform(-1.2, -0.05)
    model = {"type": "cev", "sigma": draw.spanning(0.1, 0.7), "beta": beta}
    return model | {"reference": typed(spot * draw.spanning(0.7, 1.4))} if draw.chance(0.3) else model


def _local_vol(draw: Draw, spot: float, maturity: float) -> Json:
    """A skewed, noisy smile, whose points span the prices that the contract is likely to see."""
    level, skew, count = draw.spanning(0.1, 0.6), draw.uniform(-0.35, 0.1), draw.one_of(2, 3, 4, 5, 7)
    width = min(max(level * math.sqrt(maturity), 0.05), 1.0)
    places = [4 * (index + draw.uniform(0.15, 0.85)) / count - 2 for index in range(count)]
    return {
        "type": "local_vol",
        "prices": [typed(spot * math.exp(width * place)) for place in places],
        "vols": [typed(level * math.exp(skew * place) * draw.spanning(0.85, 1.18)) for place in places],
    }


def _elastic_jumps(draw: Draw, spot: float, maturity: float) -> Json:
    powers = {"beta": draw.uniform(-0.8, 0.0), "intensity_beta": draw.uniform(-1.5, 0.3)}
    kept = draw.one_of(("beta",), ("intensity_beta",), ("beta", "intensity_beta"))
    return draw.one_of(_kou, _merton)(draw) | {name: powers[name] for name in kept}


def _regime_switching(draw: Draw, spot: float, maturity: float) -> Json:
    count = draw.one_of(2, 2, 2, 3)
    kinds = ["black_scholes"] * 4 + ["kou", "merton"] + (list(PURE_JUMP) if draw.chance(0.3) else [])
    regimes = [LEVY[draw.one_of(*kinds)](draw) for _ in range(count)]
    return switching(draw, regimes, lambda: draw.spanning(0.1, 15))


def switching(draw: Draw, regimes: list[Json], rate: Callable[[], float]) -> Json:
    count = len(regimes)
    rates = [[rate() * (row != column) for column in range(count)] for row in range(count)]
    for index, row in enumerate(rates):
        row[index] = -sum(row)
    return {
        "type": "regime_switching",
        "regimes": regimes,
        "generator": rates,
        "start": draw.one_of(*range(count)),
    }


_OTHERS: dict[str, Callable[[Draw, float, float], Json]] = {
    "cev": _cev,
    "local_vol": _local_vol,
    "elastic_jumps": _elastic_jumps,
    "regime_switching": _regime_switching,
}
FAMILIES = dict.fromkeys([*LEVY, *_OTHERS], 1.0) | {"local_vol": 0.7, "elastic_jumps": 0.6}


def model(draw: Draw, family: str, spot: float, maturity: float) -> Json:
    return LEVY[family](draw) if family in LEVY else _OTHERS[family](draw, spot, maturity)


def has_pure_jumps(drawn: Json) -> bool:
    return any(part["type"] in PURE_JUMP for part in drawn.get("regimes", [drawn]))
