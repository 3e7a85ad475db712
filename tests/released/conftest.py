import pytest

from tests.released.interface import served


@pytest.fixture(scope="session")
def http():
    with served() as client:
        yield client
