import os
import threading

import pytest

import solvers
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
    """Holds the solves of contracts with a notional above 1, as if they were slow, until it is opened."""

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
    gate, price, price_many = Gate(), solvers.price, solvers.price_many

    def held_price(market, model, product, *rest):
        gate.hold(product)
        return price(market, model, product, *rest)

    def held_price_many(tasks):
        for task in tasks:
            gate.hold(task.product)
        return price_many(tasks)

    monkeypatch.setattr(solvers, "price", held_price)
    monkeypatch.setattr(solvers, "price_many", held_price_many)
    yield gate
    gate.open()
