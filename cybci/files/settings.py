"""Finds and reads `cybci.toml`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cybci.core.errors import UsageError
from cybci.files.layout import pilot_folder
from cybci.files.text import read_text

FILE_NAME = "cybci.toml"


@dataclass(frozen=True)
class Settings:
    """Keys are spelt as flags are: lower case, with hyphens. A section holds the settings of one command."""

    path: Path
    general: dict[str, Any]
    sections: dict[str, dict[str, Any]]


def find_settings(places: Iterable[Path]) -> Settings | None:
    """The settings of the first place that has any. A place is a pilot's folder, a session in it, or a run."""
    for place in places:
        if (path := pilot_folder(place) / FILE_NAME).is_file():
            return read_settings(path)
    return None


def read_toml(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = "".join(re.findall(r" line \d+", str(error))[-1:])
        raise UsageError(f"{path}{place} is not valid TOML.", 'Write each line as: name = "value"') from None


def read_settings(path: Path) -> Settings:
    data = respelt(read_toml(path))
    sections = {key: respelt(value) for key, value in data.items() if isinstance(value, dict)}
    return Settings(path, {key: value for key, value in data.items() if key not in sections}, sections)


def respelt(table: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower().replace("_", "-"): value for key, value in table.items()}
