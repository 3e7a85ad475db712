"""QuantLib's engines for a European call. Each model's are listed from the cheapest to the most accurate."""

from collections.abc import Callable
from functools import partial
from typing import Any

import QuantLib as ql

from benchmarks.paper import Document
from benchmarks.speed.european import Options, Pricer

_TODAY, _DAYS = ql.Date(2, 1, 2025), ql.Actual365Fixed()
ql.Settings.instance().evaluationDate = _TODAY
HESTON_NODES = (8, 12, 16, 24, 32, 48, 64, 128)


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


def _heston(market: Document, model: Document) -> dict[str, Pricer]:
    spot, rate, dividend = _handles(market)
    parameters = [model[name] for name in ("v0", "kappa", "theta", "vol_of_vol", "rho")]
    heston = ql.HestonModel(ql.HestonProcess(rate, dividend, spot, *parameters))
    return {
        f"AnalyticHestonEngine, {n} nodes": partial(_prices, ql.AnalyticHestonEngine(heston, n))
        for n in HESTON_NODES
    }


def heston_calibration(spot: float, quotes: list[Document], nodes: int) -> Callable[[], list[float]]:
    """A fit to implied volatilities, from the one start of QuantLib's own test. It gives our five fields."""
    rates = sorted({(round(365 * quote["maturity"]), quote["rate"]) for quote in quotes})
    dates = [_TODAY, *(_TODAY + days for days, _ in rates)]
    rate = ql.YieldTermStructureHandle(
        ql.ZeroCurve(dates, [rates[0][1], *(each for _, each in rates)], _DAYS)
    )
    handle, _, dividend = _handles({"spot": spot, "rate": 0.0, "dividend_yield": 0.0})
    model = ql.HestonModel(ql.HestonProcess(rate, dividend, handle, 0.1, 1.0, 0.1, 0.5, -0.5))
    engine, helpers = ql.AnalyticHestonEngine(model, nodes), []
    for quote in quotes:
        life, vol = (
            ql.Period(round(365 * quote["maturity"]), ql.Days),
            ql.QuoteHandle(ql.SimpleQuote(quote["implied_vol"])),
        )
        terms = life, ql.NullCalendar(), spot, quote["strike"], vol, rate, dividend
        helpers.append(ql.HestonModelHelper(*terms, ql.BlackCalibrationHelper.ImpliedVolError))
        helpers[-1].setPricingEngine(engine)

    def fit() -> list[float]:
        model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
        return [model.v0(), model.kappa(), model.theta(), model.sigma(), model.rho()]

    return fit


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
    "Heston": _heston,
}
