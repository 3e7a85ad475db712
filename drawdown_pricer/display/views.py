"""For each kind of result: its headline, its table and its picture."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from drawdown_pricer.display import plots, tables
from drawdown_pricer.display.tables import Row, cells, fields
from drawdown_pricer.inputs import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_ACCURACY = ("error_estimate", "converged")


class View:
    """However short, what is shown says whether the result has converged, and names its warnings."""

    #: The cells that the repr shows, where the result has them.
    _headline: ClassVar[tuple[str, ...]] = ()
    #: The field that holds the rows. Without one, the result is itself the one row.
    _table: ClassVar[str | None] = None

    def to_frame(self) -> "DataFrame":
        return tables.frame(self._rows())

    def __repr__(self) -> str:
        parts = [
            f"{name}={value!r}" if isinstance(value, str) else f"{name}={tables.text(value, name)}"
            for name, value in self._summary().items()
        ]
        if codes := [notice.code for notice in self._notices()]:
            parts.append(f"warnings={list(dict.fromkeys(codes))}")
        return f"{type(self).__name__}({', '.join(parts)})"

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return tables.as_html(type(self).__name__, self._summary(), self._notices(), self._rows_shown())

    def _cells(self) -> Row:
        return cells(self)

    def _summary(self) -> Row:
        row = self._cells()
        return {name: row[name] for name in self._headline if row.get(name) is not None}

    def _notices(self) -> Iterable[Any]:
        return fields(self).get("warnings", ())

    def _rows(self) -> list[Row]:
        return [self._cells()] if self._table is None else [cells(row) for row in fields(self)[self._table]]

    def _rows_shown(self) -> list[Row]:
        return [] if self._table is None else self._rows()


class PriceView(View):
    _headline = (
        *("price", *_ACCURACY, "fair_premium", "delta", "gamma", "theta", "rho", "vega"),
        *("probabilities.stop", "probabilities.target", "probabilities.neither"),
        *("state.peak", "state.claims", "state.is_live"),
    )

    def _cells(self) -> Row:
        return {"price": None} | cells(self)  # so that it is the first column


class QuantityView(View):
    _headline = ("value", *_ACCURACY)


class SolutionView(View):
    _headline = ("value", "value_error", "converged", "result.price")

    def _cells(self) -> Row:
        return cells({name: value for name, value in fields(self).items() if name != "task"})

    def _notices(self) -> Iterable[Any]:
        return [*fields(self)["warnings"], *fields(self)["result"].warnings]


class RiskView(View):
    _headline = ("expected_max_drawdown", "recovery_probability", *_ACCURACY)

    def to_frame(
        self, table: Literal["exceedance", "quantiles", "under_water"] = "exceedance"
    ) -> "DataFrame":
        _require_among(table, "exceedance", "quantiles", "under_water")
        return tables.frame([cells(row) for row in fields(self).get(table) or ()])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The probability that the maximum drawdown reaches each depth, with its quantiles."""
        return plots.risk(self, ax)

    def _rows_shown(self) -> list[Row]:
        return [cells(row) for name in ("quantiles", "under_water") for row in fields(self).get(name) or ()]


class FitView(View):
    _table = "smile"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The quotes' implied volatilities as points, and the model's as lines."""
        return plots.smiles(self._rows(), ax)

    def _summary(self) -> Row:
        return plain(fields(self)["model"]) | {name: fields(self)[name] for name in ("rmse", "converged")}

    def _rows_shown(self) -> list[Row]:
        return []


class ComparisonView(View):
    def _summary(self) -> Row:
        rows = self._rows()
        prices = [row["price"] for row in rows if "price" in row]
        spread = {"lowest_price": min(prices), "highest_price": max(prices)} if prices else {}
        return {"models": len(rows), **spread, **_faults(rows)}

    def _rows(self) -> list[Row]:
        """The models' own parameters have little in common, so they are left out."""
        return [cells({**fields(each), "model": ()}) for each in fields(self)["results"]]

    def _rows_shown(self) -> list[Row]:
        return self._rows()


class ChainView(View):
    _table = "quotes"

    def _summary(self) -> Row:
        chain = fields(self)
        counts = {"quotes": len(chain["quotes"]), "maturities": len(chain["forwards"])}
        return {"spot": fields(chain["market"])["spot"], **counts, "skipped": sum(chain["skipped"].values())}

    def _rows(self) -> list[Row]:
        return [{name: cell for name, cell in row.items() if cell is not None} for row in super()._rows()]


class HistoryView(View):
    _headline = (
        *("column", "values", "start", "end", "observations"),
        *("max_drawdown", "current_drawdown", "fit.model.type"),
    )
    _table = "episodes"

    def to_frame(self, table: Literal["episodes", "series"] = "episodes") -> "DataFrame":
        """`series` is thinned to be drawn."""
        _require_among(table, "episodes", "series")
        if table == "series":
            return tables.optional("pandas").DataFrame(self._series())
        return tables.frame(self._rows(), ("depth", "peak_date", "trough_date", "recovery_date"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The price under its running peak."""
        return plots.history(self._series(), fields(self)["column"], ax)

    def _series(self) -> dict[str, list[Any]]:
        if not (series := fields(self).get("series")):
            raise ValueError("This history was read with series=False. Read it again without that.")
        return series


class BookView(View):
    def to_frame(self, table: Literal["trades", "underlyings", "scenarios"] = "trades") -> "DataFrame":
        """A trade's row has its profit or loss under each scenario. No row of `trades` is a total."""
        _require_among(table, "trades", "underlyings", "scenarios")
        book = fields(self)
        if table == "trades":
            return tables.frame(self._rows(), ("id", "underlying", "price", "value", *_ACCURACY))
        if table == "scenarios":
            return tables.frame([cells(each) for each in book["scenarios"]], ("name", "pnl", "value"))
        return tables.frame([{"underlying": name, **cells(each)} for name, each in book[table].items()])

    def _summary(self) -> Row:
        book = fields(self)
        total = {name: getattr(book["total"], name) for name in ("value", *_ACCURACY, "complete")}
        return {"trades": len(book["trades"]), "scenarios": len(book["scenarios"]), **total}

    def _notices(self) -> Iterable[Any]:
        return [
            notice for each in (fields(self)["total"], *fields(self)["scenarios"]) for notice in each.warnings
        ]

    def _rows(self) -> list[Row]:
        rows = [{"id": trade.id, "converged": False} | cells(trade) for trade in fields(self)["trades"]]
        for scenario in fields(self)["scenarios"]:
            for row, shifted in zip(rows, scenario.trades, strict=True):
                if shifted.pnl is None and "value" in row:
                    fault = f"{scenario.name}: {cells(shifted).get('error', 'No value.')}"
                    row["error"] = f"{row.get('error', '')} {fault}".strip()
                row[f"pnl.{scenario.name}"] = shifted.pnl
                row["converged"] &= shifted.pnl is None or shifted.converged
        return rows

    def _rows_shown(self) -> list[Row]:
        hidden = ("greek_errors.", "parameters.", "state.")
        leading = dict.fromkeys(("id", "underlying", "price", "value"))
        return [
            leading | {n: cell for n, cell in row.items() if not n.startswith(hidden)} for row in self._rows()
        ]


class TradesView(View):
    _table = "trades"

    def _summary(self) -> Row:
        trades = fields(self)["trades"]
        return {"trades": len(trades), "failed": sum("error" in trade for trade in trades)}


class ListView(View, list[Any]):
    """Prices, some of which may have failed."""

    def _summary(self) -> Row:
        return {"prices": len(self), **_faults(self._rows())}

    def _notices(self) -> Iterable[Any]:
        return ()

    def _rows_shown(self) -> list[Row]:
        return self._rows()


class Batch(ListView):
    """A list with a price or an error for each request. Each reads as a row, so `DataFrame(batch)` works."""

    def _rows(self) -> list[Row]:
        return [{"price": None, "error_estimate": None} | item._cells() for item in self]


class Grid(ListView):
    """A list with a dictionary for each point, the first of `axes` slowest."""

    def __init__(self, rows: Iterable[Row] = (), axes: Sequence[str] = ()) -> None:
        super().__init__(rows)
        self.axes = tuple(axes)

    def plot(self, ax: "Axes | None" = None, column: str = "price") -> "Axes":
        """`column` along the last axis, with a line for each value of the first. A bad point is a gap."""
        _require_among(column, *tables.columns_of(self._rows()), name="column")
        return plots.grid(self, self.axes, column, ax)

    def _rows(self) -> list[Row]:
        return [
            {axis: _label(row[axis]) for axis in self.axes} | cells(row | dict.fromkeys(self.axes, ()))
            for row in self
        ]


def _label(value: Any) -> Any:
    return str(value) if isinstance(value, list | dict) else value


def _faults(rows: Sequence[Row]) -> Row:
    failed = sum("error" in row for row in rows)
    rough = sum("error" not in row and not row["converged"] for row in rows)
    codes = " ".join(dict.fromkeys(code for row in rows for code in row.get("warnings", "").split()))
    return {"failed": failed, "not_converged": rough} | ({"warnings": codes} if codes else {})


def _require_among(choice: str, *known: str, name: str = "table") -> None:
    if choice not in known:
        raise ValueError(f"{name} must be one of: {', '.join(known)}.")
