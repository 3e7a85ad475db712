"""Redis as a cache between replicas. Whatever goes wrong with it is a miss."""

import asyncio
import hashlib
import logging
import math
import time
from collections.abc import Mapping, Sequence

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ResponseError

logger = logging.getLogger(__name__)

_PREFIX = "drawdown:"
_TIMEOUT_SECONDS = 0.25
_PROBE_SECONDS = 0.25
_CONNECTIONS = 8
_KEYS_PER_READ = 500
_SEAL_BYTES = 32
#: A fault that comes and goes is logged once in this time.
_QUIET_SECONDS = 300.0


class SharedCache:
    """After a failure, requests leave Redis alone until a probe in the background finds it well again."""

    def __init__(self, url: str, ttl_seconds: int) -> None:
        # The one retry replaces a pooled connection that a restart of Redis has left stale.
        pool = BlockingConnectionPool.from_url(
            url,
            max_connections=_CONNECTIONS,
            retry=Retry(NoBackoff(), 1),
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS,
        )
        self._redis = Redis.from_pool(pool)
        self._ttl_seconds = ttl_seconds
        self._probe: asyncio.Task[None] | None = None
        self._warned_at: dict[str, float] = {}

    def is_up(self) -> bool:
        return self._probe is None

    async def fetch(self, keys: Sequence[str]) -> dict[str, bytes]:
        found = {}
        for start in range(0, len(keys), _KEYS_PER_READ):
            if not self.is_up():
                break
            some = keys[start : start + _KEYS_PER_READ]
            try:
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    values = await self._redis.mget([_PREFIX + key for key in some])
                for key, value in zip(some, values, strict=True):
                    if isinstance(value, bytes) and value == _sealed(key, value[_SEAL_BYTES:]):
                        found[key] = value[_SEAL_BYTES:]
            except Exception as error:  # a corrupt reply can raise more than RedisError
                self._suspend(error)
        return found

    async def store(self, documents: Mapping[str, bytes]) -> None:
        if not documents or not self.is_up():
            return
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS), self._redis.pipeline(transaction=False) as pipeline:
                for key, document in documents.items():
                    pipeline.set(_PREFIX + key, _sealed(key, document), ex=self._ttl_seconds)
                await pipeline.execute()
        except ResponseError as error:  # it is full or read-only, and what it holds can still be read
            self._warn("Redis refuses writes; new results are not shared", error)
        except Exception as error:
            self._suspend(error)

    async def close(self) -> None:
        if self._probe:
            self._probe.cancel()
        await self._redis.aclose()

    def _suspend(self, error: Exception) -> None:
        if self.is_up():
            is_logged = self._warn("Redis failed; going on without it", error)
            self._probe = asyncio.create_task(self._await_recovery(is_logged))

    def _warn(self, message: str, error: Exception) -> bool:
        """Whether it was logged."""
        if time.monotonic() < self._warned_at.get(message, -math.inf) + _QUIET_SECONDS:
            return False
        self._warned_at[message] = time.monotonic()
        logger.warning(message, extra={"fields": {"error": repr(error)[-200:]}})
        return True

    async def _await_recovery(self, is_logged: bool) -> None:
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            try:
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    await self._redis.ping()
                break
            except Exception:
                continue
        if is_logged:
            logger.info("Redis is back")
        self._probe = None


def _sealed(key: str, document: bytes) -> bytes:
    """A document behind a digest of it and its key, which gives away a damaged or misplaced entry."""
    return (
        hashlib.blake2b(key.encode() + document, digest_size=_SEAL_BYTES // 2).hexdigest().encode() + document
    )
