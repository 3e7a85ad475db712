"""The work of a solver thread, process or Dask worker: call the solvers, and write a document."""

import ctypes
import hashlib
import platform
import sys
from dataclasses import asdict
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

import solvers
from app.documents import encode

#: A function that returns a JSON object, with all its arguments. Their `repr` is their whole meaning.
Call = partial[dict[str, Any]]

#: How long a solver thread can keep the GIL from a thread that waits for it. Python's default is 5 ms.
_SWITCH_SECONDS = 0.0002
#: The numbers of these options of glibc's `mallopt`.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_LARGEST_ON_HEAP = 16 * 2**20
_latest_parts: dict[str, tuple[object, str]] = {}


def share_gil() -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)


def share_interpreter() -> None:
    """Readies this process for solver threads that run beside other work."""
    share_gil()
    # OpenBLAS's own threads would fight the solver threads over small matrices.
    threadpool_limits(1)
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        # Or each thread has a heap of its own, and keeps in it the memory of its largest solve.
        mallopt(_M_ARENA_MAX, 1)
        # Or a solve's arrays go back to the system, and the next spends a quarter of its time on page faults.
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_ON_HEAP)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_ON_HEAP)


def key_of(call: Call) -> str:
    meaning = (solvers.SOLVER_VERSION, call.func.__name__, *map(spelled, call.args), repr(call.keywords))
    return hashlib.sha256("\n".join(meaning).encode()).hexdigest()


def spelled(argument: object) -> str:
    """Neighbours in a grid, a batch or a book share most parts of their tasks, which are spelled once."""
    if type(argument) is not solvers.PricingTask:
        return repr(argument)
    texts = []
    for name in argument.__dataclass_fields__:
        part, latest = getattr(argument, name), _latest_parts.get(name)
        if latest is None or latest[0] is not part:
            latest = _latest_parts[name] = part, repr(part)
        texts.append(latest[1])
    return ", ".join(texts)


def solve(call: Call) -> bytes:
    return encode(call())


def price_document(task: solvers.PricingTask) -> dict[str, Any]:
    return valuation_document(
        solvers.price(
            task.market, task.model, task.product, task.numerics, task.greeks, task.history, task.shifted_from
        )
    )


def quantity_document(*arguments: Any) -> dict[str, Any]:
    result = solvers.evaluate(*arguments)
    return {"value": {"re": result.value.real, "im": result.value.imag}, **_accuracy(result)}


def risk_document(*arguments: Any) -> dict[str, Any]:
    report = solvers.risk(*arguments)
    document: dict[str, Any] = {
        "expected_max_drawdown": report.expected_max_drawdown,
        "expected_max_log_drawdown": report.expected_max_log_drawdown,
        "quantiles": [vars(quantile) for quantile in report.quantiles],
        "exceedance": [vars(point) for point in report.exceedance],
    }
    if report.under_water is not None:
        document["under_water"] = [asdict(spell) for spell in report.under_water]
    if report.recovery_probability is not None:
        document["recovery_probability"] = report.recovery_probability
    return document | _accuracy(report)


def valuation_document(valuation: solvers.Valuation) -> dict[str, Any]:
    document = {"price": valuation.price, **valuation.extras, **_accuracy(valuation)}
    if valuation.probabilities is not None:
        document["probabilities"] = asdict(valuation.probabilities)
        document["probability_error"] = document["probabilities"].pop("error")
    for name, greeks in (("greeks", valuation.greeks), ("greek_errors", valuation.greek_errors)):
        if greeks is not None:
            document[name] = greeks_document(greeks)
    if valuation.state is not None:
        document["state"] = state_document(valuation.state)
    return document


def greeks_document(greeks: solvers.Greeks) -> dict[str, Any]:
    return {**vars(greeks), "parameters": dict(greeks.parameters)}


def state_document(state: solvers.TradeState) -> dict[str, Any]:
    return {**vars(state), "claims": [day.isoformat() for day in state.claims]}


def valuation_of(document: dict[str, Any]) -> solvers.Valuation:
    """As much of a `valuation_document` as a book needs."""
    greeks, errors = document.get("greeks"), document.get("greek_errors")
    return solvers.Valuation(
        document["price"],
        document["error_estimate"],
        document["converged"],
        solvers.Method(document["method"]["name"]),
        tuple(solvers.Notice(**notice) for notice in document["warnings"]),
        greeks=greeks and solvers.Greeks(**greeks),
        greek_errors=errors and solvers.Greeks(**errors),
    )


def _accuracy(result: Any) -> dict[str, Any]:
    return {
        "error_estimate": result.error_estimate,
        "converged": bool(result.converged),
        "warnings": [{"code": notice.code, "message": notice.message} for notice in result.warnings],
        "method": {"name": result.method.name, **result.method.details},
    }
