import os
import threading

import pytest

import solvers
from app.execution.scheduling import Scheduler
from app.execution.spending import Stopwatch
from solvers import many
from solvers.cancellation import checkpoint
from tests.service.support import service_client


@pytest.fixture(scope="session", autouse=True)
def compiled_solvers():
    """So that no test's deadline runs while a kernel compiles."""
    solvers.warm_up()


@pytest.fixture(autouse=True)
def default_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith("DRAWDOWN_"):
            monkeypatch.delenv(name)


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def client():
    async with service_client() as client:
        yield client


class Gate:
    """Holds the solves of contracts with a notional above 1, as if they were slow, until it is opened.

    They spend no CPU time, so the scheduler takes them for quick ones that are short of a core.
    """

    def __init__(self):
        self.entered, self.cancelled = [], []
        self._is_open = threading.Event()

    def open(self):
        self._is_open.set()

    def hold(self, product):
        if product.notional <= 1:
            return
        self.entered.append(product.notional)
        try:
            while not self._is_open.wait(0.002):
                checkpoint()
        except solvers.Cancelled:
            self.cancelled.append(product.notional)
            raise


@pytest.fixture
def gate(monkeypatch):
    monkeypatch.setattr(Stopwatch, "seconds", lambda self: 0.0)
    monkeypatch.setattr(Scheduler, "sink_overdue", lambda self: None)
    gate, price, price_together = Gate(), solvers.price, many.price_together

    def held_price(market, model, product, *rest):
        gate.hold(product)
        return price(market, model, product, *rest)

    def held_price_together(tasks):
        for task in tasks:
            gate.hold(task.product)
        return price_together(tasks)

    monkeypatch.setattr(solvers, "price", held_price)
    monkeypatch.setattr(many, "price_together", held_price_together)
    yield gate
    gate.open()
