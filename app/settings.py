"""Settings, from environment variables that start with DRAWDOWN_. docs/operations.md explains each."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeInt, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.execution.cores import default_cores


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    items = [item.strip() for item in value.split(",") if item.strip()]
    if not items:  # a list of keys that came out blank must not open the service unnoticed
        raise ValueError("must list at least one item, or be unset")
    return items


def _redis_address(url: str) -> str:
    with suppress(ValueError):  # its message could repeat a part of the password
        parts = urlsplit(url)
        if parts.scheme in ("redis", "rediss", "unix") and parts.port != 0:
            return url
    raise ValueError("must be an address such as redis://host:6379/0")


def _prefix(path: str) -> str:
    prefix = f"/{path.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/(?!\.+(/|$))[\w.~@:+=,-]+)*", prefix, re.ASCII):
        raise ValueError("must be a path such as /pricer, with no host or query")
    return prefix


CommaList = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="DRAWDOWN_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    redis_url: Annotated[str, AfterValidator(_redis_address)] | None = Field(default=None, repr=False)
    dask_scheduler: str | None = None
    api_keys: CommaList = Field(default=(), repr=False)
    cors_origins: CommaList = ()
    root_path: Annotated[str, AfterValidator(_prefix)] = ""
    #: Above a load balancer's usual 60, so that it never sends a request down a connection that is closing.
    keep_alive_seconds: PositiveFloat = Field(default=75.0, allow_inf_nan=False)

    cores: PositiveInt = Field(default_factory=default_cores)
    queue_size: NonNegativeInt = 256
    deadline_seconds: PositiveFloat = 30.0
    batch_deadline_seconds: PositiveFloat = 600.0
    cache_megabytes: NonNegativeInt = 32
    redis_ttl_seconds: PositiveInt = 86_400
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"
