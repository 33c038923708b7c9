"""A pilot's folder holds a folder for each session, named after its day."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.files.journal import read_header

_LONGEST_BREAK = timedelta(hours=2)


def session_folder(pilot: Path, day: date) -> Path:
    return pilot / day.isoformat()


def session_folders(pilot: Path) -> list[Path]:
    return sorted(folder for folder in pilot.glob("????-??-??") if folder.is_dir())


def pilot_folder(place: Path) -> Path:
    """The pilot's folder, from itself, from one of its sessions, or from a file in either."""
    folder = place.parent if place.is_file() else place
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", folder.resolve().name):
        return folder
    return folder.parent if folder.name == folder.resolve().name else folder.resolve().parent


def continued_session(pilot: Path, now: datetime) -> date | None:
    """Yesterday, if its session is still going on: its last run began within two hours of `now`."""
    yesterday = now.date() - timedelta(days=1)
    for journal in session_folder(pilot, yesterday).glob("*.jsonl"):
        with suppress(CybciError, OSError):
            header = read_header(journal)
            if not header.imported and timedelta(0) <= now - header.start <= _LONGEST_BREAK:
                return yesterday
    return None
