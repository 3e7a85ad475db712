"""What the client raises."""

from collections.abc import Mapping
from typing import Any

from drawdown_pricer.display.rows import AsRow
from drawdown_pricer.display.tables import Row


class PricerError(Exception):
    """The base of the client's errors."""


class Unreachable(PricerError):
    """No answer came: the connection failed or timed out."""


class ServiceError(PricerError, AsRow):
    """The answer was an error. `request_id` finds it in the service's log."""

    def __init__(self, problem: Mapping[str, Any], request_id: str | None = None) -> None:
        super().__init__(problem, request_id)
        self.problem, self.request_id = problem, request_id
        self.status: int = problem["status"]
        self.detail: str = problem["detail"]

    def __str__(self) -> str:
        return f"{self.status}: {self.detail}"

    def _cells(self) -> Row:
        return {"converged": False, "warnings": "", "error": self.detail}


class InvalidRequest(ServiceError):
    """The request has no answer as it stands."""

    @property
    def errors(self) -> dict[str, str]:
        """The remedy for each field at fault, by its path."""
        return {error["field"]: error["message"] for error in self.problem.get("errors", ())}


class NoSuchFile(InvalidRequest, FileNotFoundError):
    """A path that was given for a file leads to none."""


class Unavailable(ServiceError):
    """The service was busy or out of time, and still was after any retries."""


_BY_STATUS = {422: InvalidRequest, 429: Unavailable, 503: Unavailable}


def error_of(problem: Mapping[str, Any], request_id: str | None = None) -> ServiceError:
    return _BY_STATUS.get(problem["status"], ServiceError)(problem, request_id)
