"""The finding and reading of `cybci.toml`, the file of a pilot's default options."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cybci.core.errors import UsageError
from cybci.core.limits import MAX_KEY_PARTS, MAX_SETTINGS_BYTES
from cybci.files.layout import pilot_folder
from cybci.files.text import read_text

FILE_NAME = "cybci.toml"
_STRING_OR_COMMENT = re.compile(
    "|".join(
        (
            r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)',
            r"'''.*?(?:'{3,5}|\Z)",
            r'"(?:[^"\\\n]|\\.)*"?',
            r"'[^'\n]*'?",
            r"#[^\n]*",
        )
    ),
    re.DOTALL,
)


@dataclass(frozen=True)
class Settings:
    """The content of a `cybci.toml`. Its keys are spelt as flags are: in lower case, with hyphens."""

    path: Path
    general: dict[str, Any]
    """The settings outside any section, which apply to every command."""
    sections: dict[str, dict[str, Any]]
    """The settings that apply to one command only, by the name of that command."""


def find_settings(places: Iterable[Path]) -> Settings | None:
    """Returns the settings in the `cybci.toml` of the first of `places` whose pilot has that file, or else None.

    A place is a pilot's folder, a session's folder in it, or a run.
    """
    for place in places:
        path = pilot_folder(place) / FILE_NAME
        if path.is_file():
            return read_settings(path)
    return None


def read_toml(path: Path) -> dict[str, Any]:
    """Returns the content of a TOML file, or raises `UsageError` with the line that is not valid."""
    import tomllib

    text = read_text(path, limit=MAX_SETTINGS_BYTES)
    _check_key_lengths(text, path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = "".join(re.findall(r" line \d+", str(error))[-1:])
        raise UsageError(f"{path}{place} is not valid TOML.", 'Write each line as: name = "value"') from None


def _check_key_lengths(text: str, path: Path) -> None:
    """Raises `UsageError` for a dotted key of very many parts.

    The memory that tomllib needs grows with the square of the number of parts.
    """
    without_strings = _STRING_OR_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)
    for number, line in enumerate(without_strings.split("\n"), 1):
        parts = 1 + max(piece.count(".") for piece in re.split("[=,]", line))
        if parts > MAX_KEY_PARTS:
            raise UsageError(
                f"{path} line {number} has a key of {parts} parts, where {MAX_KEY_PARTS} is the most.",
                'Write each line as: name = "value"',
            )


def read_settings(path: Path) -> Settings:
    """Reads a `cybci.toml`, and separates its general settings from its sections for single commands."""
    data = with_flag_spelling(read_toml(path))
    sections = {key: with_flag_spelling(value) for key, value in data.items() if isinstance(value, dict)}
    return Settings(path, {key: value for key, value in data.items() if key not in sections}, sections)


def with_flag_spelling(table: dict[str, Any]) -> dict[str, Any]:
    """Returns a table with its keys spelt as flags are: in lower case, with hyphens for underscores."""
    return {key.strip().lower().replace("_", "-"): value for key, value in table.items()}
