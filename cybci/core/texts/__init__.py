"""Every display text that the pilot or the carer sees, under a key by which a team can reword or translate it."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from cybci.core.texts import breaks, cap, day, menu, results, runs

TEXTS = runs.TEXTS | results.TEXTS | breaks.TEXTS | menu.TEXTS | day.TEXTS | cap.TEXTS
"""The English wording of every display text, by its key."""
RETIRED = frozenset({"break.enter", "break.keys", "break.effort", "break.tiredness", "check.keys", "day.next-tasks"})
"""The keys of texts that were released and are gone. A team's `texts.toml` may still name them, to no effect."""
OPEN_GROUPS = ("name", "lesson")
"""The prefixes of display-text keys that may be followed by any task's name, as in `lesson.hands`.

The prefix `name` may also be followed by a kind of track section or a direction.
"""
PLACEHOLDER = re.compile(r"\{(\w+)\}")


class Text(str):
    """An English display text that remembers its key and placeholder values, so that it can be translated."""

    key: str
    values: Mapping[str, Any]

    def __new__(cls, key: str, /, **values: Any) -> Self:
        """Returns the text for `key` with its placeholders filled. A value may be a `Text`, or a tuple of them."""
        text = super().__new__(cls, ENGLISH.filled(key, values))
        text.key = key
        text.values = values
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.key,), dict(self.values)


def name_of(word: str) -> Text:
    """Returns the name of a task, a track section or a direction, as a display text that a team can translate."""
    return Text(f"name.{word}")


def capitals(text: str) -> Text:
    """Returns a display text in capital letters, such that a team's translation of it is shown in capitals too."""
    return Text("capitals", text=text)


class Words(NamedTuple):
    """A team's translations or rewordings of the English display texts, by key, and the path of a font for them."""

    texts: Mapping[str, str] = {}
    font: str | None = None

    def of(self, text: object) -> str:
        """Returns a display text in the team's translation, if there is one. A tuple's items are joined with commas."""
        if isinstance(text, Text):
            return self.filled(text.key, text.values)
        if isinstance(text, tuple):
            return ", ".join(map(self.of, text))
        return str(text)

    def filled(self, key: str, values: Mapping[str, Any]) -> str:
        """Returns the team's display text for `key`, or the English one, with placeholders filled from `values`."""
        if key == "capitals":
            return self.of(values["text"]).upper()
        group, _, word = key.partition(".")
        if group == "name":
            return self.texts.get(key, word)
        if group in OPEN_GROUPS:
            return self.texts.get(key, TEXTS.get(key, ""))
        return PLACEHOLDER.sub(lambda match: self.of(values[match[1]]), self.texts.get(key, TEXTS[key]))


ENGLISH = Words()
