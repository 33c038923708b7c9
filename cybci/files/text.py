"""The decoding of text files, whatever their encoding and line ends. All of cybci's readers of text use this module."""

import codecs
import warnings
from pathlib import Path

from cybci.core.errors import CybciError, Notice
from cybci.core.limits import MAX_TEXT_BYTES

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ENCODING_PEEK_BYTES = 400
"""The number of bytes at the start of a file from which its encoding is guessed."""
_SPREADSHEET_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a zip archive, such as .xlsx or .ods, and of an older .xls file."""


def read_text(path: Path, *, limit: int = MAX_TEXT_BYTES) -> str:
    """Returns a text file's content with `\\n` line ends, or raises `CybciError` if it has over `limit` bytes."""
    data = None
    with path.open("rb") as file:
        size = path.stat().st_size  # A pipe reports 0, and is read up to the limit.
        if size <= limit:
            data = file.read((size or limit) + 1)
    if data is None or len(data) > limit:
        raise CybciError(
            f"{path} is over the limit of {limit // 2**20} MiB for such a file.", "Check that it is the right file."
        )
    return decode_text(data, str(path))


def encoding_of(data: bytes) -> str:
    """Returns the name of the codec for text that starts with these bytes.

    A byte-order mark decides. Without one, UTF-16 is recognised by its zero bytes in Latin text, and all else is UTF-8.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:ENCODING_PEEK_BYTES]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 3 and not min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros else "utf-16-le"
    return "utf-8-sig"


def decode_text(data: bytes, where: str) -> str:
    """Decodes a text file's bytes, with `\\n` line ends. `where` names the file in messages.

    Text that is neither UTF-8 nor UTF-16 or UTF-32 is read as Windows-1252, with a warning.
    """
    if data.startswith(_SPREADSHEET_SIGNATURES):
        raise CybciError(f"{where} is a spreadsheet or an archive, and not text.", "Save it as CSV.")
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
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
