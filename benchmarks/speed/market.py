"""Market data: calibration to a surface of options, and reading long price files."""

import csv
import importlib.util
import json
import os
from functools import partial
from pathlib import Path

import numpy as np

import solvers
from app.schemas.calibration import MODEL_TYPES
from benchmarks.pages import table
from benchmarks.paper import Document
from benchmarks.speed.report import Figure, Report, Skipped, milliseconds, number
from benchmarks.speed.timing import Bench

_SURFACE = "dax-2002-07-05.csv"
#: QuantLib gets the fewest nodes that bring each parameter this near to ours, relatively.
_SAME_FIT = 1e-4


def calibration(bench: Bench) -> Report:
    shared = os.environ.get("DRAWDOWN_SHARED_DIR")
    if not shared or not (folder := Path(shared, "options")).joinpath(_SURFACE).is_file():
        raise Skipped(
            f"Set DRAWDOWN_SHARED_DIR to a folder that holds options/{_SURFACE} and its index.json."
        )
    index = json.loads((folder / "index.json").read_text(encoding="utf-8"))
    (about,) = [entry for entry in index if entry["file"] == _SURFACE]
    lines = (folder / _SURFACE).read_text(encoding="utf-8").splitlines()
    quotes = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(lines)]
    body = {"market": {"spot": about["spot"]}, "quotes": quotes}
    fits = {name: bench.post("/v1/calibrate", partial(dict, body, model_type=name)) for name in MODEL_TYPES}

    stochastic = json.loads((folder / "stochastic-volatility.json").read_text(encoding="utf-8"))
    health, known = bench.health, about["best_rmse_found"] | stochastic[_SURFACE]
    worst_fit = max(fits[name].result["rmse"] / rmse for name, rmse in known.items())
    figures = [
        Figure("/healthz", 1e3 * health, " ms"),
        Figure(
            "Slowest model, to /healthz", max(fit.seconds for fit in fits.values()) / health, at_most=8000
        ),
        Figure("Worst RMSE, to the best known", worst_fit, at_most=1.01),
        *_against_quantlib(bench, about["spot"], quotes),
    ]
    rows = [
        [
            name,
            f"{fit.result['rmse']:.5f}",
            f"{known[name]:.5f}" if name in known else "",
            milliseconds(fit.seconds),
            number(fit.seconds / health),
        ]
        for name, fit in fits.items()
    ]
    return Report(figures, table(["Model", "RMSE", "Best known", "HTTP ms", "× /healthz"], rows))


def _against_quantlib(bench: Bench, spot: float, quotes: list[Document]) -> list[Figure]:
    """Heston's fit in this process. Ours searches from several starts, and QuantLib from one."""
    if importlib.util.find_spec("QuantLib") is None:
        return []
    from benchmarks.speed.quantlib import HESTON_NODES, heston_calibration

    fit = partial(solvers.calibrate, solvers.Market(spot), "heston")
    ours = bench.call(fit, lambda: [solvers.Quote(**quote) for quote in quotes])
    best = list(ours.result.parameters.values())
    for nodes in HESTON_NODES:
        if np.allclose(heston_calibration(spot, quotes, nodes)(), best, rtol=_SAME_FIT, atol=0):
            break
    theirs = bench.call(lambda search: search(), partial(heston_calibration, spot, quotes, nodes))
    return [
        Figure("Heston in the library", 1e3 * ours.seconds, " ms"),
        Figure(f"Heston in QuantLib, on {nodes} nodes", 1e3 * theirs.seconds, " ms"),
        Figure("Our time to QuantLib's: Heston", ours.seconds / theirs.seconds, at_most=1),
    ]


def history(bench: Bench) -> Report:
    rows, seconds, lost = [], [], 0
    for count in (100_000, 1_000_000):
        file = _minute_closes(count)
        timing, megabytes = bench.with_peak_memory(
            partial(bench.send, "/v1/history", partial(bytes, file), {"Content-Type": "text/csv"})
        )
        seconds.append(timing.seconds)
        lost += abs(count - timing.result["observations"])
        rows.append(
            [f"{count:,}", number(len(file) / 2**20), milliseconds(timing.seconds), number(megabytes)]
        )
    figures = [
        Figure("1,000,000 rows, to 100,000", seconds[1] / seconds[0], at_most=12),
        Figure("Rows not read", lost, "", at_most=0),
    ]
    return Report(figures, table(["Rows", "File MB", "HTTP ms", "Peak server MB"], rows))


def _minute_closes(count: int) -> bytes:
    times = (np.datetime64("2020-01-01T00:00:00") + 60 * np.arange(count)).astype(str)
    prices = 100 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 5e-4, count)))
    lines = (f"{time},{price:.4f}\n" for time, price in zip(times.tolist(), prices.tolist(), strict=True))
    return ("Date,Close\n" + "".join(lines)).encode()
