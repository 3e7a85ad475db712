"""A Grafana dashboard, whose panels call flat GET through the Infinity data source."""

from typing import Any, NamedTuple

from app.flat.book import EXAMPLE_SCENARIO, EXAMPLE_TRADES

_INFINITY = "yesoreyeram-infinity-datasource"
_SOURCE = {"type": _INFINITY, "uid": "${infinity}"}
_PRODUCTS = ("drawdown_digital", "drawdown_insurance")
#: Each variable's label, and the text that it starts with.
_VARIABLES = {
    "spot": ("Spot", "100"),
    "peak": ("Peak, if above spot", ""),
    "rate": ("Rate", "5%"),
    "dividend_yield": ("Dividend yield", "2%"),
    "drift": ("Real-world drift", "7%"),
    "sigma": ("Volatility", "20%"),
    "intensity": ("Jumps a year", "3"),
    "p_up": ("Share of jumps up", "30%"),
    "eta_up": ("1 / mean jump up", "25"),
    "eta_down": ("1 / mean jump down", "15"),
    "product": ("Product", _PRODUCTS[0]),
    "drawdown": ("Drawdown", "20%"),
    "maturity": ("Maturity", "1Y"),
    "notional": ("Notional", "1000000"),
    "trail": ("Trailing stop", "10%"),
    "target": ("Target price", ""),
    "trades": ("Trades", EXAMPLE_TRADES),
    "shock": ("Shock to spot", "-10%"),
}


def _linked(part: str, *names: str) -> dict[str, str]:
    return {f"{part}.{name}": f"${{{name}}}" for name in names}


_KOU = {"model.type": "kou"} | _linked("model", "sigma", "intensity", "p_up", "eta_up", "eta_down")
_RISK_NEUTRAL = _KOU | _linked("market", "spot", "peak", "rate", "dividend_yield")
_REAL_WORLD = _KOU | _linked("market", "spot", "peak", "drift")
_PRICE = (
    _RISK_NEUTRAL | {"product.type": "${product}"} | _linked("product", "drawdown", "maturity", "notional")
)
_GRID = _PRICE | {"product.drawdown": ",".join(f"{percent}%" for percent in range(5, 55, 5))}
_RISK = _REAL_WORLD | {"horizon": "${maturity}"}
_STOP = _REAL_WORLD | {"product.type": "trailing_stop", "product.payment": "undiscounted"}
_STOP |= _linked("product", "trail", "target", "maturity")
_BOOK = _RISK_NEUTRAL | EXAMPLE_SCENARIO | {"scenarios.0.shifts.0.relative": "${shock}"}
_BOOK |= {"trades": "${trades}", "greeks": "true"}
_SPELLS = ("1M", "3M", "6M")


class _Column(NamedTuple):
    name: str
    title: str
    unit: str = "percentunit"
    type: str = "number"


def _amounts(*names: str) -> list[_Column]:
    return [_Column(name, name.capitalize(), "locale") for name in names]


_CONVERGED = _Column("converged", "Converged", "bool", "boolean")
_ACCURACY = [
    _Column("error_estimate", "Error estimate", "sci"),
    _CONVERGED,
    _Column("warnings", "Warnings", "none", "string"),
]
_DRAWDOWN = _Column("product.drawdown", "Drawdown")


class _Panel(NamedTuple):
    title: str
    description: str
    type: str
    #: x, y, width and height, on a grid 24 wide.
    place: tuple[int, int, int, int]
    route: str
    query: dict[str, str]
    columns: list[_Column]


_UNTIL_MATURITY = "Until maturity, at the real-world drift."
_PANELS = [
    _Panel(
        "Price",
        "Under Kou's model. With no jumps a year, it is Black-Scholes.",
        "stat",
        (0, 0, 10, 4),
        "price",
        _PRICE,
        [*_amounts("price"), *_ACCURACY],
    ),
    _Panel(
        "Greeks",
        "Per unit change: of spot, of a year, and of 100% in rate or volatility.",
        "stat",
        (10, 0, 14, 4),
        "price",
        _PRICE | {"greeks": "true"},
        _amounts("delta", "gamma", "theta", "rho", "vega"),
    ),
    _Panel(
        "Price by drawdown",
        "The table below gives each point's error.",
        "trend",
        (0, 4, 12, 9),
        "grid",
        _GRID,
        [_DRAWDOWN, *_amounts("price")],
    ),
    _Panel(
        "Chance that the worst fall reaches each depth",
        _UNTIL_MATURITY,
        "trend",
        (12, 4, 12, 9),
        "risk",
        _RISK,
        [_Column("drawdown", "Drawdown"), _Column("probability", "Probability")],
    ),
    _Panel(
        "Prices and their errors",
        "The points of the chart above.",
        "table",
        (0, 13, 12, 9),
        "grid",
        _GRID,
        [_DRAWDOWN, *_amounts("price"), *_ACCURACY],
    ),
    _Panel(
        "Maximum drawdown",
        _UNTIL_MATURITY,
        "stat",
        (12, 13, 12, 9),
        "risk",
        _RISK,
        [
            _Column("expected_max_drawdown", "Mean"),
            _Column("quantiles.0.max_drawdown", "95% quantile"),
            _Column("quantiles.0.tail_mean", "Mean beyond 95%"),
            _Column("quantiles.1.max_drawdown", "99% quantile"),
            _Column("quantiles.1.tail_mean", "Mean beyond 99%"),
            _CONVERGED,
        ],
    ),
    _Panel(
        "Trailing stop: which comes first",
        _UNTIL_MATURITY,
        "stat",
        (0, 22, 12, 4),
        "price",
        _STOP,
        [
            *(_Column(f"probabilities.{end}", end.capitalize()) for end in ("stop", "target", "neither")),
            _CONVERGED,
        ],
    ),
    _Panel(
        "Chance of a spell under water as long as",
        _UNTIL_MATURITY,
        "stat",
        (12, 22, 12, 4),
        "risk",
        _RISK | {"under_water": ",".join(_SPELLS)},
        [*(_Column(f"under_water.{n}.probability", spell) for n, spell in enumerate(_SPELLS)), _CONVERGED],
    ),
    _Panel(
        "Book",
        "A total is empty if a trade has an error, or has not converged.",
        "stat",
        (0, 26, 6, 8),
        "book",
        _BOOK,
        [
            _Column("total.value", "Value", "locale"),
            _Column("total.pnl.shock", "Profit in the shock", "locale"),
        ],
    ),
    _Panel(
        "Trades",
        "The variable Trades holds the lines of a CSV file, parted by semicolons.",
        "table",
        (6, 26, 18, 8),
        "book",
        _BOOK,
        [
            _Column("id", "Trade", "none", "string"),
            *_amounts("value", "delta", "vega"),
            _Column("pnl.shock", "Profit in the shock", "locale"),
            *_ACCURACY,
            _Column("error", "Error", "none", "string"),
        ],
    ),
]


def dashboard(address: str) -> dict[str, Any]:
    source = {"name": "infinity", "label": "Data source", "type": "datasource", "query": _INFINITY}
    texts = {"service": ("Service", address)} | _VARIABLES
    variables = [source | {"current": {}, "refresh": 1}, *(_variable(name, *texts[name]) for name in texts)]
    return {
        "id": None,
        "uid": "drawdown-pricer",
        "title": "Drawdown Pricer",
        "tags": ["drawdown"],
        "schemaVersion": 39,
        "editable": True,
        "refresh": "",
        "timepicker": {"hidden": True},
        "templating": {"list": variables},
        "panels": [_panel(number, panel) for number, panel in enumerate(_PANELS, 1)],
    }


def _variable(name: str, label: str, text: str) -> dict[str, Any]:
    variable = {"name": name, "label": label, "current": {"text": text, "value": text}}
    if name != "product":
        return variable | {"type": "textbox", "query": text}
    options = [{"text": each, "value": each, "selected": each == text} for each in _PRODUCTS]
    return variable | {"type": "custom", "query": ",".join(_PRODUCTS), "options": options}


def _panel(number: int, panel: _Panel) -> dict[str, Any]:
    titles = [column.title for column in panel.columns]
    options = {
        "stat": {
            "reduceOptions": {"calcs": ["lastNotNull"], "fields": "/.*/", "values": False},
            "colorMode": "none",
            "graphMode": "none",
            "textMode": "value_and_name",
        },
        "trend": {"xField": titles[0], "legend": {"showLegend": False}, "tooltip": {"mode": "single"}},
        "table": {"showHeader": True},
    }
    units = [
        {
            "matcher": {"id": "byName", "options": each.title},
            "properties": [{"id": "unit", "value": each.unit}],
        }
        for each in panel.columns
    ]
    lines = {"custom": {"lineWidth": 2, "fillOpacity": 10}} if panel.type == "trend" else {}
    # Infinity sorts the columns by name.
    in_order = {"indexByName": {title: index for index, title in enumerate(titles)}}
    return {
        "id": number,
        "title": panel.title,
        "description": panel.description,
        "type": panel.type,
        "gridPos": dict(zip("xywh", panel.place, strict=True)),
        "datasource": _SOURCE,
        "targets": [_target(panel)],
        "options": options[panel.type],
        "fieldConfig": {"defaults": lines, "overrides": units},
        "transformations": [{"id": "organize", "options": in_order}],
    }


def _target(panel: _Panel) -> dict[str, Any]:
    parameters = [{"key": key, "value": value} for key, value in panel.query.items()]
    # An unescaped dot in a selector would look inside an object.
    columns = [
        {"selector": column.name.replace(".", r"\."), "text": column.title, "type": column.type}
        for column in panel.columns
    ]
    return {
        "refId": "A",
        "datasource": _SOURCE,
        "type": "json",
        "source": "url",
        "format": "table",
        "parser": "backend",
        "url": f"${{service}}/v1/{panel.route}",
        "url_options": {"method": "GET", "data": "", "params": parameters},
        "root_selector": "",
        "columns": columns,
        "filters": [],
    }
