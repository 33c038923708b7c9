"""Reading and writing JSON within the limits."""

import json
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from cybci.core.errors import CybciError, Notice
from cybci.core.fields import Fields
from cybci.core.limits import MAX_NESTING
from cybci.core.types import Json
from cybci.files.atomic import write_text
from cybci.files.disk import sync
from cybci.files.text import encoding_of, read_text

_Record = TypeVar("_Record")
_NUMBER_LIST = re.compile(r"\[\n[-+.\deE,\s]+\]")


def parse_json(text: str | bytes, where: str) -> Fields:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}" if error.lineno > 1 else f"column {error.colno}"
        raise CybciError(
            f"{where} is not valid JSON, at {place}.", "Look there for a missing comma, quote or bracket."
        ) from None
    except (ValueError, RecursionError):
        raise CybciError(f"{where} is not JSON that cybci can read.", "Check that it is the right file.") from None
    if _too_deep(data, MAX_NESTING):
        raise CybciError(f"{where} is nested more than {MAX_NESTING} deep.", "Check that it is the right file.")
    return Fields(data, where)


def _too_deep(value: object, room: int) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return room < 0 or any(_too_deep(item, room - 1) for item in items if isinstance(item, dict | list))


def read_json(path: Path) -> Fields:
    return parse_json(read_text(path), str(path))


def write_json(path: Path, data: Json, *, force: bool) -> None:
    """Indented for an editor, with each row of numbers on one line."""
    text = json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False)
    text = _NUMBER_LIST.sub(lambda row: f"[{' '.join(row[0][1:-1].split())}]", text)
    write_text(path, text + "\n", force=force)


def append_record(path: Path, record: Json) -> None:
    """To a file of JSON Lines, also after a line that a crash has torn."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        length = file.tell()
        file.seek(0)
        if encoding_of(file.read(400)) != "utf-8-sig":
            raise CybciError(f"{path} was saved as UTF-16, so nothing can be added to it.", "Save it as UTF-8.")
        file.seek(max(0, length - 1))
        torn = file.read()[-1:] not in (b"", b"\n")
        file.write(b"\n" * torn + json.dumps(record, ensure_ascii=False).encode(errors="replace") + b"\n")
        file.flush()
        sync(file)


def read_records(path: Path, parse: Callable[[Fields], _Record], noun: str) -> list[_Record]:
    """A line that cannot be read is named, and costs no other."""
    records = []
    for number, line in enumerate(read_text(path).split("\n") if path.is_file() else (), 1):
        try:
            records += [parse(parse_json(line, f"{path}, line {number}"))] if line.strip() else []
        except CybciError as error:
            warnings.warn(f"{error.message} That {noun} is left out.", Notice, 2)
    return records
