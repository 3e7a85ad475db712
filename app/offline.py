"""`drawdown-pricer price`: answers a request in a file as the service would, with no server."""

import asyncio
import json
import math
import sys
from pathlib import Path
from typing import Any

from tqdm import tqdm

from app.answers import batch_item
from app.errors import Problem
from app.execution.solving import share_interpreter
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
    try:
        body = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        print(f"{path}: {error.strerror}.", file=sys.stderr)
        return 2
    try:
        answer = asyncio.run(_answer(parse(body), quiet))
    except Problem as problem:
        for field, message in problem.errors or [(path, problem.detail)]:
            print(f"{field}: {message}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(json.dumps(answer, indent=2))
    items = answer.get("results", answer.get("rows", [answer]))
    if rough := sum("error" not in item and not item["converged"] for item in items):
        print(f"{rough:,} of {len(items):,} did not converge. See the warnings.", file=sys.stderr)
    if failed := sum("error" in item for item in items):
        print(f"{failed:,} of {len(items):,} could not be priced. Each has an error.", file=sys.stderr)
    return 1 if failed else 0


async def _answer(document: Any, quiet: bool) -> dict[str, Any]:
    # Without the environment, whose Redis and Dask belong to a server.
    settings = Settings.model_construct(deadline_seconds=_NO_DEADLINE, batch_deadline_seconds=_NO_DEADLINE)
    service = Service(settings)
    share_interpreter()
    document = {"requests": document} if isinstance(document, list) else document
    fields = document if isinstance(document, dict) else {}
    if not quiet:
        asyncio.get_running_loop().call_later(_PATIENCE_SECONDS, _explain_wait)
    try:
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
    finally:
        await service.close()


def _progress(total: int, quiet: bool) -> tqdm:
    # A log file keeps every redrawing, so it gets few.
    interval = 0.1 if sys.stderr.isatty() else 2.0
    return tqdm(
        total=total, unit=" prices", disable=quiet, delay=_PROGRESS_AFTER_SECONDS, mininterval=interval
    )


def _explain_wait() -> None:
    tqdm.write("Still working. A first run also compiles the solvers, for a minute or two.", file=sys.stderr)
