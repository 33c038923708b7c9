"""Reads and changes the setting `classes` in a pilot's `cybci.toml`, which says what the pilot's mental tasks are."""

import json
import re
import tomllib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from cybci.core.errors import CybciError
from cybci.core.limits import MAX_SETTINGS_BYTES
from cybci.core.parsing import parse_classes
from cybci.files.atomic import write_text
from cybci.files.settings import FILE_NAME, Settings, find_settings
from cybci.files.text import read_text

_CLASSES_LINE = re.compile(r"\s*classes\s*=")
_SECTION_LINE = re.compile(r"\s*\[\s*([\w-]+)\s*\]")
_SESSION = "session"


def _settings_for(pilot: Path) -> Settings | None:
    """Returns the settings that hold for this pilot: those in their folder, or else in the current folder."""
    return find_settings((pilot, Path()))


def tasks_in_settings(pilot: Path) -> tuple[str, ...] | None:
    """Returns the classes that `cybci.toml` gives to this pilot's sessions, or None if it gives none that are valid."""
    with suppress(CybciError, OSError):
        settings = _settings_for(pilot)
        if settings is None:
            return None
        value = (settings.general | settings.sections.get(_SESSION, {})).get("classes")
        if isinstance(value, list):
            value = ",".join(map(str, value))
        if value:
            return parse_classes(str(value))
    return None


def set_tasks(pilot: Path, tasks: tuple[str, ...], *, dropped: Collection[str], comment: str) -> Path:
    """Makes `tasks` the classes in the pilot's `cybci.toml`, which is made if there is none, and returns its path.

    The line that is replaced stays as a comment, and `comment` is written over the new one. It raises an error and
    changes nothing if the file may serve other pilots too, or if another setting names one of the `dropped` tasks.
    """
    path = pilot / FILE_NAME
    settings = _settings_for(pilot)
    new_line = f"classes = {json.dumps(','.join(tasks), ensure_ascii=False)}"
    by_hand = f"To change the tasks, write there: {new_line}"
    if settings and (path.is_symlink() or not path.is_file()):
        raise CybciError(f"{settings.path} may hold the settings of other pilots too.", by_hand)
    for table in (settings.general, *settings.sections.values()) if settings else ():
        for key, value in table.items():
            if any(_gives_value_to(task, value) for task in dropped):
                raise CybciError(f"{key} in {path} names a task that would go.", f"Change that setting. {by_hand}")
    old_text = read_text(path, limit=MAX_SETTINGS_BYTES) if settings else ""
    new_text = _with_classes_line(old_text, [f"# {comment}", new_line])
    if not _differs_only_in_classes(old_text, new_text):
        raise CybciError(f"The classes in {path} are not on a line of their own.", by_hand)
    write_text(path, new_text, force=True)
    return path


def _gives_value_to(task: str, setting: object) -> bool:
    """Returns whether a setting gives this task a value of its own, as `keys = "hands=a"` does."""
    if isinstance(setting, dict):
        return task in setting
    items = setting if isinstance(setting, list) else str(setting).split(",")
    return any("=" in str(item) and str(item).partition("=")[0].strip() == task for item in items)


def _with_classes_line(text: str, new_lines: list[str]) -> str:
    """Returns a settings file with `new_lines` in place of its general `classes`, and of that under [session]."""
    lines = []
    section = None
    has_general_line = False
    for line in text.splitlines():
        heading = _SECTION_LINE.match(line)
        if heading:
            section = heading[1].lower()
        if section in (None, _SESSION) and _CLASSES_LINE.match(line):
            lines += [f"# {line}", *new_lines]
            has_general_line |= section is None
        else:
            lines.append(line)
    if not has_general_line:
        lines = [*new_lines, *lines]
    return "\n".join(lines) + "\n"


def _differs_only_in_classes(old_text: str, new_text: str) -> bool:
    """Returns whether the new settings are valid TOML, and equal the old apart from the lines that were replaced."""

    def other_settings(text: str) -> dict[str, Any]:
        content = tomllib.loads(text)
        content.pop("classes", None)
        content.get(_SESSION, {}).pop("classes", None)
        return content

    try:
        return other_settings(old_text) == other_settings(new_text)
    except tomllib.TOMLDecodeError:
        return False
