"""The file `notes.jsonl`, which holds one of a pilot's notes on each line and is only ever appended to."""

from pathlib import Path

from cybci.core.analysis.notes import RATINGS, TOP_RATING, Note
from cybci.core.fields import Fields
from cybci.files.jsonio import append_record, read_records

FILE_NAME = "notes.jsonl"
FORMAT, VERSION = "cybci-note", 1


def add_note(pilot: Path, note: Note) -> Path:
    """Appends a note to the pilot's notes, and returns the path of their file."""
    path = pilot / FILE_NAME
    record = {
        "format": FORMAT,
        "version": VERSION,
        "time": note.time.isoformat(timespec="seconds"),
        "text": note.text,
        "difficulty": note.difficulty,
        **{name: rating for name in RATINGS if (rating := getattr(note, name))},
    }
    append_record(path, record)
    return path


def read_notes(pilot: Path) -> list[Note]:
    """Returns the pilot's notes in time order."""
    return sorted(read_records(pilot / FILE_NAME, _parse_note, "note"), key=lambda note: note.time)


def _parse_note(record: Fields) -> Note:
    record.check_format(FORMAT, VERSION)
    difficulty = record.flag("difficulty") if record.has("difficulty") else None
    ratings = (record.integer(name, low=1, high=TOP_RATING) if record.has(name) else None for name in RATINGS)
    return Note(record.moment("time"), record.text("text", ""), difficulty, *ratings)
