"""The reading and writing of JSON and JSON Lines, within cybci's limits on size and nesting."""

import json
import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from cybci.core.errors import CybciError, Notice
from cybci.core.fields import Fields
from cybci.core.limits import MAX_NESTING
from cybci.core.types import Json
from cybci.files.atomic import write_text
from cybci.files.disk import sync
from cybci.files.text import ENCODING_PEEK_BYTES, encoding_of, read_text

_Record = TypeVar("_Record")
_NUMBER_LIST = re.compile(r"\[\n[-+.\deE,\s]+\]")


def parse_json(text: str | bytes, where: str) -> Fields:
    """Parses a JSON object, or raises `CybciError` if it is not valid or is nested too deeply.

    `where` names the text's source in messages.
    """
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"column {error.colno}"
        if error.lineno > 1:
            place = f"line {error.lineno}, {place}"
        raise CybciError(
            f"{where} is not valid JSON, at {place}.", "Look there for a missing comma, quote or bracket."
        ) from None
    except (ValueError, RecursionError):
        raise CybciError(f"{where} is not JSON that cybci can read.", "Check that it is the right file.") from None
    if _too_deep(data, MAX_NESTING):
        raise CybciError(f"{where} is nested more than {MAX_NESTING} deep.", "Check that it is the right file.")
    return Fields(data, where)


def _too_deep(value: object, levels_left: int) -> bool:
    items: Iterable[object] = ()
    if isinstance(value, dict):
        items = value.values()
    elif isinstance(value, list):
        items = value
    return levels_left < 0 or any(_too_deep(item, levels_left - 1) for item in items if isinstance(item, dict | list))


def read_json(path: Path) -> Fields:
    """Reads a file that holds one JSON object, or raises `CybciError` if it does not."""
    return parse_json(read_text(path), str(path))


def write_json(path: Path, data: Json, *, force: bool) -> None:
    """Writes a JSON file whole or not at all. It is indented for an editor, with each list of numbers on one line."""
    text = json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False)
    text = _NUMBER_LIST.sub(lambda row: f"[{' '.join(row[0][1:-1].split())}]", text)
    write_text(path, text + "\n", force=force)


def append_record(path: Path, record: Json) -> None:
    """Appends a record to a file of JSON Lines, and flushes it to the disk.

    If a crash left the last line unfinished, the record starts on a new line.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        length = file.tell()
        file.seek(0)
        if encoding_of(file.read(ENCODING_PEEK_BYTES)) != "utf-8-sig":
            raise CybciError(f"{path} was saved as UTF-16, so nothing can be added to it.", "Save it as UTF-8.")
        file.seek(max(0, length - 1))
        ends_mid_line = file.read()[-1:] not in (b"", b"\n")
        separator = b"\n" if ends_mid_line else b""
        file.write(separator + json.dumps(record, ensure_ascii=False).encode(errors="replace") + b"\n")
        file.flush()
        sync(file)


def read_records(path: Path, parse: Callable[[Fields], _Record], noun: str) -> list[_Record]:
    """Returns the result of `parse` for each line of a file of JSON Lines, or [] if there is no such file.

    A line that cannot be read is left out with a warning, in which `noun` says what a line holds.
    """
    if not path.is_file():
        return []
    records = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip():
            continue
        try:
            records.append(parse(parse_json(line, f"{path}, line {number}")))
        except CybciError as error:
            warnings.warn(f"{error.message} That {noun} is left out.", Notice, 2)
    return records
