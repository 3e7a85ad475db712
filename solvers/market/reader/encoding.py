"""Turns text in any common encoding into UTF-8."""

import codecs
import re
from itertools import islice

from solvers.errors import Unpriceable
from solvers.market.reader.vocabulary import LANGUAGES, calendar_words, familiarity, fold
from solvers.results import Notice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp950"),
    *("cp949", "euc_jp", "iso8859_2", "iso8859_15", "koi8_r", "cp850", "cp866", "mac_roman"),
)
_SAMPLE_BYTES = 2**16


def to_utf8(data: bytes, notices: list[Notice]) -> bytes:
    encoding = _wide_encoding(data)
    if encoding is None and not _is_utf8(data):
        encoding = _code_page(data, notices)
    if encoding is not None:
        # A byte that does not decode becomes U+FFFD, which no date or number may hold.
        data = data.decode(encoding, errors="replace").encode()
    data = data.replace(codecs.BOM_UTF8, b"").rstrip(b"\0\x1a")
    if b"\0" in data:
        raise Unpriceable("file", "The file is neither text nor a workbook. Export it as CSV or .xlsx.")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of each digit.
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _SAMPLE_BYTES):
            decoder.decode(data[start : start + _SAMPLE_BYTES], final=start + _SAMPLE_BYTES >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, notices: list[Notice]) -> str:
    """A few accents among digits are too little for statistics, so words of known meaning decide first."""
    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    start = max(data.rfind(b"\n", 0, first), first - 200, 0)
    lines = data[start : start + _SAMPLE_BYTES].splitlines()
    sample = b"\n".join(islice((line[:1000] for line in lines if not line.isascii()), 100))
    scores = {page: _sense(sample.decode(page, errors="replace")) for page in ("utf-8", *_CODE_PAGES)}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best

    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=list(_CODE_PAGES))
    likeliest = matches.best()
    if likeliest is None or any(
        "cp1252" in match.could_be_from_charset and match.chaos <= likeliest.chaos for match in matches
    ):
        best = "cp1252"
    else:
        best = likeliest.encoding
    message = f"The file is not UTF-8, and was read as {best}. If names look wrong, save it as UTF-8."
    notices.append(Notice("encoding_assumed", message))
    return best


def _sense(text: str) -> int:
    """How many of the text's non-ASCII words and signs belong in a price file."""
    months, _ = calendar_words(LANGUAGES)
    words = {word for word in re.findall(r"[^\W\d_]{2,}", text) if not word.isascii()}
    signs = set(
        re.findall(r"[€£¥](?=\s?\d)|(?<=[\d\s(])(?:[€£¥円元원]|zł|Kč|руб)|(?<=\d)[\xa0’](?=\d{3})", text)
    )
    return 2 * sum(familiarity(word) + (fold(word) in months) for word in words) + len(signs)
