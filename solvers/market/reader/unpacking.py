"""Opens what wraps the text of a price file: gzip, zip or a workbook."""

import gzip
import io
import json
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

from solvers.errors import Unpriceable, require
from solvers.market.reader.options import MAX_FILE_BYTES, FileTooLarge
from solvers.wording import listed, quoted

_WORKBOOK_SECONDS = 60
_MAX_MEMBERS = 2_000
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MAX_LAYERS = 2
_ZIP = b"PK\x03\x04"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_LIMIT = f"the limit of {MAX_FILE_BYTES >> 20} MB"
# zipfile has no one exception for a damaged archive; RuntimeError is its word for an encrypted one.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


def unpack(data: bytes, sheet: str | None = None) -> dict[str, bytes]:
    """The file's texts by name: one for each sheet of a workbook, or for `sheet`, or one with no name."""
    if len(data) > MAX_FILE_BYTES:
        raise FileTooLarge(f"The file is over {_LIMIT}.")
    try:
        # A workbook is a zip file too, and may come inside another.
        for _ in range(_MAX_LAYERS):
            if data.startswith(b"\x1f\x8b"):
                data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
                _require_fits(len(data))
            if (
                not data.startswith(_ZIP)
                or (member := _only_member(zipfile.ZipFile(io.BytesIO(data)))) is None
            ):
                break
            data = member
        else:
            require(not data.startswith(_ZIP), "file", "The archive holds further archives. Unpack it first.")
    except _DAMAGE as error:
        raise Unpriceable(
            "file", "The archive or workbook is damaged or has a password. Export it again, or as CSV."
        ) from error
    if not data.startswith((_ZIP, _OLD_WORKBOOK)):
        require(sheet is None, "sheet", "The file is not a workbook. Leave sheet out.")
        return {"": data}
    texts = _sheets(data)
    require(bool(texts), "file", "The workbook has no visible worksheet.")
    if sheet is None:
        return texts
    offer = listed([quoted(name) for name in texts])
    require(sheet in texts, "sheet", f"No sheet is called {quoted(sheet)}. Set sheet to one of: {offer}.")
    return {sheet: texts[sheet]}


def _require_fits(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise FileTooLarge(f"Unpacked, the file is over {_LIMIT}.")


def _only_member(archive: zipfile.ZipFile) -> bytes | None:
    """The one file in an archive, or None if the archive is a workbook."""
    members = [m for m in archive.infolist() if not m.filename.endswith("/") and "__MACOSX" not in m.filename]
    _require_fits(sum(member.file_size for member in archive.infolist()))
    if len(members) > _MAX_MEMBERS:
        raise FileTooLarge(f"The archive has more than {_MAX_MEMBERS:,} parts.")
    require(
        all(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members),
        "file",
        "The archive is packed by a method other than deflate. Unpack it and send the price file.",
    )
    names = [member.filename for member in members]
    is_workbook = not _WORKBOOK_PARTS.isdisjoint(names)
    require(
        is_workbook or len(members) == 1,
        "file",
        f"The archive holds {len(names)} files ({listed([quoted(name) for name in names])}). Send one.",
    )
    # A part that understates its size is cut there and fails its checksum, so every part is read.
    for member in members:
        with archive.open(member) as stream:
            content = stream.read(member.file_size + 1)
    return None if is_workbook else content


def _sheets(workbook: bytes) -> dict[str, bytes]:
    """Runs `workbook.py` as a child process, which a damaged workbook may abort without harm to this one."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook.py")), str(MAX_FILE_BYTES)]
    try:
        child = subprocess.run(
            command, input=workbook, capture_output=True, timeout=_WORKBOOK_SECONDS, check=False
        )
    except subprocess.TimeoutExpired as error:
        raise FileTooLarge(f"The workbook took over {_WORKBOOK_SECONDS} s to open.") from error
    if not child.stdout.startswith(b"ready\n"):
        raise ChildProcessError(f"The workbook reader did not start: {child.stderr.decode(errors='replace')}")
    require(
        child.returncode == 0,
        "file",
        "The workbook cannot be opened: it is damaged, has a password, or has cells far outside its table. "
        "Save the prices as CSV.",
    )
    sheets = {name: text.encode() for name, text in json.loads(child.stdout.removeprefix(b"ready\n")).items()}
    _require_fits(sum(map(len, sheets.values())))
    return sheets
