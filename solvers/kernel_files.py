"""Where compiled kernels are kept. A file that is missing, damaged or unwritable costs a compile, no more."""

import hashlib
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numba
from numba.misc.appdirs import user_cache_dir

_FOLDER_NAME = "drawdown-pricer"
_CHECKSUM_BYTES = 32
#: Writable even in a container whose root is read-only.
_SHARED_MEMORY = Path("/dev/shm")


@dataclass(frozen=True)
class KernelFiles:
    """One kernel's machine code, for one version of its `source` and one `variant` of arguments and CPU.

    It is read from any of the folders, and written to the first that takes it.
    """

    beside: Path
    name: str
    source: str
    variant: str

    def read(self) -> bytes | None:
        for folder in self._folders():
            with suppress(OSError):
                stored = (folder / self._file_name).read_bytes()
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == self._checksum(content):
                    return content
        return None

    def write(self, content: bytes) -> None:
        for folder in self._folders(to_write=True):
            with suppress(OSError):
                _replace(folder / self._file_name, self._checksum(content) + content)
                if folder == self._own_folder:  # the others may serve several versions at once
                    self._remove_outdated()
                return

    @property
    def _file_name(self) -> str:
        return f"{self.name}.{self.source}.{self.variant}.nbc"

    @property
    def _own_folder(self) -> Path:
        return self.beside.parent / "__pycache__"

    def _checksum(self, content: bytes) -> bytes:
        """It covers the name, so that one kernel's file never passes for another's."""
        return hashlib.sha256(self._file_name.encode() + content).digest()

    def _folders(self, to_write: bool = False) -> Iterator[Path]:
        if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
            yield Path(chosen, _FOLDER_NAME)
        yield self._own_folder
        if (users := Path(user_cache_dir("numba", appauthor=False))).is_absolute():  # it has a home
            yield users / _FOLDER_NAME
        with suppress(OSError):
            yield _private_folder(Path(tempfile.gettempdir()), to_write)
        with suppress(OSError):
            yield _private_folder(_SHARED_MEMORY, to_write)

    def _remove_outdated(self) -> None:
        for path in self._own_folder.glob(f"{self.name}.*.*.nbc"):
            if path.name.split(".")[-3] != self.source:
                path.unlink(missing_ok=True)


def _private_folder(parent: Path, should_create: bool) -> Path:
    """Loading a kernel runs its code, so in a place open to all the folder must be this user's alone."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = parent / f"{_FOLDER_NAME}-kernels-{user}"
    if should_create:
        folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(f"Others can change {folder}.")
    return folder


def _replace(path: Path, content: bytes) -> None:
    """In one step, as other processes may be reading."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{secrets.token_hex(8)}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
