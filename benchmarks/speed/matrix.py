"""Every product under every model, against /healthz."""

import itertools
import statistics

from benchmarks.pages import table
from benchmarks.paper import Document
from benchmarks.speed.contracts import MODELS, PRODUCTS, request
from benchmarks.speed.report import Figure, Report, milliseconds, number
from benchmarks.speed.timing import Bench, Refused

#: These products, under these models, count as converged at 1e-4.
_PURE_JUMPS = {"Variance gamma", "NIG", "CGMY"}
_HARD_PRODUCTS = {"drawdown before drawup", "drawup before drawdown", "time below a price"}


def run(bench: Bench) -> Report:
    timings, refusals = {}, []
    for model, product in itertools.product(MODELS, PRODUCTS):
        try:
            timings[model, product] = bench.price(request(model, product))
        except Refused as refusal:
            refusals.append(f"\n\n{model}, {product}: {refusal}")
    health = bench.health
    ratios = [timing.seconds / health for timing in timings.values()]
    unconverged = sum(not _is_accurate(*names, timing.result) for names, timing in timings.items())
    figures = [
        Figure("/healthz", 1e3 * health, " ms"),
        Figure("Median row, to /healthz", statistics.median(ratios), at_most=40),
        Figure("Slowest row, to /healthz", max(ratios), at_most=4000),
        Figure("Rows refused or not converged", len(refusals) + unconverged, "", at_most=0),
    ]
    rows = [
        [
            *names,
            f"{timing.result['price']:.6f}",
            f"{timing.result['error_estimate']:.0e}",
            "yes" if timing.result["converged"] else "no",
            milliseconds(timing.seconds),
            number(timing.seconds / health),
        ]
        for names, timing in timings.items()
    ]
    header = ["Model", "Product", "Price", "Error estimate", "Converged", "HTTP ms", "× /healthz"]
    return Report(figures, table(header, rows, text_columns=2) + "".join(refusals))


def _is_accurate(model: str, product: str, answer: Document) -> bool:
    is_hard = model in _PURE_JUMPS and product in _HARD_PRODUCTS
    return answer["converged"] or (is_hard and answer["error_estimate"] <= 1e-4)
