"""A price with all its Greeks, against the price alone."""

import statistics

from benchmarks.pages import table
from benchmarks.speed.contracts import MARKET, MODELS, PRODUCTS, request
from benchmarks.speed.report import Figure, Report, milliseconds, number
from benchmarks.speed.timing import Bench

_RUNNING = {**MARKET, "peak": 108, "trough": 95}
_ROWS = [(model, "digital") for model in MODELS] + [("Kou", name) for name in PRODUCTS if name != "digital"]


def run(bench: Bench) -> Report:
    rows, ratios = [], []
    for model, product in _ROWS:
        body = {**request(model, product), "market": _RUNNING}
        alone, full = bench.price(body), bench.price({**body, "greeks": True})
        ratios.append(full.seconds / alone.seconds)
        parameters = len(full.result["greeks"]["parameters"])
        times = milliseconds(alone.seconds), milliseconds(full.seconds)
        rows.append([model, product, parameters, *times, number(ratios[-1])])
    figures = [
        Figure("Median row, to its price alone", statistics.median(ratios), at_most=12),
        Figure("Worst row, to its price alone", max(ratios), at_most=12),
    ]
    header = ["Model", "Product", "Model parameters", "Price ms", "With Greeks ms", "Ratio"]
    return Report(figures, table(header, rows, text_columns=2))
