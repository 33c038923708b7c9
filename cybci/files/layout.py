"""The layout of a pilot's folder, which holds a folder for each session, named after its day."""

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
    """Returns the folders of a pilot's sessions, oldest first."""
    return sorted(folder for folder in pilot.glob("????-??-??") if folder.is_dir())


def pilot_folder(place: Path) -> Path:
    """Returns the pilot's folder, given that folder, one of its sessions' folders, or a file in either."""
    folder = place.parent if place.is_file() else place
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", folder.resolve().name):
        return folder
    if folder.name == folder.resolve().name:
        return folder.parent
    return folder.resolve().parent  # The path is a link, or is something like ".".


def continued_session(pilot: Path, now: datetime) -> date | None:
    """Returns yesterday's date if that session is still going on past midnight, and otherwise None.

    The session is going on if one of its recorded runs began in the two hours before `now`.
    """
    yesterday = now.date() - timedelta(days=1)
    for journal in session_folder(pilot, yesterday).glob("*.jsonl"):
        with suppress(CybciError, OSError):
            header = read_header(journal)
            if not header.imported and timedelta(0) <= now - header.start <= _LONGEST_BREAK:
                return yesterday
    return None
