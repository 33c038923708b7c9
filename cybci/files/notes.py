"""`notes.jsonl`: one note on each line, only ever appended to."""

import json
import warnings
from pathlib import Path

from cybci.core.analysis.notes import Note
from cybci.core.errors import CybciError, Notice
from cybci.core.fields import Fields
from cybci.files.disk import sync
from cybci.files.jsonio import parse_json
from cybci.files.text import encoding_of, read_text

FILE_NAME = "notes.jsonl"
FORMAT, VERSION = "cybci-note", 1


def add_note(pilot: Path, note: Note) -> Path:
    path = pilot / FILE_NAME
    record = {
        "format": FORMAT,
        "version": VERSION,
        "time": note.time.isoformat(timespec="seconds"),
        "text": note.text,
        "difficulty": note.difficulty,
    }
    pilot.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        length = file.tell()
        file.seek(0)
        if encoding_of(file.read(400)) != "utf-8-sig":
            raise CybciError(f"{path} was saved as UTF-16, so a note cannot be added to it.", "Save it as UTF-8.")
        file.seek(max(0, length - 1))
        torn = file.read()[-1:] not in (b"", b"\n")
        file.write(b"\n" * torn + json.dumps(record, ensure_ascii=False).encode(errors="replace") + b"\n")
        file.flush()
        sync(file)
    return path


def read_notes(pilot: Path) -> list[Note]:
    """In time order. A line that cannot be read is named, and costs no other."""
    path = pilot / FILE_NAME
    notes = []
    for number, line in enumerate(read_text(path).split("\n") if path.is_file() else (), 1):
        try:
            notes += [_note(parse_json(line, f"{path}, line {number}"))] if line.strip() else []
        except CybciError as error:
            warnings.warn(f"{error.message} That note is left out.", Notice, 2)
    return sorted(notes, key=lambda note: note.time)


def _note(record: Fields) -> Note:
    record.check_format(FORMAT, VERSION)
    return Note(
        record.moment("time"), record.text("text", ""), record.flag("difficulty") if record.has("difficulty") else None
    )
