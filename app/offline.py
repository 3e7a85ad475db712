"""`drawdown-pricer price` and `book`: answer a request in a file as the service would, with no server."""

import asyncio
import json
import math
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from app.answers import batch_item
from app.errors import Problem
from app.execution.solving import share_interpreter
from app.flat.tables import book_table
from app.flat.trades import read_book
from app.schemas.book import BookRequest
from app.schemas.grid import GridRequest
from app.schemas.requests import BatchRequest, PriceRequest, QuantityRequest, RiskRequest, SolveRequest
from app.schemas.validation import parse, validate
from app.service import Service
from app.settings import Settings

#: The field that tells each other kind of single request from a price request.
_SINGLES: dict[str, type[SolveRequest]] = {"horizon": RiskRequest, "quantity": QuantityRequest}
_NO_DEADLINE = 1e9
_PATIENCE_SECONDS = 10.0
_PROGRESS_AFTER_SECONDS = 0.5


def price_file(path: str, quiet: bool) -> int:
    """Prints the answer. The exit status is 0 if all was priced, 1 if some items were not, and 2 if none."""
    answer = _answered(lambda service: _answer(service, parse(_read(path)), quiet), path, quiet)
    if isinstance(answer, int):
        return answer
    print(json.dumps(answer, indent=2))
    items = answer.get("results", answer.get("rows", [answer]))
    if rough := sum("error" not in item and not item["converged"] for item in items):
        print(f"{rough:,} of {len(items):,} did not converge. See the warnings.", file=sys.stderr)
    if failed := sum("error" in item for item in items):
        print(f"{failed:,} of {len(items):,} could not be priced. Each has an error.", file=sys.stderr)
    return 1 if failed else 0


def book_file(path: str, trades_path: str | None, as_json: bool, quiet: bool) -> int:
    """Prints the trades, and their totals on standard error. The exit status is as for `price_file`."""

    async def value(service: Service) -> dict[str, Any]:
        if trades_path is None:
            request = validate(BookRequest, parse(_read(path)))
        else:
            request = read_book(_read(path), _read(trades_path))
        with _progress(len(request.trades) * (1 + len(request.scenarios)), quiet) as bar:
            return json.loads(await service.book(request, on_progress=bar.update))

    answer = _answered(value, path, quiet)
    if isinstance(answer, int):
        return answer
    text = json.dumps(answer, indent=2) + "\n" if as_json else book_table(answer).csv()
    sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.flush()
    sums = [("total: value", answer["total"]["value"], answer["total"])]
    sums += [(f"{each['name']!r}: pnl", each["pnl"], each) for each in answer["scenarios"]]
    for caption, amount, total in sums:
        print(f"{caption} {amount:.10g} ± {total['error_estimate']:.2g}", file=sys.stderr)
        for warning in total["warnings"]:
            print(f"  {warning['code']}: {warning['message']}", file=sys.stderr)
    return 0 if all(total["complete"] for _, _, total in sums) else 1


def _read(path: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise Problem.invalid(path, f"{error.strerror}.") from None


def _answered(
    work: Callable[[Service], Awaitable[dict[str, Any]]], path: str, quiet: bool
) -> dict[str, Any] | int:
    """The answer or, once the reason for having none is printed, the exit status."""

    async def run() -> dict[str, Any]:
        # Without the environment, whose Redis and Dask belong to a server.
        service = Service(
            Settings.model_construct(deadline_seconds=_NO_DEADLINE, batch_deadline_seconds=_NO_DEADLINE)
        )
        share_interpreter()
        if not quiet:
            asyncio.get_running_loop().call_later(_PATIENCE_SECONDS, _explain_wait)
        try:
            return await work(service)
        finally:
            await service.close()

    try:
        return asyncio.run(run())
    except Problem as problem:
        for field, message in problem.errors or [(path, problem.detail)]:
            print(f"{field}: {message}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


async def _answer(service: Service, document: Any, quiet: bool) -> dict[str, Any]:
    document = {"requests": document} if isinstance(document, list) else document
    fields = document if isinstance(document, dict) else {}
    if "requests" in fields:
        requests = validate(BatchRequest, document).requests
        with _progress(len(requests), quiet) as bar:
            outcomes = await service.batch(requests, on_progress=bar.update)
        return {"results": [json.loads(batch_item(outcome)) for outcome in outcomes]}
    if "axes" in fields:
        grid = validate(GridRequest, document)
        with _progress(math.prod(len(axis.values) for axis in grid.axes), quiet) as bar:
            return {"rows": await service.grid(grid, on_progress=bar.update)}
    schema = next((schema for field, schema in _SINGLES.items() if field in fields), PriceRequest)
    return (await service.answer(validate(schema, document))).document()


def _progress(total: int, quiet: bool) -> tqdm:
    # A log file keeps every redrawing, so it gets few.
    interval = 0.1 if sys.stderr.isatty() else 2.0
    return tqdm(
        total=total, unit=" prices", disable=quiet, delay=_PROGRESS_AFTER_SECONDS, mininterval=interval
    )


def _explain_wait() -> None:
    tqdm.write("Still working. A first run also compiles the solvers, for a minute or two.", file=sys.stderr)
