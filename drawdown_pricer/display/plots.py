"""Pictures of results. Each draws on the axes that it is given, or on new ones, and returns them."""

import datetime
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from drawdown_pricer.display.tables import Row, optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEGEND_LINES = 12


def risk(report: Any, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, "Maximum drawdown", "Probability of reaching it", percent="xy")
    points = sorted(report.exceedance, key=lambda point: point.drawdown)
    ax.plot([point.drawdown for point in points], [point.probability for point in points])
    for quantile in report.quantiles:
        place = quantile.max_drawdown, 1 - quantile.confidence
        ax.plot(*place, "o", color="C1")
        caption = f"{100 * quantile.confidence:g}%: {quantile.max_drawdown:.1%}"
        ax.annotate(caption, place, xytext=(0, 6), textcoords="offset points", rotation=45)
    if not report.converged:
        ax.set_title(f"Not converged: ± {report.error_estimate:.2g}")
    return ax


def history(series: Mapping[str, list[Any]], name: str, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, "", name)
    times: Any = [datetime.datetime.fromisoformat(each).replace(tzinfo=None) for each in series["dates"]]
    ax.plot(times, series["prices"], linewidth=1)
    ax.fill_between(times, series["prices"], series["peaks"], color="C3", alpha=0.2, linewidth=0)
    ticks = optional("matplotlib.dates")
    ax.xaxis.set_major_formatter(ticks.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.set_title(f"Maximum drawdown {max(series['drawdowns']):.1%}")
    return ax


def smiles(points: Sequence[Row], ax: "Axes | None") -> "Axes":
    ax = _axes(ax, "Strike", "Implied volatility", percent="y")
    by_maturity = defaultdict(list)
    for point in sorted(points, key=lambda point: (point["maturity"], point["strike"])):
        by_maturity[point["maturity"]].append(point)
    for (maturity, smile), colour in zip(by_maturity.items(), _colours(len(by_maturity)), strict=True):
        strikes = [point["strike"] for point in smile]
        ax.plot(strikes, [point["model_vol"] for point in smile], color=colour, label=f"{maturity:.3g}")
        ax.plot(strikes, [point["quoted_vol"] for point in smile], "o", color=colour, markersize=3)
    _legend(ax, "Years")
    return ax


def grid(rows: Sequence[Row], axes: Sequence[str], column: str, ax: "Axes | None") -> "Axes":
    *outer, inner = axes
    ax = _axes(ax, inner, column)
    lines = defaultdict(list)
    for row in rows:
        lines["".join(str(row[axis]) for axis in outer)].append(row)
    gaps = 0
    for (label, line), colour in zip(lines.items(), _colours(len(lines)), strict=True):
        heights = [
            row[column] if row["converged"] and row.get(column) is not None else math.nan for row in line
        ]
        places = [row[inner] for row in line]
        if not all(isinstance(place, int | float) for place in places):  # tenors, dates or whole models
            places = [_as_text(place) for place in places]
        ax.plot(places, heights, "o-", color=colour, markersize=3, label=_as_text(label))
        gaps += sum(height != height for height in heights)
    if outer:
        _legend(ax, outer[0])
    if gaps:
        ax.set_title(f"{gaps} of {len(rows)} points have no value, or did not converge")
    return ax


def _axes(ax: "Axes | None", x_label: str, y_label: str, percent: str = "") -> "Axes":
    ax = ax or optional("matplotlib.pyplot").subplots(layout="constrained")[1]
    ax.set(xlabel=_as_text(x_label), ylabel=_as_text(y_label))
    ax.grid(alpha=0.3)
    for name in percent:
        getattr(ax, f"{name}axis").set_major_formatter(optional("matplotlib.ticker").PercentFormatter(1))
    return ax


def _colours(count: int) -> list[Any]:
    """In order, since the lines are."""
    scale = optional("matplotlib").colormaps["viridis"]
    return [scale(0.85 * index / max(count - 1, 1)) for index in range(count)]


def _legend(ax: "Axes", title: str) -> None:
    handles, labels = ax.get_legend_handles_labels()
    step = max(math.ceil(len(handles) / _MOST_LEGEND_LINES), 1)
    ax.legend(handles[::step], labels[::step], title=_as_text(title), frameon=False)


def _as_text(value: Any) -> str:
    """matplotlib takes what stands between dollar signs for a formula."""
    return str(value).replace("$", r"\$")
