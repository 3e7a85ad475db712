"""QuantLib's engines for a European call. Each model's are listed from the cheapest to the most accurate."""

from collections.abc import Callable
from functools import partial
from typing import Any

import QuantLib as ql

from benchmarks.paper import Document
from benchmarks.speed.european import Options, Pricer

_TODAY, _DAYS = ql.Date(2, 1, 2025), ql.Actual365Fixed()
ql.Settings.instance().evaluationDate = _TODAY


def _black_scholes(market: Document, model: Document) -> dict[str, Pricer]:
    vol = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(_TODAY, ql.NullCalendar(), model["sigma"], _DAYS)
    )
    spot, rate, dividend = _handles(market)
    process = ql.BlackScholesMertonProcess(spot, dividend, rate, vol)
    return {"AnalyticEuropeanEngine": partial(_prices, ql.AnalyticEuropeanEngine(process))}


def _cev(market: Document, model: Document) -> dict[str, Pricer]:
    scale = model["sigma"] * market["spot"] ** -model["beta"]
    engine = ql.AnalyticCEVEngine(market["spot"], scale, 1 + model["beta"], _handles(market)[1])
    return {"AnalyticCEVEngine": partial(_prices, engine)}


def _merton(market: Document, model: Document) -> dict[str, Pricer]:
    """Bates's model with an all but constant variance, since the Python package has no Merton engine."""
    spot, rate, dividend = _handles(market)
    variance, jumps = model["sigma"] ** 2, (model["intensity"], model["jump_mean"], model["jump_std"])
    bates = ql.BatesModel(ql.BatesProcess(rate, dividend, spot, variance, 1, variance, 1e-4, 0, *jumps))
    return {
        f"BatesEngine, {n} nodes": partial(_prices, ql.BatesEngine(bates, n)) for n in (16, 32, 64, 128, 192)
    }


def _variance_gamma(market: Document, model: Document) -> dict[str, Pricer]:
    spot, rate, dividend = _handles(market)
    process = ql.VarianceGammaProcess(spot, dividend, rate, model["sigma"], model["nu"], model["theta"])
    return {"VarianceGammaEngine": partial(_prices, ql.VarianceGammaEngine(process))}


def _handles(market: Document) -> tuple[Any, Any, Any]:
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, market[name], _DAYS))
        for name in ("rate", "dividend_yield")
    )
    return ql.QuoteHandle(ql.SimpleQuote(market["spot"])), rate, dividend


def _prices(engine: Any, options: Options) -> list[float]:
    prices = []
    for strike, days in options:
        call = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(_TODAY + days)
        )
        call.setPricingEngine(engine)
        prices.append(call.NPV())
    return prices


ENGINES: dict[str, Callable[[Document, Document], dict[str, Pricer]]] = {
    "Black–Scholes": _black_scholes,
    "CEV": _cev,
    "Merton": _merton,
    "Variance gamma": _variance_gamma,
}
