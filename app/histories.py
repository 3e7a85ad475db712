"""A file of prices, as the answer of /v1/history."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from app import limits
from app.documents import encode
from app.errors import Problem
from app.schemas.history import MAX_EPISODES, SERIES_POINTS, HistoryQuery
from solvers.market.drawdowns import Episode
from solvers.market.history import History, analyse
from solvers.market.reader import FileTooLarge, ReadOptions, read_prices
from solvers.market.series import PriceFile, PriceSeries
from solvers.results import Notice


def history_document(data: bytes, query: HistoryQuery) -> dict[str, Any]:
    try:
        file = read_prices(data, ReadOptions(**query.model_dump(exclude={"fit", "series"})))
    except FileTooLarge as error:
        raise Problem(413, error.message) from None
    return _document(file, analyse(file.series, query.fit), query)


def _document(file: PriceFile, history: History, query: HistoryQuery) -> dict[str, Any]:
    series, drawdowns, longest = file.series, history.drawdowns, history.longest_under_water
    document: dict[str, Any] = {
        "column": file.column,
        "columns": file.columns,
        "date_column": file.date_column,
        "values": series.values,
        "observations": file.observations,
        "distinct_dates": 1 + int((series.gaps > 0).sum()) - series.has_opening,
        "duplicate_dates": file.duplicate_dates,
        "skipped_rows": file.skipped_rows,
        "start": series.iso(int(series.has_opening)),
        "end": series.iso(-1),
        "observations_per_year": history.observations_per_year,
        "market": {"spot": history.market.spot},
        "peak": drawdowns.peaks[-1],
        "current_drawdown": drawdowns.depths[-1],
        "max_drawdown": drawdowns.depths.max(),
        "episode_count": drawdowns.episode_count,
        "episodes": [_episode(series, episode) for episode in drawdowns.deepest(MAX_EPISODES)],
        "longest_under_water": longest and _episode(series, longest[0]) | {"duration": longest[1]},
        "warnings": [asdict(notice) for notice in (*file.warnings, *history.warnings)],
    }
    if fit := history.fit:
        document["market"]["drift"] = history.market.drift
        document["fit"] = {
            "model": {"type": query.fit, **fit.parameters},
            "measure": "real_world",
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "returns": fit.returns,
            "standard_errors": fit.standard_errors,
            "max_drawdown_percentile": history.max_drawdown_percentile,
            "under_water_percentile": history.under_water_percentile,
        }
    if query.series:
        rows = drawdowns.downsampled_rows(SERIES_POINTS)
        curves = {"prices": series.prices, "peaks": drawdowns.peaks, "drawdowns": drawdowns.depths}
        document["series"] = {
            "dates": series.isos(rows),
            **{name: curve[rows] for name, curve in curves.items()},
        }
    if query.series == "all":
        dates, prices = series.closes()
        document["history"] = {"dates": dates, "prices": prices}
        document["warnings"] += map(asdict, _history_notices(file, document["history"]))
    return document


def _history_notices(file: PriceFile, history: dict[str, Any]) -> Iterator[Notice]:
    """Where these closes may not be a term sheet's fixings."""
    series = file.series
    if len(history["dates"]) < len(series) - series.has_opening:
        message = "Some dates have several prices, and history has the last of each, by the file's own clock."
        yield Notice("last_price_as_close", message)
    if series.has_opening:
        message = (
            f"The file holds {series.values}, so history leaves out the undated value that they start from."
        )
        yield Notice("opening_left_out", message)
    if file.column.lower().startswith("adj"):
        message = (
            "These closes are adjusted. If a contract fixes on the prices traded, set column to the close."
        )
        yield Notice("adjusted_closes", message)
    if len(encode(history)) > 0.9 * limits.BODY_BYTES:
        message = "history is too long for the body of a price request. Cut it with start."
        yield Notice("history_too_long", message)


def _episode(series: PriceSeries, episode: Episode) -> dict[str, Any]:
    return {
        "depth": episode.depth,
        "peak_date": series.iso(episode.peak),
        "trough_date": series.iso(episode.trough),
        "recovery_date": None if episode.recovery is None else series.iso(episode.recovery),
        "peak_price": series.prices[episode.peak],
        "trough_price": series.prices[episode.trough],
    }
