"""Books of running trades on one underlying, marked from its closes, with Greeks."""

import datetime
import random
import statistics
from functools import partial

import numpy as np

from benchmarks.pages import table
from benchmarks.paper import Document
from benchmarks.speed.contracts import request
from benchmarks.speed.report import Figure, Report, milliseconds, number
from benchmarks.speed.timing import Bench, nudged
from solvers.calendars import trading_days

_TODAY = datetime.date(2026, 1, 2)
_LEVELS = (0.1, 0.15, 0.2, 0.25, 0.3)
_SINGLES = 15


def run(bench: Bench) -> Report:
    underlying, trades = desk(2_000)

    def body(chosen: list[Document]) -> Document:
        return {"underlyings": {"SPX": nudged(underlying)}, "trades": chosen, "greeks": True}

    singles = [bench.post("/v1/book", partial(body, [trade])) for trade in trades[:_SINGLES]]
    one = statistics.mean(timing.seconds for timing in singles)
    rows, seconds, failures = [["1", number(one), milliseconds(one), ""]], [], 0
    for size in (200, 2_000):
        timing, megabytes = bench.with_peak_memory(
            partial(bench.post, "/v1/book", partial(body, trades[:size]))
        )
        seconds.append(timing.seconds)
        failures += sum(not trade.get("converged") for trade in timing.result["trades"])
        rows.append(
            [f"{size:,}", number(timing.seconds), milliseconds(timing.seconds / size), number(megabytes)]
        )
    figures = [
        Figure("200 trades, to one", seconds[0] / one, at_most=60),
        Figure("2,000 trades, to 200", seconds[1] / seconds[0], at_most=12),
        Figure("Peak server memory", megabytes, " MB", at_most=1000),
        Figure("Trades refused or not converged", failures, "", at_most=0),
    ]
    return Report(figures, table(["Trades", "Seconds", "ms a trade", "Peak MB"], rows))


def desk(size: int) -> tuple[Document, list[Document]]:
    """An underlying with a year of closes, and one-year trades that were struck on any of its days."""
    draw, year = random.Random(1), datetime.timedelta(days=365)
    days = trading_days("XNYS", _TODAY - year, _TODAY + year + datetime.timedelta(days=7), "calendar")
    past = [day for day in days if day <= _TODAY]
    closes = (100 * np.exp(np.random.default_rng(1).normal(0.0004, 0.007, len(past)).cumsum())).round(2)
    kou = request("Kou", "digital")
    underlying = {
        "market": kou["market"] | {"spot": closes[-1], "date": str(_TODAY)},
        "model": kou["model"],
        "history": {"dates": [str(day) for day in past], "prices": closes.tolist()},
    }

    def trade(id: int) -> Document:
        start = draw.choice(past[5:])
        product = {
            "type": draw.choice(["drawdown_digital", "drawdown_insurance"]),
            "drawdown": draw.choice(_LEVELS),
            "maturity": str(next(day for day in days if day >= start + year)),
            "fixings": {"calendar": "XNYS", "start": str(start)},
        }
        return {"id": id, "underlying": "SPX", "quantity": draw.randint(-100, 100), "product": product}

    return underlying, [trade(id) for id in range(size)]
