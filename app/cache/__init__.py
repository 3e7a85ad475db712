"""Results by the hash of their request: in this process first, then in Redis if there is one."""

from collections.abc import Mapping, Sequence

from cachetools import LRUCache

from app.limits import MEGABYTE
from app.settings import Settings

#: What Python spends on an entry besides its document: the key, and the tables that hold it.
_ENTRY_BYTES = 350


class Cache:
    """Holds serialised documents, up to a number of bytes. Used from the event loop only."""

    def __init__(self, settings: Settings) -> None:
        self.local: LRUCache[str, bytes] = LRUCache(settings.cache_megabytes * MEGABYTE, _size)
        self.shared = None
        if settings.redis_url:
            from app.cache.shared import SharedCache  # needs the `redis` extra

            self.shared = SharedCache(settings.redis_url, settings.redis_ttl_seconds)

    async def fetch_shared(self, keys: Sequence[str]) -> dict[str, bytes]:
        found = await self.shared.fetch(keys) if self.shared else {}
        self._keep(found)
        return found

    async def store(self, documents: Mapping[str, bytes]) -> None:
        self._keep(documents)
        if self.shared:
            await self.shared.store(documents)

    async def close(self) -> None:
        if self.shared:
            await self.shared.close()

    def _keep(self, documents: Mapping[str, bytes]) -> None:
        for key, document in documents.items():
            if _size(document) <= self.local.maxsize:
                self.local[key] = document


def _size(document: bytes) -> int:
    return len(document) + _ENTRY_BYTES
