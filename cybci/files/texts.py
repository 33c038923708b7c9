"""`texts.toml`: a team's own words for what the pilot sees."""

import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from cybci.core.errors import UsageError, listing, suggestion
from cybci.core.texts import ENGLISH, OPEN_GROUPS, PLACEHOLDER, TEXTS, Words
from cybci.files.settings import read_toml

FILE_NAME = "texts.toml"
_OPENING = """\
# What the pilot and the carer read in the window. To replace a text, remove the # before it and write your own.
# A word in {braces} is filled in. Save this file as UTF-8.

# For a script other than Latin, Greek or Cyrillic, name a font that has its letters:
# font = "NotoSansJP-Regular.ttf"

# Any task, section or direction can get another name, and any task a lesson:
# name.hands = "hands"
# name.headlight = "headlight"
"""


def template() -> str:
    """Every text, as a comment."""
    groups = groupby(TEXTS, lambda key: key.partition(".")[0])
    paragraphs = (
        "".join(f"# {key} = {json.dumps(TEXTS[key], ensure_ascii=False)}\n" for key in keys) for _, keys in groups
    )
    return "\n".join((_OPENING, *paragraphs))


def words_for(pilot: Path, path: Path | None = None) -> Words:
    """From this file, or else from the pilot's own, if there is one."""
    if path is None:
        return words_for(pilot, pilot / FILE_NAME) if (pilot / FILE_NAME).is_file() else ENGLISH
    texts = dict(_flattened(read_toml(path)))
    for key, text in texts.items():
        if key not in (*TEXTS, "font") and key.partition(".")[0] not in OPEN_GROUPS:
            raise UsageError(f"{path} names {key}, which is no text of cybci's.", suggestion(key, TEXTS))
        if not isinstance(text, str):
            raise UsageError(f"{key} in {path} is {text!r}.", "Give words, in quotes.")
        known = PLACEHOLDER.findall(TEXTS.get(key, ""))
        if unknown := [word for word in PLACEHOLDER.findall(text) if word not in known]:
            raise UsageError(
                f"{key} in {path} has {{{unknown[0]}}}, which cybci cannot fill in.", f"It has: {listing(known)}."
            )
    font = path.parent / Path(texts.pop("font")).expanduser() if "font" in texts else None
    if font and not font.is_file():
        raise UsageError(
            f"{path} names the font {font}, which does not exist.", "Give the path of a .ttf or .otf file."
        )
    return Words(texts, str(font) if font else None)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
