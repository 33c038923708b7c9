"""The file `texts.toml`, in which a team replaces the words that the pilot sees with its own."""

import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from cybci.core.errors import UsageError, listing, suggestion
from cybci.core.texts import ENGLISH, OPEN_GROUPS, PLACEHOLDER, RETIRED, TEXTS, Words
from cybci.files.settings import read_toml

FILE_NAME = "texts.toml"
_TEMPLATE_INTRODUCTION = """\
# What the pilot and the carer read in the window. To replace a text, remove the # before it and write your own.
# A word in {braces} is filled in. Save this file as UTF-8.

# For a script other than Latin, Greek or Cyrillic, name a font that has its letters:
# font = "NotoSansJP-Regular.ttf"

# Any task, section or direction can get another name, and any task a lesson:
# name.hands = "hands"
# name.headlight = "headlight"
"""


def template() -> str:
    """Returns the content of a new `texts.toml`, which lists every default display text as a comment."""
    groups = groupby(TEXTS, lambda key: key.partition(".")[0])
    paragraphs = (
        "".join(f"# {key} = {json.dumps(TEXTS[key], ensure_ascii=False)}\n" for key in keys) for _, keys in groups
    )
    return "\n".join((_TEMPLATE_INTRODUCTION, *paragraphs))


def words_for(pilot: Path, path: Path | None = None) -> Words:
    """Returns the pilot's display texts: from `path`, or else the pilot's `texts.toml`, or else the English ones."""
    if path is None:
        path = pilot / FILE_NAME
        if not path.is_file():
            return ENGLISH
    texts = {key: text for key, text in _flattened(read_toml(path)) if key not in RETIRED}
    for key, text in texts.items():
        if key not in (*TEXTS, "font") and key.partition(".")[0] not in OPEN_GROUPS:
            raise UsageError(f"{path} names {key}, which is no text of cybci's.", suggestion(key, TEXTS))
        if not isinstance(text, str):
            raise UsageError(f"{key} in {path} is {text!r}.", "Give words, in quotes.")
        known = PLACEHOLDER.findall(TEXTS.get(key, ""))
        unknown = [word for word in PLACEHOLDER.findall(text) if word not in known]
        if unknown:
            raise UsageError(
                f"{key} in {path} has {{{unknown[0]}}}, which cybci cannot fill in.", f"It has: {listing(known)}."
            )
    if "font" not in texts:
        return Words(texts, None)
    font = path.parent / Path(texts.pop("font")).expanduser()
    if not font.is_file():
        raise UsageError(
            f"{path} names the font {font}, which does not exist.", "Give the path of a .ttf or .otf file."
        )
    return Words(texts, str(font))


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yields each value of a nested TOML table with its dotted key."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
