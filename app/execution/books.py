"""Values a book in waves of a batch's size, each written out before the next, so that memory stays small."""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from pydantic_core import from_json

import solvers
from app import limits
from app.answers import Answer
from app.documents import encode
from app.errors import Problem
from app.execution.batches import Bulk
from app.execution.solving import greeks_document, state_document, valuation_of
from app.execution.workers import Workers
from app.schemas.book import BookRequest
from solvers.books import totals
from solvers.books.valuation import Book, Results, Tasks, Values

Result = TypeVar("Result")
Outcomes = dict[int, Answer | Exception]


class BookRun:
    """`on_progress` is told of how many more prices are done, of one a trade for today and each scenario."""

    def __init__(
        self, bulk: Bulk, workers: Workers, fresh: bool, on_progress: Callable[[int], object]
    ) -> None:
        self._bulk, self._workers, self._fresh, self._on_progress = bulk, workers, fresh, on_progress
        self._ends = time.monotonic() + bulk.deadline
        self._error_characters = 0

    async def answer(self, request: BookRequest) -> bytes:
        size = len(request.trades)
        with self._bulk.admitting(min(size * (1 + len(request.scenarios)), limits.ITEMS)):
            book = await self._built(request)
            [outcomes] = await self._priced([await self._run(book.tasks)], size)
            today = await self._run(lambda: book.values(_results(outcomes)))
            scenarios: list[bytes] = []
            count, step = len(book.scenarios), limits.ITEMS // max(size, 1)
            for first in range(0, count, step):
                wave = range(first, min(first + step, count))
                tasks = [await self._run(partial(book.shifted_tasks, index, today)) for index in wave]
                for index, shifted in zip(wave, await self._priced(tasks, size), strict=True):
                    scenarios.append(await self._run(partial(self._scenario, book, index, today, shifted)))
            head = await self._run(lambda: encode(_today_document(book, today, request.notices)))
        return b'%b,"scenarios":[%b]}' % (head[:-1], b",".join(scenarios))

    async def _built(self, request: BookRequest) -> Book:
        try:
            async with asyncio.timeout(self._bulk.deadline):
                return await self._workers.run(request.build, stays_here=True)
        except TimeoutError:
            detail = f"Not replayed within {self._bulk.deadline:g} s. Split the book."
            raise Problem.unavailable(detail) from None
        except solvers.Unpriceable as error:
            raise Problem.of_fields(error.errors) from None

    async def _run(self, work: Callable[[], Result]) -> Result:
        """Between waves. It is not queued, since a full queue would lose all that has been priced."""
        return await asyncio.to_thread(work)

    async def _priced(self, wave: Sequence[Tasks], size: int) -> list[Outcomes]:
        tasks = [task for each in wave for task in each.values() if isinstance(task, solvers.PricingTask)]
        self._on_progress(size * len(wave) - len(tasks))
        outcomes = iter(await self._bulk.price_until(self._ends, tasks, self._fresh, self._on_progress))
        return [
            {place: task if isinstance(task, Exception) else next(outcomes) for place, task in each.items()}
            for each in wave
        ]

    def _scenario(self, book: Book, index: int, today: Values, outcomes: Outcomes) -> bytes:
        scenario = book.scenario_value(index, today, _results(outcomes))
        rows = [self._pnl_document(row) for row in scenario.trades]
        return encode({"name": scenario.name, **_total_document(scenario), "trades": rows})

    def _pnl_document(self, row: totals.TradePnl) -> dict[str, Any]:
        document: dict[str, Any] = {"id": row.id, "pnl": row.pnl}
        if row.pnl is not None and not row.converged:
            document["converged"] = False
        if row.error is not None and self._error_characters <= limits.ERROR_CHARACTERS:
            document["error"] = _error_document(row.error)
            self._error_characters += len(document["error"]["detail"])
        return document


def _results(outcomes: Outcomes) -> Results:
    return {
        place: valuation_of(from_json(each.body)) if isinstance(each, Answer) else each
        for place, each in outcomes.items()
    }


def _today_document(book: Book, today: Values, notices: tuple[solvers.Notice, ...]) -> dict[str, Any]:
    whole = totals.total_of(today)
    by_underlying = totals.underlying_totals(book.underlyings, today)
    return {
        "trades": [_trade_document(trade) for trade in today],
        "total": _total_document(replace(whole, warnings=notices + whole.warnings)),
        "underlyings": {name: _total_document(total) for name, total in by_underlying.items()},
    }


def _trade_document(trade: totals.TradeValue | solvers.FailedTrade) -> dict[str, Any]:
    if isinstance(trade, solvers.FailedTrade):
        return {"id": trade.id, "error": _error_document(trade.error)}
    return _total_document(trade) | {"state": trade.state and state_document(trade.state)}


def _total_document(total: totals.Total | totals.TradeValue) -> dict[str, Any]:
    document = {
        name: greeks_document(value) if isinstance(value, solvers.Greeks) else value
        for name, value in vars(total).items()
    }
    return document | {"warnings": [vars(notice) for notice in total.warnings]}


def _error_document(error: Exception) -> dict[str, Any]:
    problem = Problem.of_fields(error.errors) if isinstance(error, solvers.Unpriceable) else error
    assert isinstance(problem, Problem)
    return problem.document()
