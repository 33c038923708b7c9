"""The file `day.log`, which records what `cybci session` did on one day and why, as JSON Lines.

Its name does not end in .jsonl, so that a wildcard for a day's journals does not match it.
"""

from datetime import date
from pathlib import Path

from cybci.core.analysis.day_log import LogKind, LogLine
from cybci.core.fields import Fields
from cybci.files.jsonio import append_record, read_records
from cybci.files.layout import session_folder, session_folders

FORMAT, VERSION = "cybci-day", 1
FILE_NAME = "day.log"


def add_to_log(pilot: Path, day: date, line: LogLine) -> None:
    """Appends a line to the pilot's `day.log` for this day, leaving out the line's empty fields."""
    record = {"format": FORMAT, "version": VERSION, **line._asdict(), "time": line.time.isoformat(timespec="seconds")}
    append_record(session_folder(pilot, day) / FILE_NAME, {key: value for key, value in record.items() if value})


def read_logs(pilot: Path) -> dict[str, list[LogLine]]:
    """Returns the lines of each of a pilot's `day.log` files, by the name of the day's folder, oldest day first."""
    logs = {folder.name: read_records(folder / FILE_NAME, _parse_line, "line") for folder in session_folders(pilot)}
    return {day: lines for day, lines in logs.items() if lines}


def _parse_line(record: Fields) -> LogLine:
    record.check_format(FORMAT, VERSION)
    time = record.moment("time")
    kind = LogKind(record.text("kind", among=list(LogKind)))
    return LogLine(time, kind, record.text("name", ""), record.text("reason", ""), record.text("command", ""))
