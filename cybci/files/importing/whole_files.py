"""The import of a whole file as one task, whose class --events gives by the file's name."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from cybci.core.errors import CybciError, listing
from cybci.core.recording import EventName, Recording
from cybci.files.importing.events import matches_pattern


def class_of_file(path: Path, mapping: Mapping[str, str]) -> str | None:
    """Returns the class that the user's mapping gives a file's name, as `left_*` or `left/*` does, or else None.

    The name may be given with or without its suffix. A bare number is an event's code, and never a file's name. Raises
    `CybciError` if the name fits several classes.
    """
    folders = path.absolute().parent.parts
    classes = {}
    for key, name in mapping.items():
        pattern = key.replace("\\", "/").casefold()
        named_folders = folders[len(folders) - pattern.count("/") :]
        spellings = ("/".join([*named_folders, ending]).casefold() for ending in (path.name, path.stem))
        if not key.isdigit() and any(matches_pattern(spelling, pattern) for spelling in spellings):
            classes[name] = key
    if len(classes) > 1:
        raise CybciError(
            f"{path} has no event that --events names, and its name fits several: {listing(classes.values())}.",
            "To take the whole file as one task, give a pattern that only its class fits.",
        )
    return next(iter(classes), None)


def eventless_notices(path: Path, recording: Recording) -> list[str]:
    """Returns a notice of how to give a whole file a class if its recording has no events, and otherwise []."""
    if any(event.name not in (EventName.GAP, EventName.BRIDGE) for event in recording.events):
        return []
    pattern = path.name if path.stem.isdigit() else re.sub(r"(?<=\D)\d+$", "*", path.stem)
    return [
        f"{path.name} has no events, so it is taken for rest. If the whole file is one task, give its class by the "
        f"file's name, as in: --events {shlex.quote(f'{pattern}=CLASS')}"
    ]
