from tests.history.conftest import service, shared

__all__ = ["service", "shared"]
