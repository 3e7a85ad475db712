"""A typed client of the service. It loads none of the solvers, so it is quick to import."""

from app.client.errors import InvalidRequest, PricerError, ServiceError, Unavailable, Unreachable
from app.client.http import Client

__all__ = ["Client", "InvalidRequest", "PricerError", "ServiceError", "Unavailable", "Unreachable"]
