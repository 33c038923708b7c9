"""The one place where text files are decoded."""

import codecs
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.core.limits import MAX_TEXT_BYTES


def read_text(path: Path) -> str:
    """A text file's content, with `\\n` line ends."""
    with path.open("rb") as file:
        return decode_text(file.read(MAX_TEXT_BYTES + 1), str(path))


def decode_text(data: bytes, where: str) -> str:
    if len(data) > MAX_TEXT_BYTES:
        raise CybciError(f"{where} is over the limit of {MAX_TEXT_BYTES // 2**20} MiB for text.", "Check its name.")
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        raise CybciError(f"{where} is not UTF-8 or UTF-16 text (byte {error.start}).", "Save it as UTF-8.") from None
