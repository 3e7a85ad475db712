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

#: QuantLib's CEV has no drift, so the two rates are equal.
MARKET = {"spot": 100, "rate": 0.03, "dividend_yield": 0.03}
TOLERANCE = 1e-5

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
        body = {"market": MARKET, "model": MODELS[name]}
        for workload, options in _WORKLOADS.items():
            truth = _prices(_tasks(body, options, 1e-9))
            ours = bench.call(_prices, partial(_tasks, body, options, TOLERANCE))
            engine, theirs = _cheapest(bench, engines(MARKET, MODELS[name]), options, truth)
            our_error, their_error = _error(ours.result, truth), _error(theirs.result, truth)
            worst = max(worst, our_error)
            figures.append(
                Figure(f"Our time to QuantLib's: {name}, {workload}", ours.seconds / theirs.seconds)
            )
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


def _tasks(body: Document, options: Options, tolerance: float) -> list[solvers.PricingTask]:
    products = [solvers.European(kind="call", strike=strike, maturity=days / 365) for strike, days in options]
    any_product = {"type": "european", "kind": "call", "strike": 1, "maturity": 1}
    market, model = PriceRequest.model_validate({**nudged(body), "product": any_product}).setting()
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
