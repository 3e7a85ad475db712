"""What a caller may settle about a price file, and the file's limits."""

from dataclasses import dataclass
from typing import Literal

from solvers.errors import Unpriceable, require
from solvers.typecheck import Checked

MAX_FILE_BYTES = 50 * 2**20
MAX_LINES = 3_000_000
MAX_COLUMNS = 2_000


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Checked):
    """Each is needed only where the file leaves the matter open."""

    column: str | None = None
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    decimal: str | None = None
    ticker: str | None = None
    sheet: str | None = None
    duplicates: Literal["first", "last"] | None = None

    def __post_init__(self) -> None:
        require(self.decimal in (None, ".", ","), "decimal", "The decimal mark is '.' or ','.")
        require(
            not (self.dayfirst and self.yearfirst),
            "yearfirst",
            "Set dayfirst or yearfirst to true, not both.",
        )


class FileTooLarge(Unpriceable):
    """The file is past a size limit, as sent or once unpacked."""

    def __init__(self, cause: str) -> None:
        super().__init__("file", f"{cause} Send fewer rows or columns.")
