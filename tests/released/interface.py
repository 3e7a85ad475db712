"""Lists what this checkout offers, as facts by place. It uses only names that were public in the release.

Run with the release first on PYTHONPATH, it prints `released.json`.
"""

import csv
import dataclasses
import importlib
import inspect
import json
import os
import re
import socket
import subprocess
import sys
import time
import typing
from collections import defaultdict
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

import solvers
from app.settings import Settings

#: The one fact that may be dropped, and may not be added to anything that was released.
REQUIRED = "required"
COMMAND = [sys.executable, "-m", "app.cli"]
ROOT = Path(solvers.__file__).parents[1]

#: The names in the docs, apart from those in the `__all__` of `solvers` and `app.client`.
DOCUMENTED = {
    "app.main": ["create_app"],
    "solvers.inputs": ["Market", "require_price"],
    "solvers.market.calibration": ["Calibration", "Quote", "calibrate"],
    "solvers.models.base": ["require_volatility"],
}
IMPORT_ONLY = {
    "app.cli": ["main"],
    "solvers": ["SOLVER_VERSION"],
    "solvers.arrays": ["Real"],
    "solvers.models.base": ["LevyModel", "Model"],
    "solvers.models.jumps": ["JumpLaw"],
    "solvers.models.hankel": ["fit_exponentials"],
    "solvers.models.monotone": ["MonotoneJumps"],
    "solvers.models.process": ["FLOOR", "Dynamics", "Process"],
}
#: Callers read these, and do not build them.
RESULTS = {
    *("Calibration", "Exceedance", "Greeks", "Method", "Notice"),
    *("Quantile", "QuantityValue", "RiskReport", "Valuation"),
}

_SETTING = {"market": {"spot": 100, "rate": 0.05}, "model": {"type": "black_scholes", "sigma": 0.3}}
_PRICE = _SETTING | {"product": {"type": "drawdown_insurance", "drawdown": 0.25, "maturity": 1}}
_FLAT = "market.spot=100&market.rate=5%25&model.type=black_scholes&model.sigma=0.3"
_FLAT_PRICE = f"{_FLAT}&product.type=drawdown_insurance&product.drawdown=0.25&product.maturity=6M"
_FLAT_GRID = f"{_FLAT}&product.type=drawdown_digital&product.drawdown=0.2,0.3&product.maturity=6M,1Y"
_FLAT_RISK = f"{_FLAT}&horizon=1Y&drawdowns=0.2"
_CLOSES = "Date,Close\n" + "".join(f"2024-01-{day:02},{100 + day * 7 % 11}\n" for day in range(1, 29))

#: Calls whose answers are listed too, since the OpenAPI document leaves some of them out.
POSTS = {
    "/v1/price": _PRICE | {"greeks": True},
    "/v1/batch": {"requests": [_PRICE, _SETTING]},
    "/v1/grid": {"request": _PRICE, "axes": [{"field": "product.drawdown", "values": [0.2, 2]}]},
    "/v1/risk": _SETTING | {"horizon": 1, "drawdowns": [0.2]},
    "/v1/quantity": _SETTING | {"quantity": {"type": "drawdown_time", "drawdown": 0.2, "q": 1}},
    "/v1/calibrate": {
        "market": {"spot": 100},
        "model_type": "black_scholes",
        "quotes": [{"maturity": 1, "strike": strike, "implied_vol": 0.2} for strike in (90, 110)],
    },
    "/v1/history?series=true&fit=black_scholes": _CLOSES,
}
GETS = [
    *("/", "/docs", "/healthz", "/readyz", "/apps.json", "/v1/price"),
    f"/v1/price?{_FLAT_PRICE}&greeks=true",
    f"/v1/price?{_FLAT_PRICE}&format=csv",
    f"/v1/price?{_FLAT_PRICE}&format=text&columns=price",
    f"/v1/grid?{_FLAT_GRID}&format=csv",
    f"/v1/risk?{_FLAT_RISK}&format=csv",
    f"/v1/openbb/price?{_FLAT_PRICE}",
    f"/v1/openbb/greeks?{_FLAT_PRICE}",
    f"/v1/openbb/surface?{_FLAT_GRID}",
    f"/v1/openbb/risk?{_FLAT_RISK}",
]


@contextmanager
def served():
    """A client of the command's own server, once it is ready."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("DRAWDOWN_")}
    environment |= {"DRAWDOWN_CORES": "1", "DRAWDOWN_LOG_LEVEL": "error", "DRAWDOWN_DEADLINE_SECONDS": "600"}
    command = [*COMMAND, "serve", "--host", "127.0.0.1", "--port", str(port)]
    with (
        subprocess.Popen(command, cwd=ROOT, env=environment) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=600, trust_env=False) as client,
    ):
        try:
            deadline = time.monotonic() + 900
            while not _is_ready(client):
                assert server.poll() is None and time.monotonic() < deadline, "The server did not start."
                time.sleep(0.1)
            yield client
        finally:
            server.kill()


def _is_ready(client):
    with suppress(httpx.TransportError):
        return client.get("/readyz").is_success
    return False


def _default(value):
    is_plain = isinstance(value, int | float | str | tuple | list | None)
    return f"default {json.dumps(float(value) if type(value) is int else value)}" if is_plain else "optional"


def routes(client):
    document = client.get("/openapi.json").json()
    definitions = document["components"]["schemas"]

    def resolved(schema):
        return definitions[schema["$ref"].rpartition("/")[2]] | schema if "$ref" in schema else schema

    def fields(place, schema, is_request):
        schema = resolved(schema)
        yield place, "exists"
        if is_request and "default" in schema:
            yield place, _default(schema["default"])
        if "type" in schema:
            yield place, schema["type"]
        for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
            yield place, f"may be {value}"
        for branch in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
            yield from fields(place, branch, is_request)
        if "items" in schema:
            yield from fields(f"{place}.*", schema["items"], is_request)
        properties = schema.get("properties", {})
        tag = resolved(properties.get("type", {}))
        for variant in tag.get("enum", [tag.get("const")]):
            owner = f"{place}[{variant}]" if variant else place
            for name, part in properties.items():
                if not (variant and name == "type"):
                    yield from fields(f"{owner}.{name}", part, is_request)
                if name in schema.get("required", ()) and not (variant and name == "type"):
                    yield f"{owner}.{name}", REQUIRED if is_request else "always given"
            if properties:
                yield owner, "has fields"

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield route, "exists"
            for parameter in operation.get("parameters", ()):
                place = f"{route}.{parameter['name']}"
                yield from fields(place, parameter.get("schema", {}), True)
                yield place, f"in {parameter['in']}"
                if parameter.get("required"):
                    yield place, REQUIRED
            for media_type, body in operation.get("requestBody", {}).get("content", {}).items():
                yield from fields(f"{route} {media_type}", body.get("schema", {}), True)
            for media_type, body in operation["responses"].get("200", {}).get("content", {}).items():
                yield from fields(f"{route} gives {media_type}", body.get("schema", {}), False)


def _keys(node, path=""):
    """A method's details are left out: they follow the engine."""
    if isinstance(node, list):
        for item in node:
            yield from _keys(item, f"{path}.*")
    elif isinstance(node, dict):
        for name, part in node.items():
            if not path.endswith(".method") or name == "name":
                yield f"{path}.{name}"[1:]
                yield from _keys(part, f"{path}.{name}")


def answers(client):
    responses = {f"GET {address}": client.get(address) for address in GETS}
    responses |= {f"HEAD {address}": client.head(address) for address in ("/healthz", "/readyz")}
    for address, body in POSTS.items():
        content = {"content": body} if isinstance(body, str) else {"json": body}
        responses[f"POST {address}"] = client.post(address, **content)
    for call, response in responses.items():
        media_type = response.headers["content-type"].partition(";")[0]
        yield call, f"{response.status_code} {media_type}"
        if "x-request-id" in response.headers:
            yield call, "X-Request-ID"
        if media_type == "text/csv":
            yield from ((call, column) for column in next(csv.reader(response.text.splitlines())))
        elif media_type.endswith("json") and response.content:
            # The layouts of OpenBB's charts and app are its own format, and are free to change.
            depth = 1 if "openbb" in call or "apps.json" in call else 9
            yield from ((call, key) for key in _keys(response.json()) if key.count(".") <= depth)
    yield from (("OpenBB widgets", name) for name in client.get("/widgets.json").json())
    yield "Grafana dashboard", client.get("/grafana.json").json()["uid"]


def metrics(client):
    client.post("/v1/price", json=_PRICE)
    for family in text_string_to_metric_families(client.get("/metrics").text):
        is_portable = family.name.startswith("drawdown_") or sys.platform == "linux"
        if is_portable and not family.name.endswith("_created"):
            yield family.name, family.type
            for sample in family.samples:
                yield from ((family.name, f"label {label}") for label in sample.labels)


def settings():
    for name, field in Settings.model_fields.items():
        variable = f"{Settings.model_config['env_prefix']}{name}".upper()
        yield "environment", "exists"
        if field.is_required():
            yield f"environment.{variable}", REQUIRED
        else:
            yield f"environment.{variable}", "optional" if name == "cores" else _default(field.default)


def flags():
    for name in ("serve", "price"):
        environment = os.environ | {"COLUMNS": "500", "NO_COLOR": "1"}
        text = subprocess.check_output([*COMMAND, name, "--help"], cwd=ROOT, env=environment, text=True)
        yield name, "exists"
        for flag, meaning in re.findall(r"^  (--[\w-]+|\w+)(.*)", text, re.MULTILINE):
            yield f"{name}.{flag}", "exists"
            yield from ((f"{name}.{flag}", default) for default in re.findall(r"default: [^)]*", meaning))


def _arguments(place, function):
    yield place, "callable"
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            continue
        at = f"{place}.{argument.name}"
        yield at, REQUIRED if argument.default is argument.empty else _default(argument.default)
        if argument.kind != argument.KEYWORD_ONLY:
            yield at, f"position {position}"
        if argument.kind != argument.POSITIONAL_ONLY:
            yield at, "by name"


def _described(place, thing):
    yield place, "exists"
    if not inspect.isclass(thing):
        if inspect.isfunction(thing):
            yield from _arguments(place, thing)
    elif issubclass(thing, Exception):
        yield from ((place, f"is a {base.__name__}") for base in thing.__mro__[1:-3])
        if inspect.isfunction(thing.__init__):
            yield from _arguments(place, thing)
    elif typing.is_typeddict(thing):
        yield from ((place, f"has {name}") for name in thing.__annotations__)
    elif hasattr(thing, "model_fields"):
        yield from ((place, f"has {name}") for name in thing.model_fields)
    elif thing.__name__ in RESULTS:
        names = [field.name for field in dataclasses.fields(thing)] + dir(thing)
        yield from ((place, f"has {name}") for name in names if not name.startswith("_"))
    else:
        yield from _arguments(place, thing)


def python():
    import app.client

    public = {"solvers": solvers.__all__, "app.client": app.client.__all__, **DOCUMENTED}
    for module, names in public.items():
        for name in names:
            yield from _described(f"{module}:{name}", getattr(importlib.import_module(module), name))
    for module, names in IMPORT_ONLY.items():
        found = importlib.import_module(module)
        yield from ((f"{module}:{name}", "exists") for name in names if hasattr(found, name))
    for module in ("app.client.requests", "app.client.results"):
        for name, thing in vars(importlib.import_module(module)).items():
            if name[0].isupper() and not hasattr(typing, name) and name not in _NOT_OURS:
                yield from _described(f"{module}:{name}", thing)
    for name, method in inspect.getmembers(app.client.Client, inspect.isfunction):
        if not name.startswith("_") or name in ("__enter__", "__exit__"):
            yield from _arguments(f"app.client:Client:{name}", method)


_NOT_OURS = {"BaseModel", "ConfigDict"}
OVER_HTTP = {"routes": routes, "answers": answers, "metrics": metrics}
IN_PROCESS = {"settings": settings, "flags": flags, "python": python}


def by_place(facts):
    places = defaultdict(set)
    for place, fact in facts:
        places[place].add(fact)
    return {place: sorted(found) for place, found in places.items()}


def breaks(released, present):
    """What a program written against `released` would trip on."""
    found = []
    for place, facts in released.items():
        lost = set(facts) - {REQUIRED} - set(present.get(place, ()))
        if "optional" in lost and any(fact.startswith("default ") for fact in present.get(place, ())):
            lost.remove("optional")
        if place not in present:
            found.append(f"{place} is gone")
        elif lost:
            found.append(f"{place} has lost: {', '.join(sorted(lost))}")
    for place, facts in present.items():
        is_newly_required = REQUIRED in facts and REQUIRED not in released.get(place, ())
        # A field that could only be a number may now be an object too, with required fields of its own.
        owner = set(released.get(place.rpartition(".")[0], ()))
        if is_newly_required and (owner & {"has fields", "callable"} or owner == {"exists"}):
            found.append(f"{place} is now required")
    return found


if __name__ == "__main__":
    with served() as http:
        parts = {name: by_place(facts(http)) for name, facts in OVER_HTTP.items()}
    parts |= {name: by_place(facts()) for name, facts in IN_PROCESS.items()}
    sections = (
        f'"{name}": {{\n' + ",\n".join(json.dumps({place: part[place]})[1:-1] for place in part) + "\n}"
        for name, part in parts.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
