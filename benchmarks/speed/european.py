"""European calls in this process, against QuantLib's engines at the same accuracy."""

import importlib.util
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import solvers
from app.schemas.requests import PriceRequest
from benchmarks.pages import table
from benchmarks.paper import Document
from benchmarks.speed.contracts import MODELS
from benchmarks.speed.report import Figure, Report, Skipped, milliseconds
from benchmarks.speed.timing import Bench, Timing, nudged
from solvers.models.base import Model

#: QuantLib's CEV has no drift, so the two rates are equal.
MARKET = {"spot": 100, "rate": 0.03, "dividend_yield": 0.03}
TOLERANCE = 1e-5
_PAIRS = 9
_NUMERICS = solvers.Numerics(TOLERANCE)
_HESTON = {"type": "heston", "v0": 0.04, "kappa": 2.0, "theta": 0.05, "vol_of_vol": 0.6, "rho": -0.7}
_MODELS = MODELS | {"Heston": _HESTON}

#: Strikes, and days to maturity.
Options = Sequence[tuple[float, int]]
Pricer = Callable[[Options], list[float]]

_WORKLOADS: dict[str, Options] = {
    "one call": [(100, 365)],
    "104 calls": [(k, days) for days in (30, 60, 91, 182, 273, 365, 547, 730) for k in range(70, 135, 5)],
}


def run(bench: Bench) -> Report:
    if importlib.util.find_spec("QuantLib") is None:
        raise Skipped("QuantLib is not installed. It comes with the `benchmark` extra.")
    from benchmarks.speed.quantlib import ENGINES

    figures, rows, worst = [], [], 0.0
    for name, engines in ENGINES.items():
        body = {"market": MARKET, "model": _MODELS[name]}
        for workload, options in _WORKLOADS.items():
            truth = _prices(_tasks(body, options, 1e-9))
            # A side's repeats can be over in a millisecond, and the machine's speed varies between such.
            pairs = [
                (
                    bench.call(partial(_as_arrays, options), partial(_setting, body)),
                    *_cheapest(bench, engines(MARKET, _MODELS[name]), options, truth),
                )
                for _ in range(_PAIRS if len(options) == 1 else 1)
            ]
            pairs.sort(key=lambda pair: pair[0].seconds / pair[2].seconds)
            ours, engine, theirs = pairs[len(pairs) // 2]
            our_error, their_error = _error(ours.result, truth), _error(theirs.result, truth)
            worst = max(worst, our_error)
            ratio, target = ours.seconds / theirs.seconds, 1 if name == "Heston" else None
            figures.append(Figure(f"Our time to QuantLib's: {name}, {workload}", ratio, at_most=target))
            rows.append(
                [
                    name,
                    workload,
                    engine,
                    f"{their_error:.0e}" + (" (its best)" if their_error > TOLERANCE else ""),
                    milliseconds(theirs.seconds),
                    f"{our_error:.0e}",
                    milliseconds(ours.seconds),
                ]
            )
    figures.append(Figure("Our largest error, to the tolerance", worst / TOLERANCE, at_most=1))
    header = ["Model", "Options", "QuantLib's engine", "Its error", "Its ms", "Our error", "Our ms"]
    return Report(figures, table(header, rows, text_columns=3))


def _cheapest(
    bench: Bench, engines: dict[str, Pricer], options: Options, truth: list[float]
) -> tuple[str, Timing[list[float]]]:
    """The first engine that meets the tolerance, or else the most accurate."""
    errors = {}
    for name, pricer in engines.items():
        errors[name] = _error(pricer(options), truth)
        if errors[name] <= TOLERANCE:
            break
    best = min(errors, key=errors.__getitem__)
    return best, bench.call(engines[best], lambda: options)


def _setting(body: Document) -> tuple[solvers.Market, Model]:
    any_product = {"type": "european", "kind": "call", "strike": 1, "maturity": 1}
    return PriceRequest.model_validate({**nudged(body), "product": any_product}).setting()


def _as_arrays(options: Options, setting: tuple[solvers.Market, Model]) -> list[float]:
    strikes, maturities = [strike for strike, _ in options], [days / 365 for _, days in options]
    return solvers.price_europeans(*setting, "call", strikes, maturities, _NUMERICS).prices.tolist()


def _tasks(body: Document, options: Options, tolerance: float) -> list[solvers.PricingTask]:
    products = [solvers.European(kind="call", strike=strike, maturity=days / 365) for strike, days in options]
    market, model = _setting(body)
    return [solvers.PricingTask(market, model, product, solvers.Numerics(tolerance)) for product in products]


def _prices(tasks: list[solvers.PricingTask]) -> list[float]:
    prices = []
    for result in solvers.price_many(tasks):
        if isinstance(result, solvers.Unpriceable):
            raise result
        prices.append(result.price)
    return prices


def _error(prices: list[float], truth: list[float]) -> float:
    """The largest error, measured as `tolerance` is: relative to the price, or to 1 if that is more."""
    return float(np.max(np.abs(np.subtract(prices, truth)) / np.maximum(1, truth)))
