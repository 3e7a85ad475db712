"""What OpenBB Workspace reads to learn its widgets.

A widget's parameters are fixed, so each model has a set of widgets and a tab, made from its schema.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from app.flat.book import EXAMPLE_SCENARIO, EXAMPLE_TRADES, FlatBook
from app.flat.fields import Field, fields_of, joined
from app.schemas.requests import PriceRequest, RiskRequest

_PERCENT_UNITS = ("volatility", "probability")
_PRODUCTS = ("drawdown_digital", "drawdown_insurance")

# Every default is text, since OpenBB drops a 0 or a false.
_MARKET = {"market.spot": "100", "market.peak": "", "market.rate": "5%", "market.dividend_yield": "2%"}
_CONTRACT = {
    "product.type": "drawdown_digital",
    "product.drawdown": "20%",
    "product.maturity": "1Y",
    "product.observations_per_year": "",
    "product.notional": "1000000",
}
_AXES = {"product.drawdown": "10%,15%,20%,25%,30%,40%", "product.maturity": "3M,6M,1Y,2Y"}
_REAL_WORLD = {"market.spot": "100", "market.peak": "", "market.drift": "7%"}
_OUTLOOK = _REAL_WORLD | {"horizon": "1Y"}
_STOP = {"product.trail": "10%", "product.target": "115", "product.lock": "", "product.maturity": "1Y"}
_SHOCK = "scenarios.0.shifts.0.relative"
_GREEK_COLUMNS = [
    {"field": "greek", "headerName": "Greek", "cellDataType": "text", "pinned": "left"},
    {"field": "value", "headerName": "Per unit change", "cellDataType": "number", "formatterFn": "none"},
    {"field": "error_estimate", "headerName": "Error", "cellDataType": "number", "formatterFn": "none"},
    {"field": "note", "headerName": "Note", "cellDataType": "text"},
]


@dataclass(frozen=True)
class _Kind:
    title: str
    description: str
    type: str
    defaults: dict[str, str]
    #: x, y, width and height, on a grid 40 wide.
    place: tuple[int, int, int, int]
    #: Parameters that are sent, and not shown.
    fixed: dict[str, str] | None = None
    #: Its route under /v1/openbb, if that is not its name.
    route: str | None = None


_KINDS = {
    "price": _Kind(
        "Price", "A drawdown contract's price and its error.", "metric", _MARKET | _CONTRACT, (0, 0, 40, 6)
    ),
    "surface": _Kind(
        "Price surface",
        "Price by drawdown and maturity.",
        "chart",
        _MARKET | _CONTRACT | _AXES,
        (0, 6, 22, 16),
    ),
    "greeks": _Kind(
        "Greeks",
        "Sensitivities per unit change, with their errors.",
        "table",
        _MARKET | _CONTRACT,
        (22, 6, 18, 16),
    ),
    "risk": _Kind(
        "Maximum drawdown",
        "The chance that the worst fall until the horizon reaches each depth.",
        "chart",
        _OUTLOOK,
        (0, 22, 40, 14),
    ),
    "stop": _Kind(
        "Trailing stop",
        "The chances of touching the stop first, the target first, or neither.",
        "metric",
        _REAL_WORLD | _STOP,
        (0, 36, 20, 6),
        {"product.type": "trailing_stop", "product.payment": "undiscounted"},
        route="price",
    ),
    "under_water": _Kind(
        "Time under water",
        "The chance of a spell below the peak, until the horizon, of each length.",
        "metric",
        _OUTLOOK | {"under_water": "1M,3M,6M"},
        (20, 36, 20, 6),
    ),
    "book": _Kind(
        "Book",
        "Trades' values and Greeks, and their profit in a shock to spot.",
        "table",
        _MARKET | {"trades": EXAMPLE_TRADES, _SHOCK: EXAMPLE_SCENARIO[_SHOCK]},
        (0, 42, 40, 12),
        {path: text for path, text in EXAMPLE_SCENARIO.items() if path != _SHOCK} | {"greeks": "true"},
    ),
}


@cache
def widgets() -> dict[str, Any]:
    return {
        f"{name}_{tag}": _widget(name, kind, tag, model)
        for tag, model in _models().items()
        for name, kind in _KINDS.items()
    }


@cache
def apps() -> list[dict[str, Any]]:
    groups = _groups()

    def placed(widget: str, kind: _Kind) -> dict[str, Any]:
        linked = [group["name"] for group in groups if widget in group["widgetIds"]]
        return {"i": widget, **dict(zip("xywh", kind.place, strict=True)), "groups": linked}

    tabs = {
        tag: {
            "id": tag,
            "name": model.about["title"],
            "layout": [placed(f"{name}_{tag}", kind) for name, kind in _KINDS.items()],
        }
        for tag, model in _models().items()
    }
    about = {
        "name": "Drawdown Pricer",
        "description": "Drawdown contracts and risk, with a tab for each model.",
    }
    images = dict.fromkeys(("img", "img_dark", "img_light"), "")
    return [about | images | {"allowCustomization": True, "tabs": tabs, "groups": groups, "prompts": []}]


def _models() -> dict[str, Field]:
    return dict(fields_of(PriceRequest).parts["model"].variants)


def _widget(name: str, kind: _Kind, tag: str, model: Field) -> dict[str, Any]:
    required = {part: model.parts[part] for part in model.about["required"] if part != "type"}
    starts = [
        start
        for part, field in required.items()
        for start in _written(field.about["examples"][0], field, f"model.{part}")
    ]
    schemas = (PriceRequest, RiskRequest, FlatBook)
    known = dict(reversed([leaf for schema in schemas for leaf in fields_of(schema).leaves()]))
    widget = {
        "name": f"{kind.title}: {model.about['title']}",
        "description": kind.description,
        "category": "Drawdown Pricer",
        "subCategory": model.about["title"],
        "type": kind.type,
        "endpoint": f"v1/openbb/{kind.route or name}",
        "gridData": {"w": kind.place[2], "h": kind.place[3]},
        "params": [
            *(_parameter(path, text, known[path]) for path, text in kind.defaults.items()),
            *(_parameter(*start) for start in starts),
            *(
                {"paramName": path, "label": path, "type": "text", "value": text, "show": False}
                for path, text in {**(kind.fixed or {}), "model.type": tag}.items()
            ),
        ],
    }
    return widget | {"data": {"table": {"columnsDefs": _GREEK_COLUMNS}}} if name == "greeks" else widget


def _written(value: Any, field: Field, path: str) -> Iterator[tuple[str, str, Field]]:
    """A field's example, as flat GET's names and texts."""
    if field.variants:
        for name, part in field.variants[value["type"]].parts.items():
            if name in value:
                yield from _written(value[name], part, joined(path, name))
    elif field.item and not field.item.scalar:
        for index, item in enumerate(value):
            yield from _written(item, field.item, joined(path, str(index)))
    else:
        items = value if field.item else [value]
        texts = (f"{100 * item:g}%" if field.unit in _PERCENT_UNITS else str(item) for item in items)
        yield path, ",".join(texts), field


def _parameter(path: str, text: str, field: Field) -> dict[str, Any]:
    label = path.split(".", 1)[-1].replace("_", " ").replace(".", " ").capitalize()
    parameter = {"paramName": path, "label": label, "type": "text", "value": text}
    if path == _SHOCK:
        return parameter | {"label": "Shock to spot", "description": "−10% takes a tenth off spot."}
    if path == "product.type":
        products = fields_of(PriceRequest).parts["product"].variants
        options = [{"label": products[tag].about["title"], "value": tag} for tag in _PRODUCTS]
        return parameter | {"label": "Product", "description": "The contract.", "options": options}
    return parameter | {"description": field.about.get("description", label)}


def _groups() -> list[dict[str, Any]]:
    """Links each input across the widgets that share it. A model's own are linked only within its tab."""
    members: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for name, widget in widgets().items():
        for parameter in widget["params"]:
            path = parameter["paramName"]
            scope = widget["subCategory"] if path.startswith("model.") else ""
            if parameter.get("show", True):
                members[scope, path, parameter["value"]].append(name)
    # OpenBB silently ignores a group with any other form of name.
    return [
        {
            "name": f"Group {number}",
            "type": "param",
            "paramName": path,
            "defaultValue": text,
            "widgetIds": names,
        }
        for number, ((_, path, text), names) in enumerate(members.items(), 1)
    ]
