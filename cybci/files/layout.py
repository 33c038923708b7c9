"""A pilot's folder holds a folder for each session, named after its day."""

import re
from datetime import date
from pathlib import Path


def session_folder(pilot: Path, day: date) -> Path:
    return pilot / day.isoformat()


def pilot_folder(place: Path) -> Path:
    """The pilot's folder, from itself, from one of its sessions, or from a file in either."""
    folder = place.parent if place.is_file() else place
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", folder.resolve().name):
        return folder
    return folder.parent if folder.name == folder.resolve().name else folder.resolve().parent
