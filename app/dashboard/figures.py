"""Answers in the shapes that OpenBB's widgets draw. A chart is Plotly's JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.flat.tables import Row, Table

_INK = {"dark": "#d5dae3", "light": "#1d2530"}
_LINE, _GRID, _CLEAR = "#3f86d9", "rgba(128,140,160,0.25)", "rgba(0,0,0,0)"
#: Further off than Plotly's own, which cuts off the axes' titles in a widget.
_CAMERA = {"camera": {"eye": {"x": 1.7, "y": 1.7, "z": 0.8}}}
_PERCENT_AXES = ("drawdown", "drawup", "level", "sigma", "rate", "dividend_yield", "drift")


def price_metrics(answer: Mapping[str, Any]) -> list[dict[str, str]]:
    metrics = {
        "Price" if answer["converged"] else "Price (not converged)": _amount(answer["price"]),
        "Error estimate": f"± {answer['error_estimate']:.2g}",
    }
    if answer.get("fair_premium") is not None:
        metrics["Fair premium a year"] = _amount(answer["fair_premium"])
    for end, probability in answer.get("probabilities", {}).items():
        metrics[f"Chance of {end}"] = f"{probability:.2%}"
    return _metrics(metrics, answer)


def spell_metrics(answer: Mapping[str, Any]) -> list[dict[str, str]]:
    metrics = {
        f"{365 * spell['duration']:.4g} days under water": f"{spell['probability']:.2%}"
        for spell in answer.get("under_water", ())
    }
    if "recovery_probability" in answer:
        metrics["Back at the peak"] = f"{answer['recovery_probability']:.2%}"
    return _metrics(metrics | {"Error estimate": f"± {answer['error_estimate']:.2g}"}, answer)


def book_rows(table: Table) -> list[Row]:
    """The trades, and then their total. OpenBB's tables would take a dot in a name for a path."""
    hidden = ("greek_errors.", "parameters.", "state.", "total.")
    columns = [name for name in table.columns() if not name.startswith(hidden)]
    total = {name: table.common.get(f"total.{name}") for name in columns} | {"id": "Total"}
    return [{name.replace(".", " "): row[name] for name in columns} for row in (*table.rows(), total)]


def greek_rows(answer: Mapping[str, Any]) -> list[Row]:
    def listed(greeks: Mapping[str, Any]) -> dict[str, float | None]:
        named = {name: value for name, value in greeks.items() if name != "parameters"}
        return named | {f"model.{name}": value for name, value in greeks["parameters"].items()}

    errors = {"price": answer["error_estimate"]} | listed(answer["greek_errors"])
    notes = {"price": _codes(answer)}
    has_failed = "greek_not_computed" in notes["price"]
    missing = "no value: see the price's warnings" if has_failed else "does not exist here"
    return [
        {
            "greek": name,
            "value": value,
            "error_estimate": errors.get(name),
            "note": missing if value is None else notes.get(name, ""),
        }
        for name, value in ({"price": answer["price"]} | listed(answer["greeks"])).items()
    ]


def surface_figure(rows: Sequence[Row], theme: str) -> dict[str, Any]:
    """A surface over two axes, or a line along one. A point with no converged price is left as a gap."""
    columns = list(rows[0])
    axes = columns[: columns.index("price")]
    prices = {tuple(row[axis] for axis in axes): row["price"] if row["converged"] else None for row in rows}
    values = [list(dict.fromkeys(row[axis] for row in rows)) for axis in axes]
    gaps = sum(price is None for price in prices.values())
    notes = [f"{gaps} of {len(prices)} points were refused or did not converge"] if gaps else []
    notes += sorted({code.replace("_", " ") for row in rows for code in row["warnings"].split()})
    layout = _layout(theme, "; ".join(notes))
    if len(axes) == 1:
        line = _line(values[0], list(prices.values()))
        return {"data": [line], "layout": layout | {"xaxis": _field_axis(axes[0]), "yaxis": _axis("Price")}}
    ys, xs = values
    heights = [[prices[y, x] for x in xs] for y in ys]
    surface = {"type": "surface", "x": xs, "y": ys, "z": heights, "colorscale": "Viridis", "showscale": False}
    scene = {"xaxis": _field_axis(axes[1]), "yaxis": _field_axis(axes[0]), "zaxis": _axis("Price")}
    return {"data": [surface], "layout": layout | {"scene": scene | _CAMERA}}


def risk_figure(answer: Mapping[str, Any], theme: str) -> dict[str, Any]:
    points = sorted(answer["exceedance"], key=lambda point: point["drawdown"])
    curve = _line([point["drawdown"] for point in points], [point["probability"] for point in points])
    quantiles = answer["quantiles"]
    markers = {
        "type": "scatter",
        "mode": "markers+text",
        "name": "Quantile",
        "x": [quantile["max_drawdown"] for quantile in quantiles],
        "y": [1 - quantile["confidence"] for quantile in quantiles],
        "text": [f"{100 * each['confidence']:g}%: {each['max_drawdown']:.1%}" for each in quantiles],
        "textposition": "top right",
    }
    note = "; ".join(filter(None, (f"Mean {answer['expected_max_drawdown']:.2%}", _codes(answer))))
    axes = {"xaxis": _axis("Drawdown", ".0%"), "yaxis": _axis("Chance of reaching it", ".0%")}
    return {"data": [curve, markers], "layout": _layout(theme, note) | axes}


def _metrics(metrics: Mapping[str, str], answer: Mapping[str, Any]) -> list[dict[str, str]]:
    warnings = {"Warnings": _codes(answer)} if answer["warnings"] else {}
    return [{"label": label, "value": value} for label, value in {**metrics, **warnings}.items()]


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def _codes(answer: Mapping[str, Any]) -> str:
    return ", ".join(warning["code"].replace("_", " ") for warning in answer["warnings"])


def _line(xs: Sequence[Any], ys: Sequence[float | None]) -> dict[str, Any]:
    return {"type": "scatter", "mode": "lines", "name": "", "x": xs, "y": ys, "line": {"color": _LINE}}


def _axis(title: str, ticks: str = "") -> dict[str, Any]:
    return {"title": {"text": title}, "tickformat": ticks, "gridcolor": _GRID}


def _field_axis(path: str) -> dict[str, Any]:
    name = path.split(".", 1)[-1]
    title = "Maturity (years)" if name == "maturity" else name.replace("_", " ").capitalize()
    return _axis(title, ".1~%" if name in _PERCENT_AXES else "")


def _layout(theme: str, note: str) -> dict[str, Any]:
    return {
        "paper_bgcolor": _CLEAR,
        "plot_bgcolor": _CLEAR,
        "font": {"color": _INK.get(theme, _INK["dark"])},
        "margin": {"l": 70, "r": 20, "t": 20, "b": 50},
        "showlegend": False,
        "annotations": [{"text": note, "xref": "paper", "yref": "paper", "x": 1, "y": 1, "showarrow": False}],
    }
