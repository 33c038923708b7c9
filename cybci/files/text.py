"""The one place where text files are decoded."""

import codecs
import warnings
from pathlib import Path

from cybci.core.errors import CybciError, Notice
from cybci.core.limits import MAX_TEXT_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, *, limit: int = MAX_TEXT_BYTES) -> str:
    """A text file's content, with `\\n` line ends."""
    with path.open("rb") as file:
        data = file.read(min(path.stat().st_size or limit, limit) + 1) if path.stat().st_size <= limit else None
    if data is None or len(data) > limit:
        raise CybciError(
            f"{path} is over the limit of {limit // 2**20} MiB for such a file.", "Check that it is the right file."
        )
    return decode_text(data, str(path))


def encoding_of(data: bytes) -> str:
    """By the byte-order mark, or else by the zero bytes that UTF-16 has in Latin text."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    even = data[0:400:2].count(0)
    odd = data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 3 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8-sig"


def decode_text(data: bytes, where: str) -> str:
    if data.startswith(_SPREADSHEETS):
        raise CybciError(f"{where} is a spreadsheet or an archive, and not text.", "Save it as CSV.")
    try:
        text = data.decode(encoding := encoding_of(data))
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig" or b"\0" in data:
            raise CybciError(f"{where} is not text: byte {error.start} cannot be read.", "Save it as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        warnings.warn(
            f"{where} is not UTF-8 (line {line}), so it is read as Windows-1252. If names look wrong, "
            "save it as UTF-8.",
            Notice,
            2,
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise CybciError(f"{where} is not text: it has zero bytes.", "Check that it is the right file.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
