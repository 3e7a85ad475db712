"""A program that turns a workbook on standard input into JSON: each visible sheet as CSV text, by name.

Calamine lays a sheet out in full, so one stray cell in the far corner of a tiny file asks for gigabytes, and
a failed allocation aborts the process. Hence a process of its own, with capped memory and no heavy imports.
"""

import contextlib
import csv
import io
import json
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

MAX_MEMORY_BYTES = 2**30


def cell_text(value: object) -> str:
    if not isinstance(value, float):
        return " ".join(str(value).split())
    text = f"{value:.0f}" if value.is_integer() and abs(value) < 1e19 else repr(value)
    # A stored number is never ambiguous, so 1.253 gets a fourth decimal that no thousands group has.
    return text + "0" if text[-4:-3] == "." else text


def sheets_as_csv(data: bytes, max_characters: int) -> dict[str, str]:
    """Stops just past `max_characters`, which the caller refuses."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for sheet in workbook.sheets_metadata:
        if sheet.typ != SheetTypeEnum.WorkSheet or sheet.visible != SheetVisibleEnum.Visible:
            continue
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False):
            if max_characters >= 0:
                max_characters -= writer.writerow(map(cell_text, row))
        sheets[sheet.name] = text.getvalue()
    return sheets


def cap_memory() -> None:
    # Windows has no such limits, and macOS refuses this one.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))


if __name__ == "__main__":
    cap_memory()
    sys.stdout.buffer.write(b"ready\n")
    sys.stdout.buffer.flush()
    json.dump(sheets_as_csv(sys.stdin.buffer.read(), int(sys.argv[1])), sys.stdout)
